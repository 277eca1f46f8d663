"""Products of irreducible polynomials, and how a polynomial is best written down."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from math import isqrt, prod

import sympy
from attrs import field, frozen
from sympy import Expr
from sympy.polys.rings import PolyElement, PolyRing

from ivs_core.algebra.work import BUILD, spend

# Factoring takes exponential time. A polynomial beyond these limits is left whole.
MOST_TERMS_TO_FACTOR = 40
MOST_VARIABLES_TO_FACTOR = 8
HIGHEST_DEGREE_TO_FACTOR = 12

_LINE = PolyRing("t", sympy.ZZ)
_COORDINATES_ON_LINE = [
    sympy.prime(2 * i + 1) * _LINE.gens[0] + (-1) ** i * sympy.prime(20 - i)
    for i in range(MOST_VARIABLES_TO_FACTOR)
]

Monomial = tuple[int, ...]
Terms = dict[Monomial, int]


@frozen
class Product:
    """A rational number times integer powers of primitive polynomials."""

    coefficient: Fraction = field(converter=Fraction)
    powers: Mapping[PolyElement, int] = field(factory=dict)

    def __mul__(self, other: Product) -> Product:
        coefficient = self.coefficient * other.coefficient
        powers = dict(self.powers)
        for base, exponent in other.powers.items():
            powers[base] = powers.get(base, 0) + exponent
        return Product(coefficient, {b: e for b, e in powers.items() if e and coefficient})

    def __pow__(self, exponent: int) -> Product:
        powers = {b: e * exponent for b, e in self.powers.items() if exponent}
        return Product(self.coefficient**exponent, powers)


def variables_of(polynomial: PolyElement) -> list[int]:
    """The indices of the generators that occur."""
    return [index for index, column in enumerate(zip(*polynomial, strict=True)) if any(column)]


def irreducible_factors(polynomial: PolyElement) -> list[tuple[PolyElement, int]]:
    """The factors of a primitive polynomial that no generator divides, as far as is cheap."""
    used = variables_of(polynomial)
    if (
        len(polynomial) > MOST_TERMS_TO_FACTOR
        or len(used) > MOST_VARIABLES_TO_FACTOR
        or max(map(sum, polynomial)) > HIGHEST_DEGREE_TO_FACTOR
        or any(_shows_irreducibility(polynomial, index) for index in used)
    ):
        return [(polynomial, 1)]
    spend(BUILD * len(polynomial) * len(used) ** 2)
    terms = frozenset((tuple(m[index] for index in used), c) for m, c in polynomial.items())
    if _is_irreducible_on_a_line(terms):
        return [(polynomial if polynomial.LC > 0 else -polynomial, 1)]
    ring = polynomial.ring
    small = ring.clone(symbols=tuple(ring.symbols[index] for index in used))
    factors = [(f.set_ring(ring), e) for f, e in polynomial.set_ring(small).factor_list()[1]]
    return [(f if f.LC > 0 else -f, e) for f, e in factors]


def _shows_irreducibility(polynomial: PolyElement, index: int) -> bool:
    """Whether it is a·v + b in this variable v, with a or b a single term."""
    degrees = [monomial[index] for monomial in polynomial]
    return max(degrees) == 1 and sum(degrees) in (1, len(degrees) - 1)


@lru_cache(maxsize=4096)
def _is_irreducible_on_a_line(terms: frozenset[tuple[Monomial, int]]) -> bool:
    """Whether it keeps its degree along a fixed line and has no factor there, and so none at all.

    SymPy tries random points with small coordinates instead. Where they suggest factors that do
    not exist, it can take minutes to find that out.
    """
    image = _LINE.zero
    for monomial, c in terms:
        pairs = zip(_COORDINATES_ON_LINE, monomial, strict=False)
        image += prod((along**power for along, power in pairs if power), start=_LINE(c))
    if image.degree() < max(sum(monomial) for monomial, _ in terms):
        return False
    return [exponent for _, exponent in image.factor_list()[1]] == [1]


def completed_squares(polynomial: PolyElement) -> tuple[list[tuple[int, Terms]], Terms]:
    """Weighted squares of binomials, and the terms left over.

    (a − b)² keeps its accuracy and its sign where a² − 2ab + b² does not.
    """
    rest: Terms = {monomial: int(c) for monomial, c in polynomial.terms()}
    squares = []
    even = [monomial for monomial in rest if not any(power % 2 for power in monomial)]
    for first, second in _pairs(even):
        middle = tuple((i + j) // 2 for i, j in zip(first, second, strict=True))
        if not (first in rest and second in rest and middle in rest):
            continue
        if rest[middle] ** 2 == 4 * rest[first] * rest[second]:
            a, b = rest.pop(first), rest.pop(second)
            weight = int(sympy.igcd(a, b)) * (1 if a > 0 else -1)
            sign = 1 if rest.pop(middle) * weight > 0 else -1
            binomial = {_half(first): isqrt(a // weight), _half(second): sign * isqrt(b // weight)}
            squares.append((weight, binomial))
    return squares, rest


def _pairs(monomials: Sequence[Monomial]) -> Iterator[tuple[Monomial, Monomial]]:
    for index, first in enumerate(monomials[:MOST_TERMS_TO_FACTOR]):
        for second in monomials[index + 1 : MOST_TERMS_TO_FACTOR]:
            yield first, second


def _half(monomial: Monomial) -> Monomial:
    return tuple(power // 2 for power in monomial)


def written(polynomial: PolyElement, values: Sequence[Expr]) -> Expr:
    """The polynomial at these values of its generators, in a form that keeps its digits.

    On a short edge the terms without Δ are nearly all of it. If they have a repeated factor, as
    in (1 − x² − y²)² + …, then multiplied out they would lose twice as many digits near its zero.
    """
    edges = [i for i in variables_of(polynomial) if _is_edge(values[i])]
    if not edges:
        return _with_squares(polynomial, values)
    ring = polynomial.ring
    by_edges: dict[Monomial, PolyElement] = {}
    for monomial, c in polynomial.terms():
        outer = tuple(e if i in edges else 0 for i, e in enumerate(monomial))
        inner = tuple(e - o for e, o in zip(monomial, outer, strict=True))
        by_edges[outer] = by_edges.get(outer, ring.zero) + ring.term_new(inner, c)
    leading = by_edges.get(ring.zero_monom, ring.zero)
    if len(leading) < 3 or all(e == 1 for _, e in _all_factors(leading)):
        return _with_squares(polynomial, values)
    return sympy.Add(
        *(
            _with_squares(ring.term_new(outer, 1), values)
            * sympy.Mul(*(_with_squares(f, values) ** e for f, e in _all_factors(inner)))
            for outer, inner in by_edges.items()
        )
    )


def _is_edge(value: Expr) -> bool:
    return isinstance(value, sympy.Symbol) and value.name.startswith("Δ")


def common_term(polynomial: PolyElement) -> tuple[Monomial, int]:
    """The monomial and the number that divide all terms, with the sign of the leading one."""
    lowest = tuple(map(min, zip(*polynomial, strict=True)))
    return lowest, int(polynomial.content()) * (1 if polynomial.LC > 0 else -1)


def _all_factors(polynomial: PolyElement) -> list[tuple[PolyElement, int]]:
    common = common_term(polynomial)
    rest = irreducible_factors(polynomial.quo_term(common)) if len(polynomial) > 1 else []
    return [(polynomial.ring.term_new(*common), 1), *rest]


def _with_squares(polynomial: PolyElement, values: Sequence[Expr]) -> Expr:
    """The polynomial at these values, with its squares completed."""

    def total(terms: Terms) -> Expr:
        return sympy.Add(
            *(
                sympy.Mul(c, *(value**e for value, e in zip(values, monomial, strict=False) if e))
                for monomial, c in terms.items()
            )
        )

    squares, rest = completed_squares(polynomial)
    return sympy.Add(*(weight * total(binomial) ** 2 for weight, binomial in squares), total(rest))
