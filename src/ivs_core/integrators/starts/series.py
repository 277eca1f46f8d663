"""The starting points of a wide stencil, on the Taylor series of the true solution.

A truncated series in x is not equivariant, and is useless next to a vertical tangent. So it is
taken where the moving frame puts the start, and its points are moved back.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.points import edges_on
from ivs_core.errors import InputError
from ivs_core.frames.moving_frame import elements_onto_section
from ivs_core.graph.function import Array
from ivs_core.groups.prolongation import Prolongation
from ivs_core.integrators.starts.taylor import TaylorSeries, coefficients

_SHORT = 1e-3  # A stencil so much shorter than a step stands for the jet.
_SETTLED = 1e-12
_MOST_MOVES = 4


class SeriesStart:
    def __init__(self, discretization: Discretization) -> None:
        lagrangian, self.frame = discretization.rule.lagrangian, discretization.framing.frame
        assert lagrangian is not None
        self.size, self.series = len(lagrangian.jets.names), TaylorSeries(lagrangian)
        if self.frame is not None:
            self.prolonged = Prolongation(self.frame.group, 2 * lagrangian.order - 1)

    def edges(
        self, jet: Array, h: float, parameters: Array, along: Callable[[Array, float, Array], Array]
    ) -> Array:
        """The starting edges. `along` spaces them on a curve with given Taylor coefficients."""
        moves: list[tuple[Array, Array]] = []
        if self.frame is None:
            series = self.series(jet, parameters)
        else:
            moved, h, moves = self._normalized(jet, h)
            try:
                series = self.series(moved, parameters)
            except InputError:
                self.series(jet, parameters)  # The start itself may be at fault.
                raise OutsideChart(
                    "The moving frame takes the start out of the Lagrangian's domain, so its "
                    "cross-section does not serve this start. Use derive(L, []), which needs no "
                    "frame."
                ) from None
        edges = along(series, h, parameters)
        for element, before in reversed(moves):
            chords = self.prolonged.edges_before(element, before, np.cumsum(edges, axis=0))
            edges = np.diff(chords, axis=0, prepend=0)
        if not np.isfinite(edges).all():
            raise OutsideChart(
                f"The first steps of length h = {abs(h):g} leave the domain of the group's action. "
                "Use a smaller h."
            )
        return edges

    def _normalized(self, jet: Array, h: float) -> tuple[Array, float, list[tuple[Array, Array]]]:
        """The jet on the section, h with its sign there, and each element with the point it moved.

        A second move takes up what the first one's stencil kept of the user's coordinates.
        """
        assert self.frame is not None
        moves: list[tuple[Array, Array]] = []
        for _ in range(_MOST_MOVES):
            edges, moved, heading, further = self._short_edges(jet, h), jet, h, []
            try:
                elements = elements_onto_section(self.frame, jet[: self.size], edges)
            except InputError:
                raise OutsideChart(
                    "The start lies outside the chart of the moving frame: no element of the "
                    "group sends it onto the cross-section. Start elsewhere, give the group "
                    "another cross-section, or use derive(L, []), which needs no frame."
                ) from None
            for element in elements:
                further.append((element, moved[: self.size]))
                moved, stretch = self.prolonged(element, moved)
                heading = math.copysign(h, heading * stretch)
            if np.abs(moved - jet).max() <= _SETTLED * np.abs(jet).max():
                break
            jet, h, moves = moved, heading, moves + further
        return jet, h, moves

    def _short_edges(self, jet: Array, h: float) -> Array:
        """The frame's stencil on the jet's polynomial, so short that it is nearly straight."""
        assert self.frame is not None
        width = self.frame.width
        polynomial = coefficients(jet, self.size)[1:width]
        advance = _SHORT * h
        while True:
            edges = edges_on(polynomial, np.full(width - 1, advance))
            if not np.abs(edges - edges[:1]).sum() > 10 * _SHORT * np.abs(edges).sum():
                return edges
            advance /= 8
