"""Kinks as nodes, such that a branch that is not taken spoils no value and no derivative.

Reverse differentiation multiplies the slopes of such a branch by zero, and 0·NaN is NaN. So the
symbols of a branch that may be undefined pass through a *gate*, a select that stops the product.
"""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Mapping

import sympy
from sympy import Add, Basic, Expr, Mul, Piecewise, S
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import Boolean

from ivs_core.errors import InputError
from ivs_core.graph.exponentials import raised
from ivs_core.graph.kinks import (
    INEQUALITIES,
    KINKS,
    cases_of,
    factors_of,
    is_root,
    margin_of,
    mask_of,
    may_rest_at_zero,
)
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.switches import TIE, switch_at
from ivs_core.graph.tables import Measured

Form = Callable[["Branches", Expr], Node]  # a way to translate the value of a branch

_TAME = (
    *(Add, Mul, sympy.sin, sympy.cos, sympy.atan, sympy.tanh, sympy.erf),
    *(*KINKS, Measured, ExprCondPair, Boolean),
)
_GROWING = (sympy.exp, sympy.sinh, sympy.cosh)


class Branches:
    """`node` translates a formula, and `behind` gives the branches behind a gate.

    `sides` has the nodes of the sides that are held. Conditions have no derivative, so the `root`,
    which is behind no gate, computes them for all.
    """

    def __init__(
        self,
        graph: Graph,
        node: Callable[[Expr], Node],
        behind: Callable[[Node], Branches],
        sides: Mapping[sympy.Symbol, Node],
        root: Branches | None,
    ) -> None:
        self.graph, self.node, self._behind = graph, node, behind
        self._sides, self._root = sides, root or self

    def claims(self, part: Expr) -> bool:
        """Whether a formula's last operation is for `translated`."""
        if part.is_Mul:
            return any(mask_of(f) is not None for f in part.args)
        if is_root(part):
            return _rests(part) or self._is_continued(part.base)
        return isinstance(part, KINKS)

    def translated(self, part: Expr) -> Node:
        if part.is_Mul:
            return self._masked(part, Branches._plain)
        return self._power(part) if part.is_Pow else self._kink(part, Branches._plain)

    def _plain(self, value: Expr) -> Node:
        return self.node(value)

    def _kink(self, kink: Expr, form: Form) -> Node:
        zero, nan = self.graph.lift(0), self.graph.lift(math.nan)
        if isinstance(kink, sympy.Abs):
            inner = form(self, kink.args[0])
            if (below := self._held(-kink.args[0], -inner, zero)) is None:
                return abs(inner)
            return self._held(kink.args[0], inner, below) or below
        cases, reached = [], self.graph.lift(1)
        for value, condition in cases_of(kink):
            gate = self._choose(condition, reached, zero)
            cases.append((form(self if _is_tame(value) else self._behind(gate), value), condition))
            reached = self._choose(condition, zero, reached)
        result, lost = cases[-1][0], nan
        for node, condition in reversed(cases):
            result = self._choose(condition, node, result)
            surely, perhaps = (self._choose(condition, nan, zero, hope) for hope in (False, True))
            if surely is not perhaps:
                lost = self._choose(condition, nan, lost, hope=True)
            lost = self._choose(condition, zero, lost)
        if lost is zero:
            return result
        # Where no case holds, or a condition is undefined, the derivatives must be NaN too.
        symbols = sorted(kink.free_symbols, key=sympy.default_sort_key)
        return result + lost * self.graph.sum([*map(self.node, symbols), self.graph.lift(1)])

    def _choose(self, condition: Basic, then: Node, otherwise: Node, hope: bool = False) -> Node:
        """With `hope`, a comparison that is undefined counts in the condition's favour."""
        parts = condition.args
        if condition is S.true or condition is S.false:
            return then if condition else otherwise
        if isinstance(condition, sympy.Lt | sympy.Gt):
            return self._compare(condition, then, otherwise, hope)
        if isinstance(condition, INEQUALITIES):
            opposite = sympy.Gt(condition.lts, condition.gts, evaluate=False)
            return self._compare(opposite, otherwise, then, not hope)
        if isinstance(condition, sympy.Not):
            return self._choose(parts[0], otherwise, then, not hope)
        if isinstance(condition, sympy.And):
            for part in parts:
                then = self._choose(part, then, otherwise, hope)
            return then
        if isinstance(condition, sympy.Or):
            for part in parts:
                otherwise = self._choose(part, then, otherwise, hope)
            return otherwise
        if isinstance(condition, sympy.ITE):
            first, second = (self._choose(part, then, otherwise, hope) for part in parts[1:])
            return self._choose(parts[0], first, second)
        raise InputError(f"The condition {condition} cannot be compiled. Use <, <=, > or >=.")

    def _compare(self, strict: Basic, then: Node, otherwise: Node, hope: bool) -> Node:
        if self._sides and (held := self._held(margin_of(strict), then, otherwise)) is not None:
            return held
        margin = self._root.node(strict.gts) - self._root.node(strict.lts)
        chosen = margin.where_positive(then, otherwise)
        if hope and _may_be_undefined(strict):
            return (abs(margin) + 1).where_positive(chosen, then)
        return chosen

    def _held(self, margin: Expr, then: Node, otherwise: Node) -> Node | None:
        """`then` where the margin is positive, by the side of its switch if that is held."""
        if not self._is_held(margin):
            return None
        sign, switch = switch_at(margin)
        return ((self._sides[switch.side] - TIE) * sign).where_positive(then, otherwise)

    def _is_held(self, margin: Expr) -> bool:
        return bool(self._sides) and switch_at(margin)[1].side in self._sides

    def _masked(self, product: Expr, form: Form) -> Node:
        masks = {f: mask for f in product.args if (mask := mask_of(f)) is not None}
        mask = functools.reduce(Node.__mul__, map(self.node, masks.values()))
        inner = self if _is_tame(product) else self._behind(abs(mask))
        value = form(inner, Mul(*(f for f in product.args if f not in masks)))
        for factor in masks:
            value *= form(inner, factor)
        return abs(mask).where_positive(value, mask)

    def _power(self, power: Expr) -> Node:
        """A base that rests at zero has no rate, which an infinite slope must not multiply."""
        base, exponent = self._continued(power.base), self.node(power.exp)
        is_zero = _is_zero(base)
        value = raised(is_zero.where_positive(1, base), power.exp, exponent)
        if power.exp.is_number:
            return is_zero.where_positive(0, value)
        at_zero = exponent.where_positive(0, (-exponent).where_positive(math.inf, 1))
        value = is_zero.where_positive(at_zero, value)
        return _is_zero(exponent - 1).where_positive(self.node(power.base), value)

    def _is_continued(self, base: Expr) -> bool:
        if not self._sides or base.is_number:
            return False
        return self._is_held(base) or any(
            self._is_held(f.args[0] if isinstance(f, sympy.Abs) else f) for f in factors_of(base)
        )

    def _continued(self, base: Expr) -> Node:
        """The base of a root, in which a held switch's argument keeps the sign of its side."""
        if not self._sides or base.is_number:
            return self.node(base)
        if self._is_held(base):
            node = self.node(base)
            overshoot = self._held(base, -node, node)
            assert overshoot is not None
            return overshoot.where_positive(-node, node)
        if isinstance(base, KINKS):
            return self._kink(base, Branches._continued)
        if base.is_Add and may_rest_at_zero(base):  # as in |x| − x
            kinked, smooth = sympy.sift(base.args, may_rest_at_zero, binary=True)
            if not smooth or self._is_continued(Add(*smooth)):
                return self.graph.sum(map(self._continued, [*kinked, Add(*smooth)]))
        elif base.is_Mul and self.claims(base):
            return self._masked(base, Branches._continued)
        elif (base.is_Mul or self._is_continued(base)) and len(factors := factors_of(base)) > 1:
            return functools.reduce(Node.__mul__, map(self._continued, factors))
        return self.node(base)


