"""Names for the radicals and factors of a discrete Lagrangian, one for all shifts of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import attrs
from sympy import Add, Expr, Mul, S, Symbol, sqrt

from ivs_core.algebra.derivation import derivative_along
from ivs_core.discrete.stencil import Stencil, unused_name
from ivs_core.display.points import with_nearest_points
from ivs_core.formulas.indexed import name_parts, places, shifted
from ivs_core.formulas.names import canonical

LENGTH, DETERMINANT, SPACING, OTHER = "ℓ", "D", "K", "A"
_LETTERS = "ABCGHJMNRSTUW"


class Vocabulary:
    """Hands out names that are neither the user's nor in use."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._taken |= set(map(canonical, self._taken))

    def fresh(self, *choices: str) -> str:
        name = next((each for each in choices if each not in self._taken), choices[0])
        name = unused_name(name, self._taken)
        self._taken.add(name)
        return name


@attrs.frozen
class Definition:
    """`symbol` is the family's member with index 0. `value` may hold earlier definitions."""

    symbol: Symbol
    value: Expr

    def rate(self, shift: int, field: Mapping[Symbol, Expr]) -> Expr:
        """The derivative of one member along a field, with its name for its value."""
        symbol, value = shifted(self.symbol, shift), shifted(self.value, shift)
        if value.is_Pow and value.exp == S.Half:
            return Mul(S.Half, derivative_along(value.base, field), 1 / symbol)
        rate = derivative_along(value, field)
        return Add(*(_absorbed(term, value, symbol) for term in Add.make_args(rate)))


def through(
    definitions: Sequence[Definition], field: Mapping[Symbol, Expr], width: int
) -> dict[Symbol, Expr]:
    """The field, extended by the chain rule to the names on a stencil of `width` points."""
    extended = dict(field)
    for definition in definitions:
        for shift in range(width):
            extended[shifted(definition.symbol, shift)] = definition.rate(shift, extended)
    return extended


def abbreviate(
    expressions: Sequence[Expr], stencil: Stencil, spacing: Expr, vocabulary: Vocabulary
) -> tuple[list[Expr], list[Definition]]:
    """The expressions in names, and the definitions that they use. `spacing` is ι(Δx)."""
    spacing, *expressions = (with_nearest_points(e, stencil) for e in (spacing, *expressions))
    families = _Families(stencil.names)
    # The second pass knows a family also in the places that come before its discovery.
    for _ in range(2):
        if not (step := families.named(spacing)).is_Atom:
            families.add(step, SPACING)
        families.named.cache_clear()
        named = [families.named(expression) for expression in expressions]
        families.named.cache_clear()
    used = families.used_by(named)
    stems = _stems({name_parts(s)[0]: families.kinds[s] for s in used}, vocabulary)

    def spelt(expression: Expr) -> Expr:
        found = places(expression).items()
        return expression.xreplace({s: Symbol(f"{stems.get(n, n)}[{j}]") for s, (n, j) in found})

    return list(map(spelt, named)), [Definition(spelt(s), spelt(v)) for s, v in used.items()]


