"""A cross-section held as formulas in the points of a stencil."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
from sympy import Expr

from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import read_formula
from ivs_core.formulas.indexed import places, point_symbols
from ivs_core.formulas.names import as_items
from ivs_core.groups.action import CrossSection, Element, Point
from ivs_core.groups.infinitesimal import expressions

MOST_POINTS = 12


@attrs.frozen
class FormulaSection(CrossSection):
    """A section, and maybe its frame, as SymPy in x[0], u[0], x[1], …"""

    coordinates: tuple[str, ...]
    formulas: tuple[Expr, ...]
    frame_formulas: tuple[Expr, ...] | None = None
    mixed: bool = False

    @property
    def width(self) -> int:
        found = places(*self.formulas, *(self.frame_formulas or ()))
        return 1 + max((j for _, j in found.values()), default=0)

    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        return self._at(self.formulas, points)

    def frame(self, points: Sequence[Point]) -> Element | None:
        return None if self.frame_formulas is None else self._at(self.frame_formulas, points)

    def _at(self, formulas: Sequence[Expr], points: Sequence[Point]) -> tuple[Expr, ...]:
        values = {
            symbol: value
            for j, point in enumerate(points)
            for symbol, value in zip(
                point_symbols(self.coordinates, j), expressions(point), strict=True
            )
        }
        return tuple(formula.xreplace(values) for formula in formulas)


def read_section(
    coordinates: tuple[str, ...],
    parameters: Iterable[str],
    equations: object,
    frame: object,
    mixed: bool,
) -> FormulaSection:
    """A section from a user's equations, and its frame from a list or a dict by parameter."""
    parameters = tuple(parameters)

    def read(formulas: object, what: str, noun: str) -> tuple[Expr, ...]:
        items = as_items(formulas, what)
        if len(items) != len(parameters):
            raise InputError(
                f"The group has {len(parameters)} parameters, so {what} needs "
                f"{len(parameters)} {noun}; it has {len(items)}."
            )
        exprs = tuple(
            read_formula(item, (), stencil=coordinates, what=what, equation=noun == "equations")
            for item in items
        )
        if outside := [j for _, j in places(*exprs).values() if not 0 <= j < MOST_POINTS]:
            raise InputError(
                f"Number the points of {what} from 0, and below {MOST_POINTS}. It uses point "
                f"{outside[0]}."
            )
        return exprs

    if isinstance(frame, Mapping):
        by_name = {str(name): formula for name, formula in frame.items()}
        if set(by_name) != set(parameters):
            raise InputError(
                f"The frame needs a formula for each of {', '.join(parameters)}, but its keys are "
                f"{shown(list(by_name))}."
            )
        frame = [by_name[name] for name in parameters]
    return FormulaSection(
        coordinates,
        read(equations, "the cross-section", "equations"),
        None if frame is None else read(frame, "the frame", "formulas"),
        bool(mixed),
    )
