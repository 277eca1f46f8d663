"""A formula in u_x, u_xx, … rewritten for a curve with any parameter.

With a = dx/ds, each derivative by x is a polynomial over a power of a. In a geometric formula those
powers cancel, and what is left holds at a vertical tangent and beyond it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, count

import attrs
import sympy
from sympy import Add, Dummy, Expr, Mul, Pow, S, Symbol

from ivs_core.algebra.work import attempt, expandable
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes

_ALLOWANCE = 10_000_000


def parametric_space(jets: JetSpace, parameters: Iterable[str]) -> JetSpace:
    """The jets of curves whose coordinates, x among them, are functions of a new parameter."""
    taken = {*jets.names, *parameters}
    for name in chain("sτσ", (f"s{k}" for k in count())):
        space = JetSpace(name, jets.names)
        if name not in taken and all(
            place is None or place[1] == 0 for place in map(space.locate, taken)
        ):
            return space
    raise AssertionError


def homogeneous(formula: Expr, jets: JetSpace, space: JetSpace, weight: int) -> Expr | None:
    """The formula times a^weight, or None if that is singular at a vertical tangent."""
    speed = space.derivatives(1)[0]
    found = attempt(_ALLOWANCE, _Splitter(jets, space).split, formula)
    if found is None:
        return None
    result = found.regular * speed ** (found.power + weight)
    powers = (power.exp for power in result.atoms(Pow) if power.base == speed)
    return result if all(power.is_Integer and power > 0 for power in powers) else None


@attrs.frozen
class _Split:
    """regular · a^power"""

    regular: Expr
    power: Expr


class _Splitter:
    def __init__(self, jets: JetSpace, space: JetSpace) -> None:
        self.jets, self.space, self.speed = jets, space, space.derivatives(1)[0]

    def split(self, part: Expr) -> _Split:
        if not self.jets.order_of(part):
            return _Split(part, S.Zero)
        if part.is_Symbol:
            return self._derivative(part)
        pieces = [self.split(argument) for argument in part.args]
        if part.is_Add:
            return self._sum(pieces)
        if part.is_Mul:
            return _Split(Mul(*(p.regular for p in pieces)), Add(*(p.power for p in pieces)))
        if part.is_Pow and part.exp.is_number:
            exponent = sympy.nsimplify(part.exp, rational=True)
            return _Split(pieces[0].regular ** exponent, pieces[0].power * exponent)
        return _Split(part.func(*(p.regular * self.speed**p.power for p in pieces)), S.Zero)

    def _derivative(self, symbol: Symbol) -> _Split:
        name, order = self.jets.place_of(symbol) or ("", 0)
        total, top = self.space.total_derivative, self.space.derivative(name, 1)
        for k in range(1, order):
            top = sympy.expand(self.speed * total(top) - (2 * k - 1) * total(self.speed) * top)
        return _Split(top, sympy.Integer(1 - 2 * order))

    def _sum(self, terms: Iterable[_Split]) -> _Split:
        """Only terms with the same radicals can cancel one another."""
        alike: dict[frozenset[tuple[Expr, Expr]], list[_Split]] = defaultdict(list)
        for term in terms:
            radicals = {(base, power % 1) for base, power in _powers(term).items() if power % 1}
            alike[frozenset(radicals | {(self.speed, term.power % 1)})].append(term)
        return self._over_lowest_power([self._cancelled(group) for group in alike.values()])

    def _over_lowest_power(self, terms: list[_Split]) -> _Split:
        lowest = min(term.power for term in terms)
        return _Split(Add(*(t.regular * self.speed ** (t.power - lowest) for t in terms)), lowest)

    def _cancelled(self, terms: list[_Split]) -> _Split:
        """The sum, with any power of a taken out that divides it but none of its terms."""
        plain, powers = self._over_lowest_power(terms), [_powers(term) for term in terms]
        if len(terms) == 1 or not self._is_divisible(plain.regular):
            return plain
        lowest = {base: min(p.get(base, 0) for p in powers) for base in chain(*powers)}
        common = Mul(*(base**power for base, power in lowest.items() if power % 1 or power < 0))
        rest = self._over_lowest_power([_Split(t.regular / common, t.power) for t in terms]).regular
        opaque = {
            part: Dummy()
            for part in rest.atoms(Pow, sympy.Function)
            if not (part.is_Pow and part.exp.is_Integer and part.exp > 0)
        }
        monomials = Add.make_args(sympy.expand(expandable(rest.xreplace(opaque))))
        shared = min(monomial.as_coeff_exponent(self.speed)[1] for monomial in monomials)
        reduced = Add(*(monomial / self.speed**shared for monomial in monomials))
        restored = reduced.xreplace({dummy: part for part, dummy in opaque.items()})
        return _Split(common * restored, plain.power + shared)

    def _is_divisible(self, formula: Expr) -> bool:
        vertical = formula.xreplace({self.speed: S.Zero})
        return not vertical.has(S.NaN, S.ComplexInfinity) and vanishes(vertical)


def _powers(term: _Split) -> dict[Expr, Expr]:
    factors = (factor.as_base_exp() for factor in Mul.make_args(term.regular))
    return {base: power for base, power in factors if power.is_Rational and not base.is_number}
