"""Many places within one step, from a Chebyshev series through the states at a few.

The state after a shortened step is an analytic function of its length, so the series reaches
round-off. One that does not is left out, and its places get steps of their own.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ivs_core.graph.function import EPSILON, Array
from ivs_core.native import jit
from ivs_core.native.layout import Field, Floats, FloatsElsewhere, IntegersElsewhere, lay_out
from ivs_core.native.lowering import class_code, with_kernels
from ivs_core.native.workspace import Workspace
from ivs_core.solver.state import StateLayout

TERMS = 18
NODES = (1 + chebyshev.chebpts1(TERMS)) / 2  # in shares of the step
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, TERMS - 1))
# What the last terms may be, beside the largest coordinate or the largest momentum
_POINT_NOISE, _MOMENTUM_NOISE = 2 * EPSILON, 1000 * EPSILON
_EDGE_NOISE = 1e-10


class Interpolants:
    """One for each step, from `values[step, node, column]`. The columns start with a state's."""

    def __init__(self, layout: StateLayout, values: Array, blur: Array) -> None:
        """`blur` is the round-off of a place, over that of its step's length."""
        # Differences from one node keep their digits, and leave a constant as it is.
        middle = values[:, TERMS // 2]
        self._series = _TO_SERIES @ (values - middle[:, None])
        self._middle = middle
        tails = np.abs(self._series[:, -2:]).max(axis=1)
        sizes = np.abs(middle) + (2 + blur[:, None]) * np.abs(self._series[:, 1:3]).max(axis=1)
        parts = slice(1, layout.size), slice(layout.size, layout.sum_count)
        self.is_exact = tails[:, 0] <= _POINT_NOISE * sizes[:, : layout.size].max(axis=1)
        # The last edge has a jump where the nodes were reached by more than one step.
        advance = layout.last_edges(1).start
        self.is_exact &= tails[:, advance] <= _EDGE_NOISE * sizes[:, advance]
        for part, noise in zip(parts, (_POINT_NOISE, _MOMENTUM_NOISE), strict=True):
            self.is_exact &= tails[:, part].max(axis=1) <= noise * sizes[:, part].max(axis=1)

    def fill(
        self, found: Array, rows: NDArray[np.intp], steps: NDArray[np.intp], shares: Array
    ) -> None:
        """Set each of these rows to the first columns at a share of a step."""
        fields, library = _compiled()
        space = Workspace(fields)
        width = found.shape[1]
        given = {"found": found, "shares": shares, "middle": self._middle[:, :width].copy()}
        given |= {"series": self._series[..., :width].swapaxes(1, 2).copy()}
        given |= {"rows": rows.astype(np.int64), "steps": steps.astype(np.int64)}
        for name, array in given.items():
            space[name] = array
        space["count"], space["width"] = len(rows), width
        library.function("evaluate")(space.address)


class _Evaluation:
    """In the subset of Python that `native.lowering` compiles."""

    series: FloatsElsewhere
    middle: FloatsElsewhere
    found: FloatsElsewhere
    shares: FloatsElsewhere
    rows: IntegersElsewhere
    steps: IntegersElsewhere
    count: int
    width: int
    basis: Floats

    def evaluate(self) -> int:
        width = self.width
        for place in range(self.count):
            x = 2.0 * self.shares[place] - 1.0
            self.basis[0] = 1.0
            self.basis[1] = x
            for k in range(2, TERMS):
                self.basis[k] = 2.0 * x * self.basis[k - 1] - self.basis[k - 2]
            step = self.steps[place]
            for i in range(width):
                total = 0.0
                for k in range(TERMS):
                    total += self.basis[k] * self.series[(step * width + i) * TERMS + k]
                self.found[self.rows[place] * width + i] = self.middle[step * width + i] + total
        return 0


@functools.cache
def _compiled() -> tuple[dict[str, Field], jit.Library]:
    fields = lay_out(_Evaluation, {"basis": TERMS})
    return fields, jit.load(with_kernels(class_code(_Evaluation, fields, {}, ["evaluate"]), {}, {}))
