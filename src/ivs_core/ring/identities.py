"""Splits "this form is zero everywhere" into linear equations with constant coefficients.

Each step rewrites by a true identity or multiplies by a function that is not zero. So a solution
of the equations always makes the form vanish. The steps aim at monomials that are linearly
independent functions, so that no solution is lost either.
"""

from collections import defaultdict
from fractions import Fraction

from ivs_core.algebra.work import spend
from ivs_core.ring.atoms import Ring
from ivs_core.ring.forms import (
    TAG,
    Form,
    Projection,
    accumulate,
    atoms_in,
    exponent_of,
    factors,
    monomial,
    number,
    power,
    scaled,
)
from ivs_core.ring.manifold import Manifold

# An equation: for each unknown, its coefficient, a form in constants only.
Row = dict[int, Form]


def equations(form: Form, ring: Ring, manifold: Manifold | None, complete: bool) -> list[Row]:
    """The equations for the unknowns in a form's tags under which it vanishes on the manifold.

    Unless `complete`, terms whose denominators hold different variables must vanish apart. That
    is much cheaper, and can lose solutions.
    """
    if not form:
        return []
    spend(4 * len(form))
    constant_part = ring.constant_part()
    roots = [i for i, atom in enumerate(ring.atoms) if atom.degree and atom.variables]
    root_part = Projection(roots, len(ring.atoms))
    rows: list[Row] = []
    for whole in _independent_parts(form, ring, roots, manifold):
        if complete:
            parts = [whole] if manifold else _partial_fractions(whole, ring, root_part)
        else:
            parts = _by_denominator(whole, ring, root_part)
        for part in parts:
            part = _without_denominators(part, ring, root_part)
            spend(6 * len(part))
            by_function: dict[int, Row] = defaultdict(dict)
            for term, coefficient in (manifold.reduce(part) if manifold else part).items():
                unknown, constant = term & TAG, constant_part(term)
                row = by_function[term - unknown - constant]
                row.setdefault(unknown, {})[constant] = coefficient
            rows += by_function.values()
    return rows


def _independent_parts(
    form: Form, ring: Ring, roots: list[int], manifold: Manifold | None
) -> list[Form]:
    """Terms with different irrational factors cannot cancel, and need no common denominator."""
    if not roots:
        return [form]
    related = atoms_in(term for root in roots for term in ring.atoms[root].base)
    related |= set(manifold.atoms if manifold else ())
    functions = range(ring.variable_count, len(ring.atoms))
    free = Projection(
        (i for i in functions if i not in related and ring.atoms[i].variables), len(ring.atoms)
    )
    kinds: dict[int, int] = {}
    parts: dict[int, Form] = defaultdict(dict)
    for term, coefficient in form.items():
        factor = free(term)
        if factor not in kinds:
            kinds[factor] = sum(
                monomial(atom, e % degree if (degree := ring.atoms[atom].degree) else e)
                for atom, e in factors(factor)
            )
        parts[kinds[factor]][term] = coefficient
    return list(parts.values())


def _by_denominator(form: Form, ring: Ring, root_part: Projection) -> list[Form]:
    parts: dict[frozenset[int], Form] = defaultdict(dict)
    for term, coefficient in form.items():
        poles = (ring.atoms[atom].variables for atom, e in factors(root_part(term)) if e < 0)
        parts[frozenset().union(*poles)][term] = coefficient
    return list(parts.values())


def _partial_fractions(form: Form, ring: Ring, root_part: Projection) -> list[Form]:
    """Parts the poles of a sum over pairs, whose common denominator would be enormous."""
    poles = {
        part: [atom for atom, e in factors(part) if e < 0] for part in set(map(root_part, form))
    }
    denominators = sorted({atom for atoms in poles.values() for atom in atoms})
    if len(denominators) < 3:
        return [form]
    shared = {atom for atoms in poles.values() if len(atoms) > 1 for atom in atoms}
    supports = [ring.atoms[atom].variables for atom in denominators]
    parts, rest = [], dict(form)
    for atom in denominators:
        base = ring.atoms[atom].base
        alone = atom not in shared and supports.count(ring.atoms[atom].variables) == 1
        if alone and not any(map(root_part, base)):
            polar = {t: rest.pop(t) for t in list(rest) if atom in poles.get(root_part(t), ())}
            remainder, quotient = _divide(polar, atom, ring)
            parts.append(remainder)
            accumulate(rest, quotient)
    return [*parts, rest]


def _divide(form: Form, root: int, ring: Ring) -> tuple[Form, Form]:
    """The part of a form with a true pole where the root's base vanishes, and the rest."""
    base, degree = ring.atoms[root].base, ring.atoms[root].degree
    constant_part = ring.constant_part()
    leading = max(term - constant_part(term) for term in base)
    heads = [term for term in base if term - constant_part(term) == leading]
    needed = factors(leading)
    own = Projection(atoms_in(term - constant_part(term) for term in base), len(ring.atoms))
    laurent = any(e < 0 for part in set(map(own, [*base, *form])) for _, e in factors(part))
    if len(heads) > 1 or laurent:
        return {}, form
    # The leading monomial is root**degree less the other terms of the base.
    rule = scaled(base, -1)
    del rule[heads[0]]
    rule[monomial(root, degree)] = 1
    rule = scaled(rule, number(1 / Fraction(base[heads[0]])), -heads[0])
    remainder: Form = {}
    quotient: Form = {}
    while form:
        rewritten: Form = {}
        for term, coefficient in form.items():
            if exponent_of(term, root) >= 0:
                accumulate(quotient, {term: coefficient})
            elif all(exponent_of(term, atom) >= e for atom, e in needed):
                accumulate(rewritten, rule, term, coefficient)
            else:
                accumulate(remainder, {term: coefficient})
        form = rewritten
    return remainder, quotient


def _without_denominators(form: Form, ring: Ring, root_part: Projection) -> Form:
    """A multiple of the form in which each root's exponent lies in [0, degree)."""
    done = len(ring.atoms)
    # A base holds earlier atoms only, so the last root goes first.
    while pending := [atom for atom in atoms_in(set(map(root_part, form))) if atom < done]:
        done = max(pending)
        root = ring.atoms[done]
        spend(4 * len(form))
        by_exponent: dict[int, Form] = defaultdict(dict)
        for term, coefficient in form.items():
            by_exponent[exponent_of(term, done)][term] = coefficient
        lowest = min(by_exponent)
        form = {}
        for exponent, terms in by_exponent.items():
            whole, left = divmod(exponent - lowest, root.degree)
            for term, coefficient in power(root.base, whole).items():
                accumulate(form, terms, term + monomial(done, left - exponent), coefficient)
    return form
