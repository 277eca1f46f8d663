"""The choice of a cross-section that has a continuous limit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import sympy
from sympy import Expr

from ivs_core.errors import InputError
from ivs_core.formulas.indexed import point_symbols
from ivs_core.frames.across import across_orbits
from ivs_core.frames.jet_orbit import JetOrbit
from ivs_core.frames.prolonged import Place, Prolonged
from ivs_core.graph.function import Array
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.formula_section import FormulaSection

_CONSTANTS = (sympy.S.Zero, sympy.S.One, sympy.S.Half, sympy.Integer(2))
_HIGHEST_ORDER = 8
_ORDERINGS = 3

Constants = dict[Place, Expr]


def natural_sections(group: LieGroupAction, width: int | None = None) -> Iterator[FormulaSection]:
    """Sections that set the first point and its divided differences to plain constants.

    They tend to sections of the jet space as the points merge. Which of several suits the
    group's parameters is only found out by solving them. `width` leaves out the equations that need
    more points.
    """
    prolonged = Prolonged(group)
    for chosen in _in_each_ordering(prolonged, lambda columns: _chosen(prolonged, columns)):
        near = {place: c for place, c in chosen.items() if width is None or place[0] < width}
        yield from _sections(prolonged, near, width or _HIGHEST_ORDER, both_signs=True)


def sections_through(
    group: LieGroupAction, jet: Array, count: int, width: int
) -> Iterator[FormulaSection]:
    """Such sections, with `count` equations, that the generators' flows lead to from this jet."""
    prolonged = Prolonged(group)
    orbit = JetOrbit(prolonged, width - 1)

    def choose(columns: list[int]) -> Constants:
        return _reached(prolonged, columns, orbit, orbit.padded(jet), count)

    for chosen in _in_each_ordering(prolonged, choose):
        if len(chosen) == count:
            yield from _sections(prolonged, chosen, width, both_signs=False)


def _in_each_ordering(
    prolonged: Prolonged, choose: Callable[[list[int]], Constants]
) -> Iterator[Constants]:
    # A rapidity is held first: SymPy may take minutes to ask if the sinh of an invariant is finite.
    columns = sorted(range(1, len(prolonged.names)), key=lambda c: not prolonged.is_rapidity(c))
    seen = []
    for shift in range(min(len(columns), _ORDERINGS)):
        if (chosen := choose(columns[shift:] + columns[:shift])) not in seen:
            seen.append(chosen)
            yield chosen


def _sections(
    prolonged: Prolonged, constants: Constants, width: int, both_signs: bool
) -> Iterator[FormulaSection]:
    """The section with these constants, after a better one if it is singular at some x."""
    names, formulas = prolonged.names, {}
    for (order, column), value in sorted(constants.items()):
        fixed = _divided_difference(names, column, order)
        if both_signs and order == 0 and prolonged.needs_both_signs(column):
            fixed = sympy.sqrt(fixed**2)
        formulas[order, column] = fixed - value
    if across := across_orbits(prolonged, list(formulas), width - 1):
        values = {
            prolonged.symbol((order, column)): _divided_difference(names, column, order)
            for order in range(max(map(prolonged.jets.order_of, across.values())) + 1)
            for column in range(order > 0, len(names))
        }
        better = formulas | {place: each.xreplace(values) for place, each in across.items()}
        yield FormulaSection(names, tuple(better.values()))
    yield FormulaSection(names, tuple(formulas.values()))


def _chosen(prolonged: Prolonged, columns: list[int]) -> Constants:
    constants: Constants = {}
    for place, value in _preferences(prolonged, columns, _CONSTANTS, _HIGHEST_ORDER):
        if len(constants) == len(prolonged.fields):
            break
        if place not in constants and prolonged.is_transverse(constants | {place: value}):
            constants[place] = value
    if len(constants) < len(prolonged.fields):
        raise InputError(
            f"Found no cross-section: derivatives up to order {_HIGHEST_ORDER} determine only "
            f"{len(constants)} of the group's {len(prolonged.fields)} parameters. Check that "
            "each parameter moves the points in its own way, or give a section."
        )
    return constants


def _reached(
    prolonged: Prolonged, columns: list[int], orbit: JetOrbit, jet: Array, count: int
) -> Constants:
    """Move the jet onto one constant after the other. If no plain one will do, round its own."""
    constants: Constants = {}
    for place, size in _preferences(prolonged, columns, (*_CONSTANTS, None), orbit.order):
        if place in constants or len(constants) == count:
            continue
        own = jet[orbit.index(place)]
        if size is None:
            values = [sympy.Rational(f"{own:.{digits}g}") for digits in (1, 2, 4, 8)]
        else:
            values = [-size, size] if own < 0 else [size, -size]
        for value in dict.fromkeys(values):
            if prolonged.is_transverse(constants | {place: value}):
                moved = orbit.moved(jet, list(constants), place, float(value))
                if moved is not None:
                    jet, constants[place] = moved, value
                    break
    return constants


def _preferences(
    prolonged: Prolonged, columns: list[int], values: Sequence[Expr | None], highest_order: int
) -> Iterator[tuple[Place, Expr]]:
    """Low orders first, and zero before one. x = 1 comes last, since runs often start at 0."""
    if prolonged.tilts_x:
        # A group that tilts the x axis must level the curve, or ι(Δx) could pass through zero.
        yield from (((1, column), sympy.S.Zero) for column in columns)
    yield (0, 0), sympy.S.Zero
    # Every circle about a horizontal axis crosses the equator, but only half of them a meridian.
    for column in columns:
        if (equator := prolonged.equator(column)) is not None:
            yield (0, column), equator
    for order in range(highest_order + 1):
        for value in values:
            yield from (((order, column), value) for column in columns + [0] * (order == 0))


def _divided_difference(names: Sequence[str], column: int, order: int, first: int = 0) -> Expr:
    """The approximation of a derivative on the points from `first` to `first + order`."""
    if order == 0:
        return point_symbols(names, first)[column]
    early, late = (_divided_difference(names, column, order - 1, first + j) for j in (0, 1))
    span = point_symbols(names, first + order)[0] - point_symbols(names, first)[0]
    return order * (late - early) / span
