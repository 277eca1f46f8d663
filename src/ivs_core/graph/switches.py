"""The places where a formula passes from one smooth branch to another."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
import sympy
from sympy import Basic, Expr, Symbol

from ivs_core.errors import InputError
from ivs_core.graph.kinks import (
    INEQUALITIES,
    KINKS,
    cases_of,
    comparisons_in,
    margin_of,
    oriented,
)
from ivs_core.graph.nodes import Node
from ivs_core.graph.parts import holds, parts_of
from ivs_core.graph.tables import FAR, Measured, Table

TIE = 0.5  # the side of a kink whose argument is 0 and stays so

_REMEMBERED = 2**16
_SIDE = "side of "  # No user's name holds a space.


@attrs.frozen
class Switch:
    """A formula changes its branch where `argument` passes one of the `knots`.

    A *side* is the index of an interval between knots, as a float, or `TIE`. `translate` takes the
    branch of the node that it is given for `side`, whatever the argument is.
    """

    argument: Expr
    table: Table | None = None  # None for a kink

    @property
    def knots(self) -> np.ndarray:
        return np.array([-np.inf, 0.0, np.inf]) if self.table is None else self.table.knots

    @property
    def side(self) -> Symbol:
        return _side(self)

    def side_of(self, argument: Node) -> Node:
        """The side in which a value lies. A knot belongs to the side above it.

        But a table's last knot belongs to its last piece. Below the first is the side −1.
        """
        if self.table is None:
            return (-argument).where_positive(0, 1)
        first, last = map(float, self.knots[[0, -1]])
        side = (argument - last).where_positive(self.table.pieces, self.table.piece_node(argument))
        return (first - argument).where_positive(-1, side)

    def bounds(self, side: Node) -> tuple[Node, Node]:
        """The knots below and above a side."""
        if self.table is None:
            return side.where_positive(0, -FAR), (side - TIE).where_positive(FAR, 0)
        return self.table.knot_node(side), self.table.knot_node(side + 1)


@functools.lru_cache(maxsize=_REMEMBERED)
def _side(switch: Switch) -> Symbol:
    text = sympy.srepr(
        switch.argument if switch.table is None else switch.table.of(switch.argument)
    )
    return Symbol(
        _SIDE + hashlib.sha256(f"{switch.table is None} {text}".encode()).hexdigest()[:24]
    )


def is_side(key: object) -> bool:
    return isinstance(key, Symbol) and key.name.startswith(_SIDE)


def switch_at(margin: Expr) -> tuple[int, Switch]:
    """The switch at the zeros of a formula, and the formula's sign on its upper side."""
    sign, argument = oriented(margin)
    return sign, Switch(argument)


def may_switch(formula: object) -> bool:
    return isinstance(formula, Basic) and holds(formula, Measured, *KINKS, *INEQUALITIES)


def switches_in(formulas: Iterable[Expr]) -> list[Switch]:
    """Every distinct one, in an order that does not depend on hashes.

    One that lies in the argument of another comes before it.
    """
    found: set[Switch] = set()
    for part in _parts(formulas, Measured, *KINKS):
        if isinstance(part, Measured):
            found.add(Switch(part.args[0], part.table))
        elif isinstance(part, KINKS):
            found.update(_switches_at(part))
    return sorted(found, key=_rank)


@functools.lru_cache(maxsize=_REMEMBERED)
def _switches_at(kink: Expr) -> tuple[Switch, ...]:
    margins = (margin_of(c) for _, when in cases_of(kink) for c in comparisons_in(when))
    return tuple(switch_at(margin)[1] for margin in margins if not margin.is_number)


@functools.lru_cache(maxsize=_REMEMBERED)
def _rank(switch: Switch) -> tuple[int, Any, str]:
    return _depth(switch.argument), sympy.default_sort_key(switch.argument), switch.side.name


def tables_in(formulas: Iterable[Expr]) -> dict[str, Table]:
    """The measured functions, in the order of their names."""
    tables = {part.table for part in _parts(formulas, Measured)}
    found: dict[str, Table] = {}
    for table in sorted(tables, key=lambda each: each.name):
        if found.setdefault(table.name, table) != table:
            raise InputError(
                f"Two different measured functions are called {table.name}. Rename one, or say "
                "in `functions` which data the name stands for."
            )
    return found


def _parts(formulas: Iterable[Basic], *kinds: type) -> set[Basic]:
    return set().union(*(parts_of(each, *kinds) for each in formulas if isinstance(each, Basic)))


@functools.lru_cache(maxsize=4096)
def _depth(part: Basic) -> int:
    return isinstance(part, (*KINKS, Measured)) + max(map(_depth, part.args), default=0)


def generic(formula: Expr) -> Expr:
    """The formula for a test of an identity at random points, which must see every branch.

    Each kink chooses by the sign of a free symbol, its switch's `side`. Each measured function
    becomes an analytic one, which is defined everywhere.
    """

    def chooser(margin: Expr) -> Expr:
        if margin.is_number:
            return margin
        sign, switch = switch_at(margin)
        return sign * switch.side

    @functools.cache
    def rebuilt(part: Basic) -> Basic:
        if isinstance(part, INEQUALITIES):
            margin = chooser(margin_of(part))
            return margin > 0 if isinstance(part, sympy.Lt | sympy.Gt) else margin >= 0
        if isinstance(part, Measured):
            return _stand_in(part, rebuilt(part.args[0]))
        if isinstance(part, sympy.Abs):
            return rebuilt(part.args[0]) * sympy.sign(chooser(part.args[0]))
        if isinstance(part, sympy.sign | sympy.Heaviside):
            return part.func(chooser(part.args[0]))
        if isinstance(part, KINKS):
            cases = [(rebuilt(value), rebuilt(when)) for value, when in cases_of(part)]
            return sympy.Piecewise(*cases, evaluate=False)
        arguments = tuple(map(rebuilt, part.args))
        return part if arguments == part.args else part.func(*arguments)

    return rebuilt(formula) if may_switch(formula) else formula


def _stand_in(call: Measured, argument: Expr) -> Expr:
    """Three waves that the table's digest tunes, above a level that keeps the function positive."""
    seed = hashlib.sha256(f"{call.table.name} {call.table.digest}".encode()).digest()
    total = sympy.Integer(0 if call.order else 4)
    for k in range(3):
        rate, phase = (sympy.Rational(131 + 256 * k + seed[k + j], 509) for j in (0, 3))
        total += rate**call.order * sympy.sin(rate * argument + phase + call.order * sympy.pi / 2)
    return total
