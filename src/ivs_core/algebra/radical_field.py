"""Arithmetic in factored form, over symbols, their roots and opaque functions of them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import comb, lcm, prod

import sympy
from sympy import Expr
from sympy.polys.rings import PolyElement, PolyRing

from ivs_core.algebra.polynomials import (
    Product,
    common_term,
    completed_squares,
    irreducible_factors,
    variables_of,
    written,
)
from ivs_core.algebra.work import TooLarge, spend

# A sum that would pass these limits is left as it is.
MOST_TERMS = 300
MOST_WORK = 400_000  # in operations on one exponent


@cache
def _ring_of(capacity: int) -> PolyRing:
    """SymPy generates code for each new ring."""
    return PolyRing([sympy.Symbol(f"g{i}") for i in range(capacity)], sympy.ZZ)


class RadicalField:
    """Rational functions of generators, reduced by s^n = radicand and sin² + cos² = 1."""

    def __init__(self, capacity: int) -> None:
        self._ring = _ring_of(capacity)
        self._index: dict[Expr, int] = {}
        self._values: list[Expr] = []
        self._roots: dict[PolyElement, tuple[int, Product]] = {}
        self._root_indices: set[int] = set()
        self._nonnegative: set[PolyElement] = set()
        self._bases: dict[PolyElement, int] = {}  # each with its value at the probe
        self._work = 0
        self._probe = [1009 + 37 * i**3 + 2**i % 997 for i in range(capacity)]

    def atom(self, value: Expr, nonnegative: bool = False) -> Product:
        """The generator that stands for `value`."""
        if value not in self._index:
            if len(self._values) == self._ring.ngens:
                raise TooLarge
            self._index[value] = len(self._values)
            self._values.append(value)
        generator = self._ring.gens[self._index[value]]
        if nonnegative:
            self._nonnegative.add(generator)
        return Product(1, {generator: 1})

    def expression(self, value: Product) -> Expr:
        """The value as SymPy."""
        factors = [written(base, self._values) ** e for base, e in value.powers.items()]
        number = sympy.Rational(value.coefficient.numerator, value.coefficient.denominator)
        return sympy.Mul(number, *factors)

    def reduced(self, value: Product) -> Product:
        """The same value, with each nth root to a power from 0 to n − 1."""
        for root, (order, radicand) in reversed(self._roots.items()):
            if whole := value.powers.get(root, 0) // order:
                value = value * Product(1, {root: -whole * order}) * radicand**whole
        return value

    def root(self, value: Product, order: int) -> Product:
        """The root of prime order, split over those factors whose sign is known."""
        if not value.coefficient:
            return value
        size = abs(value.coefficient)
        number = size.numerator * size.denominator ** (order - 1)
        whole, exact = sympy.integer_nthroot(number, order)
        result = Product(whole) if exact else self._adjoin(Product(number), order)
        result *= Product(Fraction(1, size.denominator))
        unknown = {}
        for base, exponent in value.powers.items():
            if self._is_nonnegative(base):
                result *= self._adjoin(Product(1, {base: 1}), order) ** exponent
            elif order == 2 and exponent % 2 == 0:
                result *= self._adjoin(Product(1, {base: 2}), 2) ** (exponent // 2)
            else:
                unknown[base] = exponent
        sign = value.coefficient / size
        if len(unknown) == 1 and (exponent := next(iter(unknown.values()))) % 2:
            result *= self._adjoin(Product(sign, dict.fromkeys(unknown, 1)), order) ** exponent
        elif unknown or sign < 0:
            result *= self._adjoin(Product(sign, unknown), order)
        return self.reduced(result)

    def add(self, terms: Sequence[Product]) -> Product:
        """The sum, factored."""
        terms = [term for term in terms if term.coefficient]
        bases = dict.fromkeys(base for term in terms for base in term.powers)
        common = Product(Fraction(1, lcm(*(term.coefficient.denominator for term in terms))))
        common *= Product(1, {b: min(term.powers.get(b, 0) for term in terms) for b in bases})
        total = sum((self._expanded(term * common**-1) for term in terms), self._ring.zero)
        return self.reduced(common * self._normal(total))

    def rationalized(self, value: Product) -> Product:
        """The value without sums of square roots that can cancel, if conjugates get rid of all.

        Common factors may show only then. Otherwise the value stays as it is.
        """
        result = value
        for root in [root for root, order, _ in self._polynomial_roots() if order == 2]:
            for base in self._can_cancel(result):
                while result.powers.get(base, 0) < 0 < base.degree(root):
                    result = self._times_conjugate(result, base, root)
        return value if self._can_cancel(result) else result

    def _can_cancel(self, value: Product) -> list[PolyElement]:
        return [
            base
            for base in value.powers
            if self._root_indices.intersection(variables_of(base))
            and not self._is_nonnegative(base)
        ]

    def _times_conjugate(self, value: Product, base: PolyElement, root: PolyElement) -> Product:
        conjugate = 2 * base.coeff_wrt(root, 0) - base
        above = Product(1, {b: e for b, e in value.powers.items() if e > 0 and b.degree(root)})
        rest = value * above**-1 * Product(1, {base: 1})
        top = self._normal(self._expanded(above) * conjugate)
        return self.reduced(rest * top * self._normal(base * conjugate) ** -1)

    def _adjoin(self, radicand: Product, order: int) -> Product:
        inner = self.expression(radicand)
        is_modulus = order == 2 and inner.is_Pow and inner.exp == 2
        value = sympy.Abs(inner.base, evaluate=False) if is_modulus else sympy.root(inner, order)
        root = self.atom(value, nonnegative=True)
        self._roots.setdefault(next(iter(root.powers)), (order, radicand))
        self._root_indices.add(self._index[value])
        return root

    def _is_nonnegative(self, base: PolyElement) -> bool:
        squares, rest = completed_squares(base)
        gens = self._ring.gens
        return all(weight > 0 for weight, _ in squares) and all(
            c > 0 and all(gens[i] in self._nonnegative for i, e in enumerate(monomial) if e % 2)
            for monomial, c in rest.items()
        )

    def _expanded(self, value: Product) -> PolyElement:
        result = self._ring(int(value.coefficient))
        for base, exponent in value.powers.items():
            for factor in [base**exponent] if len(base) == 1 else [base] * exponent:
                self._spend(len(result) * len(factor))
                result *= factor
                if len(result) > MOST_TERMS:
                    raise TooLarge
        return result

    def _polynomial_roots(self) -> list[tuple[PolyElement, int, Product]]:
        """The roots of polynomials, outermost first."""
        return [
            (root, order, radicand)
            for root, (order, radicand) in reversed(self._roots.items())
            if min(radicand.powers.values(), default=1) > 0
        ]

    def _normal(self, total: PolyElement) -> Product:
        """The polynomial, reduced by the relations and factored."""
        for root, order, radicand in self._polynomial_roots():
            if total.degree(root) >= order:
                total = _replace_power(total, root, order, self._expanded(radicand))
        for index in variables_of(total):
            value = self._values[index]
            if type(value) in _PYTHAGORAS:
                partner, one, sign = _PYTHAGORAS[type(value)]
                if (other := self._index.get(partner(*value.args))) is not None:
                    square = one + sign * self._ring.gens[other] ** 2
                    shorter = _replace_power(total, self._ring.gens[index], 2, square)
                    total = min(total, shorter, key=len)
        if len(total) > MOST_TERMS:
            raise TooLarge
        return self._factored(total)

    def _factored(self, total: PolyElement) -> Product:
        if not total:
            return Product(0)
        self._spend(len(total) * (20 + len(self._bases)))
        lowest, content = common_term(total)
        result = Product(content) * Product(1, dict(zip(self._ring.gens, lowest, strict=True)))
        total = total.quo_term((lowest, content))
        if total == 1:
            return result
        value = self._at_probe(total)
        for base, base_value in self._bases.items():
            if base_value and value % base_value == 0:
                quotient, remainder = divmod(total, base)
                if not remainder:
                    return result * Product(1, {base: 1}) * self._factored(quotient)
        for root, order, radicand in self._polynomial_roots():
            # a·s + b·s^n has the factor s, although s^n is written out.
            free = total.coeff_wrt(root, 0)
            if free != total and radicand.powers:
                quotient, remainder = divmod(free, self._expanded(radicand))
                if not remainder:
                    return result * self._factored(total - free + quotient * root**order)
        factors = dict(irreducible_factors(total))
        self._bases.update({factor: self._at_probe(factor) for factor in factors})
        return result * Product(1, factors)

    def _spend(self, terms: int) -> None:
        spend(terms * self._ring.ngens)
        self._work += terms * self._ring.ngens
        if self._work > MOST_WORK:
            raise TooLarge

    def _at_probe(self, polynomial: PolyElement) -> int:
        """Its value at a point of integers, which rules out most divisions cheaply."""
        return sum(
            int(c) * prod(p**e for p, e in zip(self._probe, monomial, strict=True) if e)
            for monomial, c in polynomial.items()
        )


# f² = one + sign·partner²
_PYTHAGORAS = {
    sympy.sin: (sympy.cos, 1, -1),
    sympy.cos: (sympy.sin, 1, -1),
    sympy.sinh: (sympy.cosh, -1, 1),
    sympy.cosh: (sympy.sinh, 1, 1),
}


def _replace_power(
    total: PolyElement, generator: PolyElement, order: int, value: PolyElement
) -> PolyElement:
    degree = total.degree(generator)
    if degree < order:
        return total
    spend(len(total) * comb(degree // order + len(value), len(value)) * total.ring.ngens)
    parts = (
        total.coeff_wrt(generator, e) * generator ** (e % order) * value ** (e // order)
        for e in range(degree + 1)
    )
    return sum(parts, total.ring.zero)
