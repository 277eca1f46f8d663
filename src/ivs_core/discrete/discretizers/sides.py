"""The schemes for starts that a scheme's own cross-section does not serve."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Generic, TypeVar

import attrs
import sympy

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.choice import discretize
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.errors import InputError
from ivs_core.first_use import BUILDING
from ivs_core.formulas.formula import write_formula
from ivs_core.formulas.indexed import point_symbols
from ivs_core.frames.jet_orbit import jet_through
from ivs_core.frames.moving_frame import MovingFrame, Side, side_of
from ivs_core.graph.function import Array
from ivs_core.groups.infinitesimal import expressions

Built = TypeVar("Built")


class OtherSides(Generic[Built]):
    """Each side is derived once. `widest` bounds a section's points, and `build` makes a scheme."""

    def __init__(
        self,
        request: Request,
        frame: MovingFrame,
        widest: int,
        build: Callable[[Request, Discretization], Built],
    ) -> None:
        self._request, self._frame, self._build = request, frame, build
        self._widest = widest
        self._derived: dict[tuple, Built | None] = {}
        self._counterparts: list[Built] = []

    def candidates(self, jets: Sequence[Array]) -> Iterator[Built]:
        """Schemes that may serve a start with one of these jets."""
        yield from (tried := list(self._counterparts))
        for jet in jets:
            with BUILDING:
                scheme = self._scheme_for(jet)
            if scheme is not None and scheme not in tried:
                yield scheme

    def _scheme_for(self, jet: Array) -> Built | None:
        with suppress(InputError):
            if side := side_of(self._frame, jet, self._widest):
                if side.sections not in self._derived:
                    self._derived[side.sections] = None  # also if it fails
                    self._derived[side.sections] = self._derive(side)
                return self._derived[side.sections]
        return None

    def _derive(self, side: Side) -> Built | None:
        request = attrs.evolve(self._request, side=side)
        discretization = discretize(request)
        if (frame := discretization.framing.frame) is None:
            return None
        scheme = self._build(request, discretization)
        # Sections that differ only in their constants share no start, so these may be tried first
        # without a run's section depending on the runs before it.
        ours, theirs = ([e.free_symbols for e in _equations(f)] for f in (self._frame, frame))
        if ours == theirs:
            self._counterparts.append(scheme)
        return scheme


def jets_of_points(points: Array, turns_x: bool) -> list[Array]:
    """A jet has no heading, so a curve that runs backward is also tried after half a turn."""
    is_backward = turns_x and points[1, 0] < points[0, 0]
    return [jet_through(each) for each in [points, -points][: 1 + is_backward]]


def section_as_text(frame: MovingFrame) -> str:
    """As a user would declare it."""
    sides = (equation.as_coeff_Add() for equation in _equations(frame))
    texts = (
        f'"{write_formula(rest, frame.group.coordinates)} = {-value}"' for value, rest in sides
    )
    return f"[{', '.join(texts)}]"


def _equations(frame: MovingFrame) -> Sequence[sympy.Expr]:
    points = [point_symbols(frame.group.coordinates, j) for j in range(frame.width)]
    return expressions(frame.section.equations(points))
