"""Switches at which the motion itself would jump, which no scheme follows."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.sums import terms_of
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.linear import is_linear, one_form
from ivs_core.continuous.switches import calls_of, is_timed, points_on, switches_of
from ivs_core.errors import InputError
from ivs_core.formulas.formula import write_formula
from ivs_core.graph.function import Array, Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import symbols_in
from ivs_core.graph.parts import LONG, parts_of
from ivs_core.graph.switches import TIE, Switch, may_switch, switches_in
from ivs_core.graph.translate import translate

_LARGEST_MISMATCH = 1e-12  # of the size of the terms


@attrs.frozen
class _Demand:
    """Formulas that must be continuous at a switch, and what to say if they are not."""

    formulas: tuple[Expr, ...]
    what: str
    remedy: str


def require_no_jumps(lagrangian: Lagrangian, parameters: Mapping[str, float]) -> None:
    if switches_of(lagrangian):
        _require_no_jumps(lagrangian, tuple(parameters.items()))


@functools.lru_cache(maxsize=256)
def _require_no_jumps(lagrangian: Lagrangian, parameters: tuple[tuple[str, float], ...]) -> None:
    fixed = {Symbol(name): value for name, value in parameters}
    symbols = [*lagrangian.jets.symbols(lagrangian.order), *fixed]
    for switch in switches_of(lagrangian):
        for demand in _demands(lagrangian, switch):
            if switch.table is None:
                jump = _jump_at_kink(demand.formulas, switch, symbols, fixed)
            else:
                jump = _jump_at_knots(demand.formulas, switch)
            if jump:
                raise InputError(f"{demand.what} {jump}. {demand.remedy}")


def require_one_sided(
    lagrangian: Lagrangian, kink: Switch, symbols: Sequence[Symbol], values: Array
) -> None:
    """A start on a jump in time must have the momenta of one side, and not their mean."""
    graph, highest = Graph(), lagrangian.jets.derivatives(lagrangian.order)
    inputs = dict(zip(symbols, graph.inputs(len(symbols)), strict=True))
    momenta = [partial(lagrangian.expression, each) for each in highest]
    sides = (inputs | {kink.side: graph.lift(side)} for side in (TIE, 0, 1))
    on, *beside = (
        Function([*inputs.values()], translate(graph, momenta, s))(values) for s in sides
    )
    if not any(np.allclose(on, each, rtol=_LARGEST_MISMATCH, atol=0) for each in beside):
        raise InputError(
            f"The start lies where {write_formula(kink.argument)} = 0, and the Lagrangian jumps "
            "there, so it is unclear whether the velocities hold before the jump or after it. "
            "Say which with Piecewise, or give Heaviside its value at 0, as in Heaviside(t, 1)."
        )


def changes_energy(lagrangian: Lagrangian, switch: Switch) -> bool:
    """Whether the Lagrangian may jump there, as it is allowed to at a given time."""
    formulas = [lagrangian.expression]
    if not is_timed(lagrangian, switch):
        return False
    return bool(_jump_at_knots(formulas, switch)) if switch.table else _may_jump(formulas, switch)


def _may_jump(formulas: Sequence[Expr], kink: Switch) -> bool:
    """Where only abs, min and max switch, a formula is continuous."""
    return kink in _stepping_terms(tuple(formulas))


@functools.lru_cache(maxsize=16)
def _stepping_terms(formulas: tuple[Expr, ...]) -> dict[Switch, dict[int, list[Expr]]]:
    """For each kink at which some may jump: by the number of a formula, its terms that switch."""
    kinds = sympy.sign, sympy.Heaviside, sympy.Piecewise
    steps = switches_in(step for formula in formulas for step in parts_of(formula, *kinds))
    found: dict[Switch, dict[int, list[Expr]]] = {switch: {} for switch in steps}
    for number, formula in enumerate(formulas if steps else ()):
        for term in terms_of(formula) if len(steps) > LONG else [formula]:
            for switch in switches_in([term]):
                found.get(switch, {}).setdefault(number, []).append(term)
    return found


def _demands(lagrangian: Lagrangian, switch: Switch) -> Iterator[_Demand]:
    jets, expression, argument = lagrangian.jets, lagrangian.expression, switch.argument
    order = jets.order_of(argument)
    if order == lagrangian.order and (order > 1 or is_linear(lagrangian)):
        raise InputError(
            f"A kink or a measured function of {write_formula(argument)} cannot be followed: it "
            "holds a derivative that may itself jump there. Use a smooth formula in its place."
        )
    if not is_timed(lagrangian, switch):
        yield _Demand(
            (expression,),
            "The Lagrangian itself jumps",
            "A jump in the potential is an impact, which ivs cannot follow. Add a constant that "
            "makes the cases meet, or use a steep wall such as k*max(-x, 0)^2 for a hard one.",
        )
    if order == lagrangian.order or is_linear(lagrangian):
        yield _Demand(
            one_form(lagrangian),
            "The momentum jumps",
            "Round the kink off, or write it as `dissipation` or `forces` if it is friction.",
        )
    for number, constraint in enumerate(lagrangian.constraints, start=1):
        if not may_switch(constraint):
            continue
        formulas = [constraint]
        for _ in range(lagrangian.order):
            formulas += [partial(each, z) for each in formulas for z in jets.coordinates]
        yield _Demand(
            tuple(formulas),
            f"Constraint {number} has a corner: it or its slope jumps",
            "The motion would have an impact there. Round the corner off, or use a cubic spline.",
        )


def _jump_at_knots(formulas: Sequence[Expr], switch: Switch) -> str | None:
    for call in calls_of(switch, formulas):
        if call.order > call.table.smoothness:
            return f"at the knots of {call.table.name}, whose pieces do not join smoothly enough"
    return None


def _jump_at_kink(
    formulas: Sequence[Expr],
    switch: Switch,
    symbols: Sequence[Symbol],
    fixed: Mapping[Symbol, float],
) -> str | None:
    """By how much and where, in words."""
    if not _may_jump(formulas, switch):
        return None
    where = f"where {write_formula(switch.argument)} = 0"
    formulas = [sympy.Add(*terms) for terms in _stepping_terms(tuple(formulas))[switch].values()]
    if len(symbols) > 4 * LONG:
        symbols = symbols_in([switch.argument, *formulas])
    points = points_on(switch.argument, symbols, fixed)
    if not len(points):
        return f"{where}, or may do so: no such point was found at which to check it"
    graph = Graph()
    values = dict(zip(symbols, graph.inputs(len(symbols)), strict=True))
    below, above = (
        translate(graph, formulas, values | {switch.side: graph.lift(side)}) for side in (0, 1)
    )
    differences = [a - b for a, b in zip(above, below, strict=True)]
    gaps, sizes = Function([*values.values()], differences).with_bounds(points)
    jumps = np.abs(gaps[np.abs(gaps) > _LARGEST_MISMATCH * sizes])
    return f"by about {jumps[0]:.3g} {where}" if len(jumps) else None
