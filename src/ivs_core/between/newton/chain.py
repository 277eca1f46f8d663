"""The equations of a start, of many steps and of an end, with their banded Jacobian.

The unknowns lie in the order of the curve: the start's multipliers, the first node, then each
step's own unknowns with the node that follows, and last the end's multipliers.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import dgbmv
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ivs_core.graph.function import Array
from ivs_core.graph.newton import Mask
from ivs_core.native.terms import Term, addresses

Solve: TypeAlias = Callable[[Array], Array]


@attrs.frozen
class Shape:
    """How many unknowns the start, a node, a step with its next node, and the end have."""

    lead: int
    node: int
    stride: int
    trail: int

    def size(self, steps: int) -> int:
        return self.lead + self.node + steps * self.stride + self.trail

    def step_count(self, size: int) -> int:
        return (size - self.size(0)) // self.stride

    def first_node(self, vector: Array) -> Array:
        return vector[self.lead : self.lead + self.node]

    def steps(self, vector: Array) -> Array:
        """A view with a row for each step."""
        return vector[self.lead + self.node : len(vector) - self.trail].reshape(-1, self.stride)

    def nodes(self, vector: Array) -> Array:
        return np.concatenate([self.first_node(vector)[None], self.steps(vector)[:, -self.node :]])

    def repeated(self, rows: Array, steps: int) -> Array:
        """A row, or one for each step, in all steps and the first node. The ends get 0."""
        vector = np.zeros(self.size(steps))
        (own := self.steps(vector))[:] = rows
        self.first_node(vector)[:] = own[0, -self.node :]
        return vector

    def joined(self, nodes: Array, own: Array) -> Array:
        """The unknowns of these nodes and of the steps between them. The ends' are 0."""
        vector = np.zeros(self.size(len(own)))
        self.first_node(vector)[:] = nodes[0]
        steps = self.steps(vector)
        steps[:, : -self.node], steps[:, -self.node :] = own, nodes[1:]
        return vector


class Chain:
    """`terms` are those of the start, a step and the end. Each step has a share of the whole."""

    def __init__(self, terms: Sequence[Term], shape: Shape, shares: Array) -> None:
        self.shares = shares
        self.shape, self.size = shape, shape.size(len(shares))
        self.reach = max(term.width for term in terms) - 1
        self._unknowns, self._residuals = np.empty((2, self.size))
        self._band = np.empty((self.size, 3 * self.reach + 1))
        shared = addresses(self._unknowns, shares, self._residuals, self._band)
        places = ((0, 1), (shape.lead, len(shares)), (self.size - terms[2].width, 1))
        self.readings, self._parts = [], []
        for term, (first, count) in zip(terms, places, strict=True):
            self.readings.append(readings := np.empty((count, term.reading_count)))
            own = [*addresses(readings), self.reach, shape.stride, first, count]
            self._parts.append((term, term.workspace(*shared, *own)))

    def set_data(self, data: Sequence[Array]) -> None:
        for (_, space), numbers in zip(self._parts, data, strict=True):
            space["data"] = numbers

    def residuals(self, unknowns: Array) -> Array:
        """This also renews each term's `readings`."""
        self._unknowns[:] = unknowns
        self._residuals.fill(0.0)
        for term, space in self._parts:
            term.evaluate(space.address)
        return self._residuals.copy()

    def jacobian(self, unknowns: Array) -> Band:
        """It lasts until the next one is taken, and so do its factors."""
        self._unknowns[:] = unknowns
        self._band.fill(0.0)
        for term, space in self._parts:
            term.linearize(space.address)
        return Band(self._band, self.reach)


@attrs.frozen(eq=False)
class Band:
    """A row of `columns` is a column of the matrix, with LAPACK's room for the factors."""

    columns: Array
    reach: int
    units: Array | None = None  # of each unknown, in which it is factored, if they are far from 1

    @property
    def diagonal(self) -> Array:
        return self.columns[:, 2 * self.reach]

    def block(self, first: int, stop: int) -> Array:
        """A copy of these rows and columns, in the `units`."""
        size, item, reach = stop - first, self.columns.itemsize, self.reach
        strides, corner = (item, 3 * reach * item), (first * (3 * reach + 1) + 2 * reach) * item
        # Outside the band, this view shows other entries.
        view = np.ndarray((size, size), float, self.columns, corner, strides)
        block = np.where(_within(size, reach), view, 0.0)
        units = None if self.units is None else self.units[first:stop]
        return block if units is None else block * units * units[:, None]

    def in_units(self, sizes: Array) -> Band:
        """For a symmetric one, from the sizes of the curve's own unknowns, and 0 for the others.

        A unit change then costs about 1 in the action, and a multiplier's unit does as much work.
        """
        units = sizes / (np.sqrt((self.sizes_of_rows(sizes) * sizes).max()) or 1.0)
        for _ in range(2):  # The tie of an integral's multiplier meets only other multipliers.
            effects = self.sizes_of_rows(units)
            np.divide(1, effects, out=units, where=(units == 0) & (effects > 0))
        return attrs.evolve(self, units=np.where(units > 0, units, 1.0))

    def sizes_of_rows(self, sizes: Array) -> Array:
        """The sum of each row's terms without their signs, for unknowns of these sizes."""
        size, reach = len(sizes), self.reach
        rows = max(size, 3 * reach + 1)  # SciPy asks for so many; those past the end are 0.
        return dgbmv(rows, size, reach, 2 * reach, 1.0, np.abs(self.columns).T, sizes)[:size]

    def factored(self) -> Solve | None:
        """The factors take the matrix's place. None if it is singular."""
        reach, units = self.reach, 1.0 if self.units is None else self.units
        if self.units is not None:  # Only the rows' units bear on the choice of pivots.
            of_rows = sliding_window_view(np.pad(self.units, (2 * reach, reach)), 3 * reach + 1)
            np.multiply(self.columns, of_rows, out=self.columns)
        factors, pivots, fault = dgbtrf(self.columns.T, reach, reach, overwrite_ab=True)
        if fault:
            return None
        return lambda right: dgbtrs(factors, reach, reach, units * right, pivots)[0]


def scattered(count: int) -> Array:
    """Numbers between −1 and 1 that follow no pattern of a mesh."""
    return np.sin(np.arange(count) ** 2.0)


@functools.lru_cache(maxsize=8)
def _within(size: int, reach: int) -> Mask:
    return np.abs(np.subtract.outer(np.arange(size), np.arange(size))) <= reach
