"""A cross-section held as formulas in the points of a stencil."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
import sympy
from sympy import Expr, Symbol

from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula
from ivs_core.formulas.indexed import point_symbols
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
    _mixed: bool = False

    @property
    def width(self) -> int:
        symbols = sympy.Tuple(*self.formulas, *(self.frame_formulas or ())).free_symbols
        return 1 + max((_point_index(symbol) for symbol in symbols), default=0)

    @property
    def mixed(self) -> bool:
        return self._mixed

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


def _point_index(symbol: Symbol) -> int:
    """The j of name[j]."""
    return int(symbol.name[symbol.name.rindex("[") + 1 : -1])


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
        if not all(0 <= _point_index(s) < MOST_POINTS for s in sympy.Tuple(*exprs).free_symbols):
            raise InputError(f"Number the points of {what} from 0, and below {MOST_POINTS}.")
        return exprs

    if isinstance(frame, Mapping):
        by_name = {str(name): formula for name, formula in frame.items()}
        if set(by_name) != set(parameters):
            raise InputError(f"The frame needs a formula for each of {', '.join(parameters)}.")
        frame = [by_name[name] for name in parameters]
    return FormulaSection(
        coordinates,
        read(equations, "the cross-section", "equations"),
        None if frame is None else read(frame, "the frame", "formulas"),
        bool(mixed),
    )
