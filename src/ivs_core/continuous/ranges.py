"""A measured function has values only within its range."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
import sympy
from sympy import Basic, Expr, Symbol

from ivs_core.continuous.switches import calls_of, terms_at
from ivs_core.errors import InputError
from ivs_core.formulas.formula import write_formula
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.graph.parts import holds
from ivs_core.graph.switches import Switch, switches_in
from ivs_core.graph.tables import Table

_SLACK = 1e-12


def slack_of(table: Table) -> float:
    """A run that ends on a table's last knot may pass it by its round-off."""
    return _SLACK * float(np.abs(table.knots[[0, -1]]).max())


def why_out_of_range(switch: Switch) -> str:
    name, knots = getattr(switch.table, "name", ""), switch.knots
    return (
        f"{write_formula(switch.argument)} leaves the range of the measured function {name}, "
        f"which is {knots[0]:.15g} to {knots[-1]:.15g}."
    )


def argument_in_force(switch: Switch, formulas: Sequence[Expr]) -> Expr:
    """A table's argument, but a value in its range while no case that calls the table holds."""
    if switch.table is None:
        return switch.argument
    calls, formulas = calls_of(switch, formulas), terms_at(switch, formulas)
    if calls and not any(holds(each, sympy.Piecewise, sympy.Heaviside) for each in formulas):
        return switch.argument

    @functools.cache
    def is_called(part: Basic) -> Basic:
        if part in calls:
            return sympy.true
        if isinstance(part, sympy.Piecewise):
            called = sympy.false
            for value, when in reversed(part.args):
                called = is_called(when) | (when & is_called(value)) | (~when & called)
            return called
        steps = [each for each in part.args if part.is_Mul and isinstance(each, sympy.Heaviside)]
        others = sympy.Or(*(is_called(each) for each in part.args if each not in steps))
        held = sympy.And(others, *(step.args[0] > 0 for step in steps))
        return sympy.Or(held, *map(is_called, steps))

    first = sympy.Float(switch.table.knots[0])
    return sympy.Piecewise((switch.argument, sympy.Or(*map(is_called, formulas))), (first, True))


class RangeCheck:
    """Refuses values of the symbols at which the formulas call a table outside its range."""

    def __init__(self, formulas: Sequence[Expr], symbols: Sequence[Symbol]) -> None:
        self._switches = [each for each in switches_in(formulas) if each.table is not None]
        self._arguments = numeric([argument_in_force(s, formulas) for s in self._switches], symbols)

    def require(self, rows: Array, where: str) -> None:
        if not self._switches:
            return
        for switch, values in zip(self._switches, self._arguments(rows).T, strict=True):
            assert switch.table is not None
            knots, slack = switch.knots, slack_of(switch.table)
            for value in values[(values < knots[0] - slack) | (values > knots[-1] + slack)][:1]:
                raise InputError(
                    f"{where}, {why_out_of_range(switch)} It is {value:.15g}. Stay within the "
                    "range, or give more data."
                )
