"""A Lagrangian's switches, and points on them."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.algebra.sums import terms_of
from ivs_core.calculus.generators import prolong
from ivs_core.continuous.constraints import onto_zeros
from ivs_core.continuous.lagrangian import Lagrangian, formulas_of
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import is_roundoff, numeric, sample, symbols_in, vanishes_always
from ivs_core.graph.parts import LONG, parts_of
from ivs_core.graph.switches import Switch, switches_in
from ivs_core.graph.tables import Measured

_POINTS = 16
_SCALES = (1.0, 10.0, 1e-3, 1e3, 1e-9, 1e9)  # The user's units are not known.


@functools.lru_cache(maxsize=64)
def switches_of(lagrangian: Lagrangian) -> tuple[Switch, ...]:
    """Those in its formulas, apart from kinks in the parameters alone."""
    moving = set(lagrangian.jets.symbols(lagrangian.order))
    found = switches_in(formulas_of(lagrangian))
    return tuple(each for each in found if each.table or moving & each.argument.free_symbols)


def is_timed(lagrangian: Lagrangian, switch: Switch) -> bool:
    """Whether the independent variable alone says where it is passed, whatever the motion."""
    return not lagrangian.jets.has_dependent(switch.argument)


def calls_of(switch: Switch, formulas: Iterable[Expr]) -> set[Measured]:
    """Those of a table at the switch's argument, and those of its derivatives."""
    found = (call for term in terms_at(switch, formulas) for call in parts_of(term, Measured))
    return {call for call in found if Switch(call.args[0], call.table) == switch}


def terms_at(switch: Switch, formulas: Iterable[Expr]) -> list[Expr]:
    """The formulas, but of a long one only the terms that hold the switch."""
    return [
        term
        for formula in formulas
        for term in (_by_switch(formula).get(switch, ()) if len(formula.args) > LONG else [formula])
    ]


@functools.lru_cache(maxsize=8)
def _by_switch(formula: Expr) -> dict[Switch, list[Expr]]:
    found: dict[Switch, list[Expr]] = {}
    for term in terms_of(formula):
        for switch in switches_in([term]):
            found.setdefault(switch, []).append(term)
    return found


def points_on(argument: Expr, symbols: Sequence[Symbol], fixed: Mapping[Symbol, float]) -> Array:
    """Seeded zeros of a switch's argument. There may be none."""
    points = sample([argument], symbols, _POINTS, fixed)
    moved = [k for k, symbol in enumerate(symbols) if symbol not in fixed]
    is_moved = np.isin(np.arange(len(symbols)), moved)
    starts = np.vstack([points * np.where(is_moved, scale, 1.0) for scale in _SCALES])
    return onto_zeros([argument], symbols, moved, starts)


def rate_along(generator: Sequence[Expr], switch: Switch, jets: JetSpace) -> Expr:
    field = prolong(generator, jets, jets.order_of(switch.argument))
    return derivative_along(switch.argument, field)


def keeps_switches(lagrangian: Lagrangian, generator: Sequence[Expr]) -> bool:
    """Whether the generator's flow leaves each kink of the Lagrangian in its place."""
    own = switches_in([lagrangian.expression, *lagrangian.constraints])
    for switch in (each for each in own if each.table is None):
        rate = rate_along(generator, switch, lagrangian.jets)
        if not vanishes_always(rate):
            symbols = symbols_in([switch.argument, rate])
            points = points_on(switch.argument, symbols, {})
            if not (len(points) and is_roundoff(*numeric([rate], symbols).with_bounds(points))):
                return False
    return True
