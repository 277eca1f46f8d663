"""Formulas whose exponentials overflow on the way to a finite value, as in 1/(1 + exp(1000·y)).

Such a formula is computed as a mantissa times exp(exponent). Products add exponents, and a sum
takes out the larger one, so only the final value is ever exponentiated.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import sympy
from sympy import Expr

from ivs_core.graph.nodes import Node

_EXPONENTIALS = (sympy.exp, sympy.cosh, sympy.sinh)
_LARGEST_EXACT_EXPONENT = 1000
_STEEP_POWER = 40  # Its square overflows within four decades.
# Bounded functions, or one that only underflows, reach their limit long before this exponent.
_SATURATING = {"atan", "tanh", "erf", "sech", "exp"}
_LOGARITHMIC = {"asinh", "acosh"}
_SATURATED = 150.0


def is_exact(exponent: Expr) -> bool:
    return bool(
        exponent.is_Rational and max(abs(exponent.p), exponent.q) <= _LARGEST_EXACT_EXPONENT
    )


def raised(base: Node, exponent: Expr, as_node: Node) -> Node:
    if is_exact(exponent):
        return base ** Fraction(exponent.p, exponent.q)
    return base.apply("pow", as_node)


class Scaled(NamedTuple):
    mantissa: Node
    exponent: Node

    def __mul__(self, other: Scaled) -> Scaled:  # type: ignore[override]
        return Scaled(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __add__(self, other: Scaled) -> Scaled:  # type: ignore[override]
        own, others, exponent = self.alike(other)
        return Scaled(own + others, exponent)

    def alike(self, other: Scaled) -> tuple[Node, Node, Node]:
        """Both mantissas for the larger of the exponents, and that exponent."""
        if self.exponent is other.exponent:
            return self.mantissa, other.mantissa, self.exponent
        lead = self.exponent - other.exponent
        ratio = lead.where_positive(-lead, lead).apply("exp")
        return (
            lead.where_positive(1, ratio) * self.mantissa,
            lead.where_positive(ratio, 1) * other.mantissa,
            lead.where_positive(self.exponent, other.exponent),
        )

    @property
    def value(self) -> Node:
        if self.exponent.equals(0):
            return self.mantissa
        return self.mantissa * self.exponent.apply("exp")


class Growth:
    """Which formulas grow like exponentials. None does that `is_reserved` for another use."""

    def __init__(self, is_reserved: Callable[[Expr], bool] | None) -> None:
        self._is_reserved = is_reserved
        self._growing: dict[Expr, bool] = {}

    def is_harmless(self, expression: Expr) -> bool:
        """Whether its last operation cannot undo an exponential's growth."""
        if expression.is_Mul:
            return sum(map(self._is_exponential, expression.args)) < 2
        if expression.is_Pow and expression.exp.is_Integer and expression.exp.p > 0:
            return True
        return not any(map(self._grows, expression.args))

    def _is_exponential(self, factor: Expr) -> bool:
        """A product of plain powers, such as u^a·v^b, is left as it is."""
        return self._grows(factor) and not (factor.is_Pow and factor.base.is_Symbol)

    def _grows(self, part: Expr) -> bool:
        if part.is_Atom:
            return False
        if (grows := self._growing.get(part)) is None:
            if part.is_Pow:
                grows = _is_steep(part) or _is_general_exponential(part) or self._grows(part.base)
            elif part.is_Add or part.is_Mul:
                grows = any(map(self._grows, part.args))
            else:
                grows = isinstance(part, _EXPONENTIALS) and not part.is_number
            grows = bool(grows) and not (self._is_reserved and self._is_reserved(part))
            self._growing[part] = grows
        return grows


class Exponentials(Growth):
    """`node` translates a formula as it stands, and must be left those that `is_reserved`."""

    def __init__(
        self, node: Callable[[Expr], Node], is_reserved: Callable[[Expr], bool] | None
    ) -> None:
        super().__init__(is_reserved)
        self._node = node

    def rescued(self, expression: Expr) -> Node | None:
        """The node of a formula whose last operation undoes an exponential's growth; else None."""
        name = type(expression).__name__
        if self.is_harmless(expression):
            return None
        if expression.is_Mul:
            return self._scaled(expression).value
        if expression.is_Pow and self._grows(expression.base):
            base, power = expression.args
            # The graph itself turns a negative power of cosh into one of sech.
            is_safe = power.is_Rational and (
                power >= 1 or (power < 0 and isinstance(base, sympy.cosh))
            )
            return None if is_safe else self._scaled(expression).value
        if name == "log":
            mantissa, exponent = self._scaled(expression.args[0])
            return mantissa.apply("log") + exponent
        if name == "atan2":
            rise, run, _ = Scaled.alike(*map(self._scaled, expression.args))
            return rise.apply(name, run)
        if name in _SATURATING or name in _LOGARITHMIC:
            mantissa, exponent = self._scaled(expression.args[0])
            capped = (exponent - _SATURATED).where_positive(_SATURATED, exponent)
            value = Scaled(mantissa, capped).value.apply(name)
            if name in _LOGARITHMIC:
                value += mantissa.where_positive(exponent - capped, capped - exponent)
            return value
        return None

    def _scaled(self, part: Expr) -> Scaled:
        if not self._grows(part):
            node = self._node(part)
            return Scaled(node, node.graph.lift(0))
        if part.is_Add or part.is_Mul:
            combine = Scaled.__add__ if part.is_Add else Scaled.__mul__
            return reduce(combine, map(self._scaled, part.args))
        if part.is_Pow:
            return self._power(part)
        argument = self._node(part.args[0])
        if isinstance(part, sympy.exp):
            return Scaled(argument.graph.lift(1), argument)
        size = argument.where_positive(argument, -argument)
        if isinstance(part, sympy.cosh):
            return Scaled(0.5 * (1 + (-2 * size).apply("exp")), size)
        return Scaled(argument.where_positive(-0.5, 0.5) * (-2 * size).apply("expm1"), size)

    def _power(self, part: Expr) -> Scaled:
        if _is_general_exponential(part):
            exponent = self._node(part.exp) * self._node(part.base).apply("log")
            return Scaled(exponent.graph.lift(1), exponent)
        mantissa, exponent = self._scaled(part.base)
        if not self._grows(part.base):
            excess = abs(mantissa) - 1
            exponent = excess.where_positive(abs(mantissa), 1).apply("log")
            mantissa = excess.where_positive(mantissa.where_positive(1, -1), mantissa)
        power = self._node(part.exp)
        return Scaled(raised(mantissa, part.exp, power), exponent * power)


def _is_steep(power: Expr) -> bool:
    if power.exp.is_Rational:
        return power.exp.p >= _STEEP_POWER * power.exp.q and not power.is_number
    return not power.is_number and (not power.exp.is_number or bool(power.exp >= _STEEP_POWER))


def _is_general_exponential(power: Expr) -> bool:
    return bool(power.base.is_Number and power.base > 0 and not power.exp.is_number)
