"""Integration by undetermined coefficients, in the manner of Risch and Norman."""

from collections.abc import Iterable

import sympy

from ivs_core.algebra.work import VISIT, spend
from ivs_core.ring.atoms import Ring
from ivs_core.ring.calculator import Calculator
from ivs_core.ring.elimination import System
from ivs_core.ring.forms import (
    TAG,
    Form,
    add,
    atoms_in,
    factors,
    monomial,
    scaled,
)

_ROUNDS = 6
_MAX_CANDIDATES = 600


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
        spend(VISIT * len(needs))
        present = atoms_in([term])
        for shift, atoms in needs:
            if present.issuperset(atoms) and all(
                atom < len(allowed) and allowed[atom] for atom, _ in factors(term + shift)
            ):
                found.add(term + shift)
    return found


def by_ansatz(rate: Form, calculator: Calculator, seeds: Iterable[int] = ()) -> sympy.Expr | None:
    """A formula in the ring's atoms whose total derivative is exactly `rate`, if one is found."""
    ring = calculator.ring
    if calculator.vanishes(rate):
        return sympy.S.Zero
    # Terms of the rate can hide in sums that cancel or, on a manifold, be spelled otherwise.
    linear = [0, *map(monomial, range(1 + ring.dependents))]
    products = {a + b for a in linear for b in (linear if calculator.manifold else linear[:2])}
    candidates = sorted(products.union(seeds), key=_simplest_first)
    wanted = rate
    for _ in range(_ROUNDS):
        new = antiderivative_terms(wanted, ring).difference(candidates)
        candidates += sorted(new, key=_simplest_first)
        # The later a column, the sooner it is used: the simplest go last. The rate is column 0.
        columns = dict(enumerate(reversed(candidates), 1))
        wanted = ring.derivative({term + tag: -1 for tag, term in columns.items()})
        system = System(ring)
        system.impose(calculator.equations(add(rate, wanted)))
        for solution in system.solutions([0]):
            del solution[0]
            found = add(*(scaled(calculator.read(c), 1, columns[k]) for k, c in solution.items()))
            if calculator.vanishes(add(rate, scaled(ring.derivative(found), -1))):
                return ring.expression(found)
        if not new or len(candidates) > _MAX_CANDIDATES:
            break
    return None


def _simplest_first(term: int) -> tuple[int, int]:
    return sum(abs(exponent) for _, exponent in factors(term)), term
