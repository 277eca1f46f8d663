"""log(ab) = log a + log b and √(ab) = √a √b, where the formulas' domain makes them true."""

from collections.abc import Iterable
from functools import cache

import sympy
from sympy import Expr

from ivs_core.algebra.work import factored
from ivs_core.graph.parts import distinct_parts

_MOST_OPERATIONS_TO_FACTOR = 30
_HIGHEST_DEGREE_TO_FACTOR = 8

Factors = list[tuple[Expr, Expr]]


class Splitter:
    """Whatever stands under a logarithm or a root in the formulas is positive, and splits off."""

    def __init__(self, formulas: Iterable[Expr]) -> None:
        nodes = (node for formula in formulas for node in distinct_parts(formula))
        arguments = dict.fromkeys(node.args[0] for node in nodes if _needs_positive(node))
        self._factors = cache(_factors)
        self._positive: set[Expr] = set()
        # If a and ab are positive, so is b, which may in turn split another product.
        count = -1 if len(arguments) > 1 else 0
        while count < (count := len(self._positive)):
            for argument in arguments:
                rest = self._parted(argument)[1]
                if len(self._factors(rest)[1]) == 1 and self._factors(rest)[1][0][1].is_odd:
                    number, ((base, _),) = self._factors(rest)
                    self._positive.add(base if number > 0 else -base)

    def __call__(self, formula: Expr) -> Expr:
        return formula.replace(_needs_positive, self._split) if self._positive else formula

    def _split(self, node: Expr) -> Expr:
        known, rest = self._parted(node.args[0])
        if not known:
            return node
        if node.is_Pow:
            return rest**node.exp * sympy.Mul(*(base ** (e * node.exp) for base, e in known))
        return sympy.log(rest) + sympy.Add(*(e * sympy.log(base) for base, e in known))

    def _parted(self, argument: Expr) -> tuple[Factors, Expr]:
        """The factors that are known to be positive, and the product of the others."""
        rest, factors = self._factors(argument)
        known = []
        for base, exponent in factors:
            if base in self._positive:
                known.append((base, exponent))
            elif -base in self._positive:
                known.append((-base, exponent))
                rest *= (-1) ** exponent
            else:
                rest *= base**exponent
        return known, rest


def _needs_positive(node: Expr) -> bool:
    is_root = node.is_Pow and node.exp.is_Rational and not node.exp.is_Integer
    return bool((is_root or isinstance(node, sympy.log)) and node.args[0].free_symbols)


def _factors(argument: Expr) -> tuple[Expr, Factors]:
    """A rational number, and the other factors with their whole exponents."""
    powers = argument.atoms(sympy.Pow)
    if (
        sympy.count_ops(argument) <= _MOST_OPERATIONS_TO_FACTOR
        and not argument.atoms(sympy.Function)
        and all(p.exp.is_Integer and abs(p.exp) <= _HIGHEST_DEGREE_TO_FACTOR for p in powers)
        and len(argument.free_symbols) <= 3
    ):
        argument = factored(argument)
    number, rest = argument.as_coeff_Mul(rational=True)
    parts = [factor for factor in sympy.Mul.make_args(rest) if factor != 1]
    return number, [p.args if p.is_Pow and p.exp.is_Integer else (p, sympy.S.One) for p in parts]
