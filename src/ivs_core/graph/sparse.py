"""Jacobians and linear solves for large systems in which each equation holds few unknowns.

SciPy's sparse matrices take a tenth of a second to import, which small systems are spared.
"""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from ivs_core.first_use import BUILDING
from ivs_core.graph.derivatives import depending_on, lane_jacobian
from ivs_core.graph.function import Array, Function
from ivs_core.graph.nodes import size_of

Sparse: TypeAlias = Any  # an array of `scipy.sparse`
MOST_DENSE = 100  # unknowns, up to which dense matrices are quicker

_ENTRIES_FOR_EACH_NODE = 12
_known: weakref.WeakKeyDictionary[Function, _Entries | None] = weakref.WeakKeyDictionary()


def jacobians(function: Function, points: Array) -> Iterator[Array | Sparse]:
    """The function's Jacobian at each row of `points`, dense or sparse by its size."""
    if size_of(function.unknowns) <= MOST_DENSE:
        return iter(function.jacobian(points))
    return sparse_jacobians(function, points)


def sparse_jacobians(function: Function, points: Array) -> Iterator[Sparse]:
    """The function's Jacobian at each row of `points`."""
    from scipy.sparse import csr_array

    with BUILDING:
        if function not in _known:
            entries = _Entries(function)
            _known[function] = entries if entries.are_few else None
    if (known := _known[function]) is None:
        return (csr_array(function.jacobian(point)) for point in points)
    return known.jacobians(points)


class _Entries:
    """Derivatives within a lane. The nodes that couple lanes count as further unknowns."""

    def __init__(self, function: Function) -> None:
        between = depending_on(function.unknowns, function.outputs)
        self._couplings = [node for node in between if node.op in ("mix", "total")]
        sources = [*function.unknowns, *self._couplings]
        outputs = [*function.outputs, *(node.args[0] for node in self._couplings)]
        found = lane_jacobian(outputs, sources, _ENTRIES_FOR_EACH_NODE * len(between))
        self.are_few = found is not None
        starts = [0, *accumulate(source.size for source in sources)]
        nodes, rows, columns, first = [], list[int](), list[int](), 0
        for output, row in zip(outputs, found or (), strict=False):
            for k, entry in row.items():
                nodes.append(entry.shaped_like(output))
                rows += range(first, first + output.size)
                columns += (starts[k] + lane * sources[k].wide for lane in range(output.size))
            first += output.size
        self._values = Function(function.inputs, nodes)
        self._places, self._shape = np.array([rows, columns], int), (first, starts[-1])
        self._height, self._width = size_of(function.outputs), size_of(function.unknowns)

    def jacobians(self, points: Array) -> Iterator[Sparse]:
        from scipy.sparse import block_diag, csr_array

        height, width = self._height, self._width
        blocks = [
            np.array(node.value) if node.op == "mix" else np.ones((1, node.args[0].size))
            for node in self._couplings
        ]
        coupling = block_diag(blocks, format="csr") if blocks else None
        for values in self._values(points):
            whole = csr_array((values, tuple(self._places)), self._shape)
            total = whole[:height, :width]
            if coupling is not None:
                inner = coupling @ whole[height:]
                reached = inner[:, :width]
                while reached.nnz:  # A coupling depends on earlier ones alone.
                    total = total + whole[:height, width:] @ reached
                    reached = inner[:, width:] @ reached
            yield total


class Factors:
    """The LU factors of a square matrix, whose `rows` and `columns` are first divided by scales."""

    @np.errstate(all="ignore")
    def __init__(self, matrix: Sparse) -> None:
        from scipy.sparse.linalg import splu

        entries, size = matrix.tocoo(copy=True), matrix.shape[0]
        self.rows, self.columns = np.ones(size), np.ones(size)
        for _ in range(12):
            sizes = np.abs(entries.data) / self.rows[entries.row] / self.columns[entries.col]
            for scales, places in ((self.rows, entries.row), (self.columns, entries.col)):
                np.maximum.at(largest := np.zeros(size), places, sizes)
                scales *= np.sqrt(largest)
        entries.data = entries.data / self.rows[entries.row] / self.columns[entries.col]
        try:
            is_finite = np.isfinite(entries.data).all() and self.rows.all() and self.columns.all()
            self._lu = splu(entries.tocsc()) if is_finite else None
        except RuntimeError:
            self._lu = None

    @np.errstate(all="ignore")
    def solve(self, right: Array, *, transposed: bool = False) -> Array:
        """NaN if the matrix is singular."""
        if self._lu is None:
            return np.full(len(right), np.nan)
        first, last = (self.columns, self.rows) if transposed else (self.rows, self.columns)
        return np.asarray(self._lu.solve(right / first, "T" if transposed else "N") / last)


def shortest_solution(matrix: Sparse, right: Array) -> Array:
    """Of a system with more unknowns than equations, some of which may repeat others."""
    from scipy.sparse import coo_array

    (count, size), entries = matrix.shape, matrix.tocoo()
    np.maximum.at(scales := np.full(count, np.finfo(float).tiny), entries.row, abs(entries.data))
    values, rows, diagonal = (
        entries.data / scales[entries.row],
        entries.row + size,
        range(size + count),
    )
    whole = coo_array(
        (
            np.concatenate([np.ones(size), np.full(count, -1e-13), values, values]),
            (np.r_[diagonal, rows, entries.col], np.r_[diagonal, entries.col, rows]),
        )
    )
    return Factors(whole).solve(np.append(np.zeros(size), right / scales))[:size]
