"""The determining equations for generators with polynomial components, and their solution."""

from itertools import combinations_with_replacement
from math import comb

import sympy

from ivs_core.calculus.detection.boundary import antiderivative_terms
from ivs_core.calculus.detection.elimination import System
from ivs_core.calculus.detection.forms import (
    MAX_TERMS,
    TAG,
    Form,
    OutOfReach,
    Projection,
    accumulate,
    add,
    monomial,
    scaled,
)
from ivs_core.calculus.detection.ring import Ring
from ivs_core.calculus.detection.variation import Variation

# One term of a generator: its component (0 for ξ), and the coordinates whose product it holds.
Slot = tuple[int, tuple[int, ...]]
Generator = dict[Slot, sympy.Expr]


def solve_for_generators(variation: Variation, degree: int) -> list[Generator]:
    """The reduced basis of the generators that change L by a total derivative."""
    slots = _slots(variation, degree)
    system = System(variation.ring)
    if variation.manifold:
        _impose_on_manifold(system, variation, slots)
    else:
        system.impose(variation.equations(_killing_form(variation, slots)))
        _impose_euler(system, variation, slots)
    return [
        {slots[unknown]: value for unknown, value in solution.items() if unknown < len(slots)}
        for solution in system.solutions(range(len(slots)))
    ]


def _product(coordinates: tuple[int, ...]) -> int:
    return sum(map(monomial, coordinates))


def _slots(variation: Variation, degree: int) -> list[Slot]:
    """The unknowns, the least welcome first.

    A vector of the reduced basis has nothing before its leading slot. So those with constant ξ
    span all such, and likewise the affine ones among them, and the translations.
    """
    size = 1 + variation.ring.dependents
    if size * comb(size + degree, degree) > MAX_TERMS // 4:
        raise OutOfReach("there are too many unknowns")
    products = [p for d in range(degree + 1) for p in combinations_with_replacement(range(size), d)]
    if variation.manifold:
        # Leave out each product that equals a sum of earlier ones there: then no generator is zero.
        last_first = products[::-1]
        relations = System(variation.ring)
        relations.impose(
            variation.equations({_product(p) + tag: 1 for tag, p in enumerate(last_first)})
        )
        redundant = {last_first[min(s)] for s in relations.solutions(range(len(products)))}
        products = [p for p in products if p not in redundant]
    slots = [(a, p) for a in range(size) for p in products]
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
    curved = _CurvedPart(ring)
    parts: dict[tuple[int, int, int], Form] = {}
    total: Form = {}
    for tag, (a, product) in enumerate(slots):
        for k, place, motion, count in rates[product]:
            if (a, k, motion) not in parts:
                parts[a, k, motion] = curved(scaled(variation.weights[a][k], 1, motion))
            accumulate(total, parts[a, k, motion], place + tag, count)
    return total


class _CurvedPart:
    """Applies Θ(Θ − 1), where Θ = Σ w ∂/∂w over the highest derivatives w: zero if affine."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        self._highest = frozenset(ring.derivatives(ring.order))
        self._count = 0

    def __call__(self, form: Form) -> Form:
        once = self._theta(form)
        return self._theta(add(once, scaled(form, -1)))

    def _theta(self, form: Form) -> Form:
        ring = self._ring
        if self._count != len(ring.atoms):
            self._count = len(ring.atoms)
            self._moving = ring.projection(lambda atom: bool(atom.variables & self._highest))
        result: Form = {}
        for term, coefficient in form.items():
            part = self._moving(term)
            for w in sorted(ring.variables_of({part: 1}) & self._highest):
                rate = ring.derivative({part: 1}, w)
                accumulate(result, rate, term - part + monomial(w), coefficient)
        return result


def _general_generator(system: System, variation: Variation, slots: list[Slot]) -> list[Form]:
    generator: list[Form] = [{} for _ in variation.weights]
    for tag, (a, product) in enumerate(slots):
        if system.alive(tag):
            generator[a][_product(product) + tag] = 1
    return generator


def _impose_euler(system: System, variation: Variation, slots: list[Slot]) -> None:
    """A form is a total derivative if and only if its Euler–Lagrange expressions vanish."""
    ring = variation.ring
    change = variation.of_lagrangian(_general_generator(system, variation, slots))
    for a in ring.derivatives(0):
        change = {term: value for term, value in change.items() if system.alive(term & TAG)}
        euler: Form = {}
        for k in range(ring.order, -1, -1):
            partial = ring.derivative(change, a + k * ring.dependents)
            euler = add(partial, scaled(ring.derivative(euler), -1))
        system.impose(variation.equations(euler))


def _impose_on_manifold(system: System, variation: Variation, slots: list[Slot]) -> None:
    """Tangency, then invariance. The Euler operator does not apply, so B's terms are unknowns."""
    ring = variation.ring
    for change in variation.of_constraints(_general_generator(system, variation, slots)):
        system.impose(variation.equations(change))
    change = variation.of_lagrangian(_general_generator(system, variation, slots))
    terms = antiderivative_terms(change, ring) | {_product(product) for _, product in slots}
    boundary: Form = {term + tag: 1 for tag, term in enumerate(sorted(terms), len(slots))}
    system.impose(variation.equations(add(change, ring.derivative(boundary))))
