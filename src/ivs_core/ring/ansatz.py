"""Finds B from its total derivative, and proves it."""

from collections.abc import Iterator
from contextlib import suppress

import sympy

from ivs_core.calculus.divergence import antiderivative
from ivs_core.detection.variation import Variation
from ivs_core.ring.atoms import Ring
from ivs_core.ring.elimination import System
from ivs_core.ring.forms import (
    TAG,
    Form,
    OutOfReach,
    add,
    atoms_in,
    factors,
    monomial,
    scaled,
)

_ROUNDS = 6
_MAX_CANDIDATES = 600


def boundary_term(change: Form, variation: Variation) -> sympy.Expr | None:
    """A B in closed form whose total derivative is exactly `change`, if one is found."""
    for guess in _guesses(change, variation):
        if variation.vanishes(add(change, scaled(variation.ring.derivative(guess), -1))):
            return variation.ring.expression(guess)
    return None


def antiderivative_terms(form: Form, ring: Ring) -> set[int]:
    """The monomials whose total derivatives have a term in common with the form."""
    highest = ring.derivatives(ring.order).start
    allowed = [bool(atom.variables) and max(atom.variables) < highest for atom in ring.atoms]
    rates = [(i, ring.derivative({monomial(i): 1})) for i, ok in enumerate(allowed) if ok]
    constant_part = ring.constant_part()
    steps = {(i, term - constant_part(term)) for i, rate in rates for term in rate}
    needs = [(monomial(i) - step, [a for a, e in factors(step) if e > 0]) for i, step in steps]
    found = set()
    for term in {term - (term & TAG) - constant_part(term) for term in form}:
        present = atoms_in([term])
        for shift, atoms in needs:
            if present.issuperset(atoms) and all(
                atom < len(allowed) and allowed[atom] for atom, _ in factors(term + shift)
            ):
                found.add(term + shift)
    return found


def _guesses(change: Form, variation: Variation) -> Iterator[Form]:
    yield {}
    ring = variation.ring
    # Terms of DB can hide in sums that cancel or, on a manifold, be spelled otherwise.
    linear = [0, *map(monomial, range(1 + ring.dependents))]
    products = {a + b for a in linear for b in (linear if variation.manifold else linear[:2])}
    candidates = sorted(products, key=_simplest_first)
    wanted = change
    for _ in range(_ROUNDS):
        new = antiderivative_terms(wanted, ring).difference(candidates)
        candidates += sorted(new, key=_simplest_first)
        # The later a column, the sooner it is used: the simplest go last. The change is column 0.
        columns = dict(enumerate(reversed(candidates), 1))
        wanted = ring.derivative({term + tag: -1 for tag, term in columns.items()})
        system = System(ring)
        system.impose(variation.equations(add(change, wanted)))
        for solution in system.solutions([0]):
            del solution[0]
            yield add(*(scaled(variation.read(c), 1, columns[k]) for k, c in solution.items()))
        if not new or len(candidates) > _MAX_CANDIDATES:
            break
    # B may hold new functions, such as a logarithm.
    with suppress(OutOfReach):
        rate = ring.expression(change)
        found = antiderivative(rate, ring.jets, lambda f: variation.vanishes(variation.read(f)))
        if found is not None:
            yield variation.read(found)


def _simplest_first(term: int) -> tuple[int, int]:
    return sum(abs(exponent) for _, exponent in factors(term)), term
