"""Exact rates of change along many affine generators at once, in one pass over a formula.

A rate is a polynomial in *atoms*: symbols, and parts of the formula that are kept whole. A part
whose arguments do not change costs nothing more, so the work is linear in the formula's size. Few
identities are known, so a rate that is zero may not show it; one that shows it is zero.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import reduce

import sympy
from sympy import Basic, Expr, Mul, Rational

from ivs_core.algebra.sums import long_sum, scaled
from ivs_core.algebra.work import spend
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.kinks import INEQUALITIES
from ivs_core.graph.parts import symbols_of

# The atoms of a monomial are sorted numbers. A generator's tag is negative, and comes first.
Monomial = tuple[int, ...]
Polynomial = dict[Monomial, int | Fraction]

_MOST_TERMS = 12  # of a sum that is multiplied out
_HIGHEST_POWER = 4


def accumulate(total: Polynomial, part: Polynomial) -> None:
    for monomial, value in part.items():
        if monomial not in total or (value := total[monomial] + value):
            total[monomial] = value
        else:
            del total[monomial]


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    spend(len(left) * len(right))
    total: Polynomial = {}
    for a, x in left.items():
        part = {tuple(sorted(a + b)) if a else b: x * y for b, y in right.items()}
        if total:
            accumulate(total, part)
        else:
            total = part
    return total


class Rates:
    """The first atoms are the jet's symbols. `field` has their rates, as sums over the tags."""

    def __init__(self, jets: JetSpace, order: int) -> None:
        self.jets, symbols = jets, jets.symbols(order + 1)
        self.jet_count = len(symbols)
        self.field: dict[int, Polynomial] = {}
        self._atoms: list[Hashable] = list(symbols)
        self._numbers: dict[Hashable, int] = {s: k for k, s in enumerate(symbols)}
        # By `id`, with the part itself to keep that valid
        self._rates: dict[int, tuple[Polynomial, Basic]] = {}
        self._values: dict[int, tuple[Polynomial, Basic]] = {}

    def rate(self, part: Basic) -> Polynomial:
        if (known := self._rates.get(id(part))) is None:
            known = self._rates[id(part)] = self._chain_rule(part), part
        return known[0]

    def value(self, part: Basic) -> Polynomial:
        if (known := self._values.get(id(part))) is None:
            known = self._values[id(part)] = self._multiplied_out(part), part
        return known[0]

    def is_constant(self, atom: int) -> bool:
        return self.is_of_x_alone(atom) and self.jets.x not in symbols_of(self._atoms[atom])

    def is_of_x_alone(self, atom: int) -> bool:
        meaning = self._atoms[atom]
        if atom < self.jet_count or not isinstance(meaning, Expr):
            return atom == 0
        return not self.jets.has_dependent(meaning)

    def expression(self, polynomial: Polynomial) -> Expr:
        return long_sum(
            scaled(Rational(c.numerator, c.denominator), Mul(*(self._atoms[a] for a in monomial)))
            for monomial, c in polynomial.items()
        )

    def _atom(self, meaning: Hashable, weight: int = 1) -> Polynomial:
        if (number := self._numbers.setdefault(meaning, len(self._atoms))) == len(self._atoms):
            self._atoms.append(meaning)
        return {(number,): weight}

    def _multiplied_out(self, part: Basic) -> Polynomial:
        if part.is_Rational:
            return {(): part.p if part.q == 1 else Fraction(part.p, part.q)} if part.p else {}
        if part.is_Add and len(part.args) <= _MOST_TERMS:
            return _total(map(self.value, part.args))
        if part.is_Mul:
            return reduce(product, map(self.value, part.args))
        if part.is_Pow and part.exp.is_Integer:
            return self._power(part.base, part.exp.p)
        if isinstance(part, sympy.sin | sympy.cos) and self.jets.has_dependent(part):
            return self._atom((part.func, part.args))
        return self._atom(part)

    def _power(self, base: Expr, exponent: int) -> Polynomial:
        if 0 < exponent <= _HIGHEST_POWER and len(self.value(base)) <= _MOST_TERMS:
            return reduce(product, [self.value(base)] * exponent)
        if self.jets.has_dependent(base):
            return self._atom((base, exponent))
        return self._atom(base**exponent)

    def _chain_rule(self, part: Basic) -> Polynomial:
        if not part.args:
            return self.field.get(self._numbers.get(part, -1), {}) if part.is_Symbol else {}
        if isinstance(part, INEQUALITIES):
            rates = [self.rate(part.lhs - part.rhs)]
        else:
            rates = list(map(self.rate, part.args))
        if part.is_Add:
            return _total(rates)
        terms = [product(self._slope(part, k), rate) for k, rate in enumerate(rates) if rate]
        return terms[0] if len(terms) == 1 else _total(terms)

    def _slope(self, part: Basic, place: int) -> Polynomial:
        """The derivative by an argument. An atom stands for one that is unknown, or for a jump."""
        if part.is_Mul:
            others = part.args[:place] + part.args[place + 1 :]
            return reduce(product, map(self.value, others))
        if part.is_Pow and part.exp.is_Integer:
            return product(self.value(part.exp), self._power(part.base, part.exp.p - 1))
        if isinstance(part, sympy.exp):
            return self.value(part)
        if isinstance(part, sympy.sin):
            return self._atom((sympy.cos, part.args))
        if isinstance(part, sympy.cos):
            return self._atom((sympy.sin, part.args), -1)
        return self._atom(("slope", part, place))


def _total(parts: Iterable[Polynomial]) -> Polynomial:
    total: Polynomial = {}
    for part in parts:
        accumulate(total, part)
    return total