def _is_zero(node: Node) -> Node:
    """Positive at zero alone, and so not at NaN."""
    return sys.float_info.min - abs(node)


def _rests(power: Expr) -> bool:
    """A root of a modulus is left as it is: its slope at zero is infinite from both sides."""
    is_cusp = power.exp.is_number and power.exp < 1
    return any(
        may_rest_at_zero(factor)
        and not (is_cusp and isinstance(factor.as_base_exp()[0], sympy.Abs))
        for factor in Mul.make_args(power.base)
    )


@functools.lru_cache(maxsize=4096)
def _is_tame(part: Basic) -> bool:
    """Whether a formula and all its derivatives are finite everywhere."""
    if not part.args or getattr(part, "is_number", False):
        return True
    if part.is_Pow:
        return bool(part.exp.is_Integer and part.exp > 0) and _is_tame(part.base)
    return isinstance(part, _TAME) and not _has_gap(part) and all(map(_is_tame, part.args))


@functools.lru_cache(maxsize=4096)
def _may_be_undefined(part: Basic) -> bool:
    """Whether it may be so in a whole region, and not just at a pole."""
    if _is_tame(part):
        return False
    is_total = part.exp.is_Integer if part.is_Pow else isinstance(part, (*_TAME, *_GROWING))
    return not is_total or _has_gap(part) or any(map(_may_be_undefined, part.args))


def _has_gap(part: Basic) -> bool:
    return isinstance(part, Piecewise) and part.args[-1].cond is not S.true
