"""Normal forms on the zero set of holonomic constraints."""

from collections.abc import Sequence
from functools import cache

import sympy
from sympy.polys.groebnertools import groebner
from sympy.polys.orderings import grevlex
from sympy.polys.rings import PolyElement, PolyRing

from ivs_core.algebra.work import VISIT, spend
from ivs_core.ring.constants import ExactField
from ivs_core.ring.forms import (
    Form,
    Projection,
    accumulate,
    add,
    atoms_in,
    exponent_of,
    factors,
    monomial,
    scaled,
)
from ivs_core.ring.reader import Reader


class Manifold:
    """Rewrites forms by the relations. With a Gröbner basis, all that vanish there become zero.

    Without one (`complete=False`) the rewriting is still true, but may leave a zero unnoticed.
    """

    def __init__(self, relations: Sequence[Form], reader: Reader, complete: bool) -> None:
        ring = self._ring = reader.ring
        relations = list(relations)
        atoms = atoms_in(term for relation in relations for term in relation)
        for i, atom in reversed(list(enumerate(ring.atoms))):
            if i in atoms and atom.degree and atom.variables:
                relations.append(add({monomial(i, atom.degree): -1}, atom.base))
                atoms |= atoms_in(atom.base)
        self.atoms = sorted((i for i in atoms if ring.atoms[i].variables), reverse=True)
        field = ExactField(ring, atoms.difference(self.atoms))
        names = [sympy.Dummy() for _ in self.atoms]
        # Functions of x alone rank last, so that a moving constraint is no harder than one at rest.
        self.atoms.sort(key=lambda i: ring.atoms[i].variables == {0})
        cut = sum(ring.atoms[i].variables != {0} for i in self.atoms)

        @cache
        def key(exponents: tuple[int, ...]) -> object:
            return grevlex(exponents[:cut]), grevlex(exponents[cut:])

        def order(exponents: tuple[int, ...]) -> object:
            # Each step of Buchberger's algorithm looks for a leading term, and is counted here.
            spend(VISIT)
            return key(exponents)

        polynomials = PolyRing(names, field.domain, order)
        basis = [self._polynomial(relation, polynomials, field) for relation in relations]
        basis = [polynomial.monic() for polynomial in basis if polynomial]
        self._rules: list[tuple[int, list[tuple[int, int]], Form]] = []
        for polynomial in groebner(basis, polynomials) if complete else basis:
            (head, _), *tail = polynomial.terms()
            replacement: Form = {}
            for exponents, value in tail:
                accumulate(replacement, reader(field.expression(value)), self._pack(exponents), -1)
            self._rules.append((self._pack(head), factors(self._pack(head)), replacement))
        self._normal: dict[int, Form] = {}

    def reduce(self, form: Form) -> Form:
        """The normal form of a multiple of this form."""
        own = Projection(self.atoms, len(self._ring.atoms))
        result: Form = {}
        for term, coefficient in self._without_poles(form).items():
            part = own(term)
            accumulate(result, self._normal_form(part, own), term - part, coefficient)
        return result

    def _normal_form(self, term: int, own: Projection) -> Form:
        if term not in self._normal:
            exponents = dict(factors(term))
            result: Form = {term: 1}
            for head, needed, replacement in self._rules:
                if all(exponents.get(atom, 0) >= e for atom, e in needed):
                    result = {}
                    for new, coefficient in replacement.items():
                        part = own(new)
                        normal = self._normal_form(term - head + part, own)
                        accumulate(result, normal, new - part, coefficient)
                    break
            self._normal[term] = result
        return self._normal[term]

    def _without_poles(self, form: Form) -> Form:
        lowest = dict.fromkeys(self.atoms, 0)
        for part in set(map(Projection(self.atoms, len(self._ring.atoms)), form)):
            for atom, exponent in factors(part):
                lowest[atom] = min(lowest[atom], exponent)
        return scaled(form, 1, -self._pack(list(lowest.values())))

    def _pack(self, exponents: Sequence[int]) -> int:
        return sum(map(monomial, self.atoms, exponents))

    def _polynomial(self, form: Form, polynomials: PolyRing, field: ExactField) -> PolyElement:
        result = polynomials.zero
        for term, coefficient in self._without_poles(form).items():
            exponents = tuple(exponent_of(term, atom) for atom in self.atoms)
            value = field.value({term - self._pack(exponents): coefficient})
            result += polynomials.term_new(exponents, value)
        return result
