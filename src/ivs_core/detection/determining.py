"""The determining equations for generators with polynomial components, and their solution."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import combinations_with_replacement
from math import comb

import sympy

from ivs_core.algebra.work import spend
from ivs_core.detection.variation import Variation
from ivs_core.ring.ansatz import antiderivative_terms
from ivs_core.ring.elimination import System
from ivs_core.ring.forms import (
    TAG,
    Form,
    OutOfReach,
    Projection,
    accumulate,
    add,
    factors,
    monomial,
    scaled,
)
from ivs_core.ring.identities import Row

_MAX_UNKNOWNS = 70_000
_LARGE_SYSTEM = 12  # dependent variables
_FEW_LEFT = 20  # free unknowns

# One term of a generator: its component (0 for ξ), and the coordinates whose product it holds.
Slot = tuple[int, tuple[int, ...]]
Generator = dict[Slot, sympy.Expr]


def solve_for_generators(variation: Variation, slots: list[Slot]) -> Iterator[list[Generator]]:
    """Reduced bases that span the generators that change L by a total derivative.

    The last spans no more. One before it may: it spares the remaining equations of a large system
    if all its members prove to be symmetries.
    """
    system = System(variation.ring)
    if variation.manifold:
        _impose_on_manifold(system, variation, slots)
    else:
        system.impose(variation.equations(_killing_form(variation, slots)))
        ranks, guessed = [system.rank], variation.ring.dependents < _LARGE_SYSTEM
        for rows in _euler_equations(system, variation, slots):
            system.impose(rows)
            ranks.append(system.rank)
            settled = ranks[-3:] == [system.rank] * 3 and len(slots) - system.rank <= _FEW_LEFT
            if settled and not guessed:
                guessed = True
                yield _basis(system.copy(), slots)
    yield _basis(system, slots)


def reduced_basis(variation: Variation, generators: list[Generator]) -> list[Generator]:
    """The basis that `solve_for_generators` gives if the symmetries are the span of these."""
    slots = in_order({slot for generator in generators for slot in generator})
    rows: dict[Slot, Row] = {slot: {tag: {0: -1}} for tag, slot in enumerate(slots)}
    for weight, generator in enumerate(generators, len(slots)):
        for slot, value in generator.items():
            rows[slot][weight] = variation.read(value)
    system = System(variation.ring)
    system.impose(list(rows.values()))
    return _basis(system, slots)


def _basis(system: System, slots: list[Slot]) -> list[Generator]:
    basis = {min(vector): vector for vector in system.solutions(range(len(slots)))}
    # Elimination can mix a rotation with other generators. Each takes back the place it leads.
    linear = [tag for tag in basis if slots[tag][0] and slots[tag][1] not in ((), (0,))]
    if linear:
        system.impose(_rigid_motion(system, slots))
        basis |= {min(vector): vector for vector in system.solutions(linear)}
    return [
        {slots[unknown]: value for unknown, value in vector.items() if unknown < len(slots)}
        for vector in basis.values()
    ]


def _rigid_motion(system: System, slots: list[Slot]) -> list[Row]:
    """Equations under which the part of a generator that is linear in u is antisymmetric."""
    tags = {slot: tag for tag, slot in enumerate(slots) if system.alive(tag)}
    rows: list[Row] = []
    for (a, product), tag in tags.items():
        if len(product) == 1 and a and product[0]:
            rows.append({tag: {0: 1}, tags.get((product[0], (a,)), tag): {0: 1}})
        elif any(product):
            rows.append({tag: {0: 1}})
    return rows


def _product(coordinates: tuple[int, ...]) -> int:
    return sum(map(monomial, coordinates))


def slots_up_to(degree: int, size: int, variation: Variation | None = None) -> list[Slot]:
    """The unknowns for so many coordinates, in order."""
    if size * comb(size + degree, degree) > _MAX_UNKNOWNS:
        raise OutOfReach("there are too many unknowns")
    products = [p for d in range(degree + 1) for p in combinations_with_replacement(range(size), d)]
    if variation and variation.manifold:
        # Leave out each product that equals a sum of earlier ones there: then no generator is zero.
        last_first = products[::-1]
        relations = System(variation.ring)
        relations.impose(
            variation.equations({_product(p) + tag: 1 for tag, p in enumerate(last_first)})
        )
        redundant = {last_first[min(s)] for s in relations.solutions(range(len(products)))}
        products = [p for p in products if p not in redundant]
    return in_order((a, p) for a in range(size) for p in products)


def in_order(slots: Iterable[Slot]) -> list[Slot]:
    """The least welcome first.

    A vector of the reduced basis has nothing before its leading slot. So those with constant ξ
    span all such, and likewise the affine ones among them, and the translations.
    """
    return sorted(slots, key=lambda s: (bool(s[0] or not s[1]), -len(s[1]), s))


def _killing_form(variation: Variation, slots: list[Slot]) -> Form:
    """What must vanish for the variation to be affine in the highest derivatives, as DB is.

    The potential has no part in this, so it is cheap, and it leaves few unknowns alive.
    """
    ring = variation.ring
    point = Projection(range(1 + ring.dependents), ring.variable_count)
    # The terms of Dᵏ(product): k, the factor in the coordinates, that in the derivatives, a number.
    rates = {
        product: [
            (k, point(term), term - point(term), count)
            for k, rate in enumerate(variation.prolonged({_product(product): 1}))
            for term, count in rate.items()
        ]
        for product in {product for _, product in slots}
    }
    curved = _curved_part(variation)
    parts: dict[tuple[int, int, int], Form] = {}
    total: Form = {}
    for tag, (a, product) in enumerate(slots):
        for k, place, motion, count in rates[product]:
            if (a, k, motion) not in parts:
                parts[a, k, motion] = curved(scaled(variation.weights[a][k], 1, motion))
            accumulate(total, parts[a, k, motion], place + tag, count)
    return total


def _curved_part(variation: Variation) -> Callable[[Form], Form]:
    """Θ(Θ − 1), where Θ = Σ w ∂/∂w over the highest derivatives w. It is zero on affine forms."""
    ring = variation.ring
    highest = frozenset(ring.derivatives(ring.order))

    @cache
    def moving_part(atom_count: int) -> Projection:
        moving = (i for i in range(atom_count) if ring.atoms[i].variables & highest)
        return Projection(moving, atom_count)

    @cache
    def relative_rate(part: int) -> Form:
        variables = sorted(ring.variables_of({part: 1}) & highest)
        return add(
            *(scaled(ring.derivative({part: 1}, w), 1, monomial(w) - part) for w in variables)
        )

    def theta(form: Form) -> Form:
        moving = moving_part(len(ring.atoms))
        result: Form = {}
        for term, coefficient in form.items():
            accumulate(result, relative_rate(moving(term)), term, coefficient)
        return result

    return lambda form: theta(add(theta(form), scaled(form, -1)))


def _general_generator(system: System, variation: Variation, slots: list[Slot]) -> list[Form]:
    generator: list[Form] = [{} for _ in variation.weights]
    for tag, (a, product) in enumerate(slots):
        if system.alive(tag):
            generator[a][_product(product) + tag] = 1
    return generator


def _euler_equations(
    system: System, variation: Variation, slots: list[Slot]
) -> Iterator[list[Row]]:
    """A form is a total derivative if and only if its Euler–Lagrange expressions vanish."""
    ring = variation.ring
    change = variation.of_lagrangian(_general_generator(system, variation, slots))
    # Each Euler expression sees only the terms that hold its variable: few, in a large system.
    moved = [{(v - 1) % ring.dependents + 1 for v in atom.variables if v} for atom in ring.atoms]
    terms: dict[int, list[int]] = defaultdict(list)
    spend(3 * len(change))
    for term in change:
        for a in set().union(*(moved[atom] for atom, _ in factors(term))):
            terms[a].append(term)
    for a in range(1, 1 + ring.dependents):
        spend(len(terms[a]) / 2)
        part = {term: change[term] for term in terms[a] if system.alive(term & TAG)}
        euler: Form = {}
        for k in range(ring.order, -1, -1):
            partial = ring.derivative(part, a + k * ring.dependents)
            euler = add(partial, scaled(ring.derivative(euler), -1))
        yield variation.equations(euler)


def _impose_on_manifold(system: System, variation: Variation, slots: list[Slot]) -> None:
    """Tangency, then invariance. The Euler operator does not apply, so B's terms are unknowns."""
    ring = variation.ring
    for change in variation.of_constraints(_general_generator(system, variation, slots)):
        system.impose(variation.equations(change))
    change = variation.of_lagrangian(_general_generator(system, variation, slots))
    terms = antiderivative_terms(change, ring) | {_product(product) for _, product in slots}
    boundary: Form = {term + tag: 1 for tag, term in enumerate(sorted(terms), len(slots))}
    system.impose(variation.equations(add(change, ring.derivative(boundary))))