class _Families:
    """The families found so far, under provisional names."""

    def __init__(self, coordinates: Sequence[str]) -> None:
        self._ranks = {d + name: i for i, name in enumerate(coordinates) for d in ("", "Δ")}
        self._symbols: dict[Expr, Symbol] = {}
        self.kinds: dict[Symbol, str] = {}
        self.named = cache(self._named)

    def add(self, value: Expr, kind: str) -> Expr:
        first = _first_index(value)
        symbol = self._symbols.setdefault(shifted(value, -first), Symbol(f"#{len(self.kinds)}[0]"))
        self.kinds.setdefault(symbol, kind)
        return shifted(symbol, first)

    def used_by(self, expressions: Sequence[Expr]) -> dict[Symbol, Expr]:
        stems, used = {stem for stem, _ in places(*expressions).values()}, []
        for value, symbol in reversed(self._symbols.items()):
            if name_parts(symbol)[0] in stems:
                used.append((symbol, value))
                stems |= {stem for stem, _ in places(value).values()}
        return dict(reversed(used))

    def _known(self, total: Expr) -> Expr:
        """The sum, with the name that it or a part of it already has."""
        first = _first_index(total)
        value = shifted(total, -first)
        for form, sign, power in ((value, 1, 1), (-value, -1, 1), (sqrt(value), 1, 2)):
            if form in self._symbols:
                return sign * shifted(self._symbols[form], first) ** power
        for form, symbol in self._symbols.items():
            if form.is_Add and set(form.args) < set(value.args):
                return shifted(value - form + symbol, first)
        return total

    def _named(self, part: Expr) -> Expr:
        if not part.args or not places(part):
            return part
        if part.is_Pow and part.base.is_Add and part.exp.is_Rational and not part.exp.is_Integer:
            base = Add(*map(self.named, part.base.args))
            if _is_sum_of_squares(base):
                return self.add(sqrt(base), LENGTH) ** (2 * part.exp)
        parts = [self.named(each) for each in part.args]
        if part.is_Add:
            return self._known(Add(*parts))
        if not part.is_Mul:
            return part.func(*map(self._factor, parts))
        # Beside a name, a polynomial would repeat that name in each of its terms.
        if any(stem[0] == "#" for p in parts if not p.is_Add for stem, _ in places(p).values()):
            parts = [self._factor(p) if p.is_Add and p.is_polynomial() else p for p in parts]
        product = Mul(*parts)
        for value, symbol in self._symbols.items():
            product = _absorbed(product, value, symbol)
        return product

    def _factor(self, part: Expr) -> Expr:
        if not part.is_Add or not places(part):
            return part
        if len(part.args) == 2 and all(term.as_coeff_Mul()[1].is_Atom for term in part.args):
            return part
        if sign := self._orientation(part):
            return sign * self.add(sign * part, DETERMINANT)
        return self.add(part, OTHER)

    def _orientation(self, total: Expr) -> int:
        """±1 for ±(x[0]·u[1] − u[0]·x[1]) in any points or edges, and otherwise 0."""
        found = places(total)
        if len(found) != 4 or any(stem not in self._ranks for stem, _ in found.values()):
            return 0
        a, b, c, d = sorted(found, key=lambda s: (self._ranks[found[s][0]], found[s][1], s.name))
        return next((sign for sign in (1, -1) if sign * total == a * d - b * c), 0)


def _first_index(expression: Expr) -> int:
    return min((j for _, j in places(expression).values()), default=0)


def _is_sum_of_squares(total: Expr) -> bool:
    factors = (factor for term in total.args for factor in Mul.make_args(term))
    return total.is_Add and all(f.is_positive or f.as_base_exp()[1].is_even for f in factors)


def _absorbed(product: Expr, value: Expr, symbol: Symbol) -> Expr:
    """The product with `symbol` for the product `value`, if that leaves it fewer factors."""
    if not value.is_Mul:
        return product
    forms = (product * (symbol / value) ** power for power in (0, 1, -1, 2, -2))
    return min(forms, key=lambda form: len(Mul.make_args(form.as_coeff_Mul()[1])))


def _stems(kinds: Mapping[str, str], vocabulary: Vocabulary) -> dict[str, str]:
    """Several families of one kind are numbered, but a few of no special kind get letters."""
    totals, seen = Counter(kinds.values()), Counter[str]()
    stems = {}
    for provisional, kind in kinds.items():
        seen[kind] += 1
        if kind == OTHER and totals[kind] <= len(_LETTERS) // 2:
            stems[provisional] = vocabulary.fresh(*_LETTERS)
        else:
            number = seen[kind] if totals[kind] > 1 else ""
            stems[provisional] = vocabulary.fresh(f"{kind}{number}")
    return stems
