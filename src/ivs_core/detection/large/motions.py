"""The translations, boosts and rotations of a large system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from sympy import Expr, S

from ivs_core.calculus.divergence import boundary_term
from ivs_core.calculus.generators import Symmetry
from ivs_core.detection.determining import Generator
from ivs_core.detection.large.axes import Axes, Axis
from ivs_core.detection.large.rates import Polynomial, Rates, accumulate, product
from ivs_core.detection.naming import components_of, name_generators
from ivs_core.detection.variation import Density
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.switches import switches_in

MOST_OF_A_KIND = 12  # Each has a component for every coordinate, so they must be few.


def rigid_motions(lagrangian: Density) -> list[Symmetry]:
    """Those among the candidates that are proved to be symmetries."""
    jets = lagrangian.jets
    axes = Axes([lagrangian.expression, *lagrangian.constraints], jets)
    families = [
        [[_shift(axis, by) for axis in partition] for partition in axes.partitions]
        for by in ((), (0,))
    ]
    families += [
        [[each] for each in _rotations(plane, axes.offsets)] for plane in _distinct(axes.planes())
    ]
    return _proved(lagrangian, families)


def translations(lagrangian: Density, axes: Iterable[Axis]) -> list[Symmetry]:
    """Those along the axes that are proved to be symmetries."""
    return _proved(lagrangian, [[[_shift(axis, ()) for axis in axes]]])


def _proved(lagrangian: Density, families: Sequence[Sequence[list[Generator]]]) -> list[Symmetry]:
    """In each family the first tier counts, and later ones only for other coordinates."""
    jets = lagrangian.jets
    proof = _Proof(lagrangian, [each for family in families for tier in family for each in tier])
    proved: list[Generator] = []
    for family in families:
        taken: set[int] = set()
        for tier in family:
            held = [g for g in tier if taken.isdisjoint(a for a, _ in g) and proof.holds(g)]
            if len(held) <= MOST_OF_A_KIND:
                proved += held
                taken.update(a for generator in held for a, _ in generator)
    originals = {frozenset(generator): generator for generator in proved}
    found = []
    for name, generator in name_generators(proved, jets.names).items():
        original, slot = originals[frozenset(generator)], next(iter(generator))
        if (boundary := proof.boundary(original, generator[slot] / original[slot])) is not None:
            found.append(Symmetry(name, components_of(generator, jets), boundary))
    return found


def _shift(axis: Axis, by: tuple[int, ...]) -> Generator:
    return {(a, by): S.One for a in axis}


def _distinct(planes: Iterable[tuple[Axis, Axis]]) -> Iterator[tuple[Axis, Axis]]:
    """With no pair of coordinates in two of them, their rotations are independent."""
    turned: set[tuple[int, int]] = set()
    for plane in planes:
        if turned.isdisjoint(pairs := list(zip(*plane, strict=True))):
            turned.update(pairs)
            yield plane


def _rotations(plane: tuple[Axis, Axis], offsets: Sequence[Expr]) -> list[Generator]:
    """About the origin, and with the offsets."""
    turn: Generator = {}
    shift: Generator = {}
    for a, b in zip(*plane, strict=True):
        turn[a, (b,)], turn[b, (a,)] = S.One, S.NegativeOne
        shift[a, ()], shift[b, ()] = offsets[b], -offsets[a]
    shift = {slot: value for slot, value in shift.items() if value is not S.Zero}
    return [turn, turn | shift] if shift else [turn]


class _Proof:
    """Which of some affine generators with ξ = 0 change the Lagrangian by a total derivative."""

    def __init__(self, lagrangian: Density, generators: Iterable[Generator]) -> None:
        jets = self._jets = lagrangian.jets
        self._count, order = len(jets.dependent), max(jets.order_of(lagrangian.expression), 1)
        self._rates = rates = Rates(jets, order)
        self._tags: dict[frozenset[object], int] = {}
        for generator in generators:
            if (key := frozenset(generator)) not in self._tags:
                self._tags[key] = -1 - len(self._tags)
                self._prolong(generator, self._tags[key], order)
        self._broken = {m[0] for each in lagrangian.constraints for m in rates.rate(each)}
        self._changes: dict[int, Polynomial] = defaultdict(dict)
        for monomial, value in rates.rate(lagrangian.expression).items():
            self._changes[monomial[0]][monomial[1:]] = value
        self._integrated: dict[int, tuple[Polynomial, Polynomial]] = {}

    def _prolong(self, generator: Generator, tag: int, order: int) -> None:
        field, count = self._rates.field, self._count
        for (a, by), value in generator.items():
            term = product({(tag, *by): 1}, self._rates.value(value))
            accumulate(field.setdefault(a, {}), term)
            for k in range(1, order + 1):
                if by == (0,) and k == 1:
                    field.setdefault(a + count, {})[tag,] = value.p
                elif any(by):
                    field.setdefault(a + k * count, {})[tag, by[0] + k * count] = value.p

    def holds(self, generator: Generator) -> bool:
        """Whether the change is the rate of a polynomial, but for a function of x alone."""
        rates, count, tag = self._rates, self._count, self._tags[frozenset(generator)]
        if tag in self._broken:
            return False
        change, boundary = self._changes[tag], dict[tuple[int, ...], int | Fraction]()
        for monomial, value in change.items():
            jet = [atom for atom in monomial if 0 < atom < rates.jet_count]
            others = [atom for atom in monomial if atom >= rates.jet_count]
            if not all(map(rates.is_constant if jet else rates.is_of_x_alone, others)):
                return False
            # The homotopy formula: B's terms are those in one velocity, with u for u_x.
            if jet and count < jet[-1] <= 2 * count and all(a <= count for a in jet[:-1]):
                lowered = tuple(sorted(a - count if a == jet[-1] else a for a in monomial))
                accumulate(boundary, {lowered: Fraction(value, len(jet)) if jet[1:] else value})
        rest = dict(change)
        for monomial, value in boundary.items():
            for k, atom in enumerate(monomial):
                if atom <= count:
                    rate = (*monomial[:k], *([atom + count] if atom else []), *monomial[k + 1 :])
                    accumulate(rest, {tuple(sorted(rate)): -value})
        self._integrated[tag] = boundary, rest
        return all(rates.is_of_x_alone(atom) for monomial in rest for atom in monomial)

    def boundary(self, generator: Generator, sign: Expr) -> Expr | None:
        """The B of a generator that holds, times a sign; None if it has no closed form."""
        parts = self._integrated[self._tags[frozenset(generator)]]
        boundary, rest = (self._rates.expression(product({(): sign.p}, each)) for each in parts)
        if rest is S.Zero:
            return boundary
        alone = JetSpace(self._jets.independent, ())
        integral = None if switches_in([rest]) else boundary_term(rest, alone)
        return None if integral is None else boundary + integral
