"""Two fields for the constants of a ring: residues to search in, and exact values to answer in."""

import random
from collections.abc import Iterable
from itertools import count
from math import prod
from typing import Any

import sympy
from sympy.ntheory import nthroot_mod

from ivs_core.algebra.work import BUILD, VISIT, spend
from ivs_core.ring.atoms import Ring
from ivs_core.ring.forms import Form, atoms_in, factors


def _with_bases(ring: Ring, atoms: Iterable[int]) -> list[int]:
    """The atoms, and all that occur in the bases of the roots among them."""
    found = set(atoms)
    for atom in reversed(range(len(ring.atoms))):
        if atom in found:
            found |= atoms_in(ring.atoms[atom].base)
    return sorted(found)


class Residues:
    """Integers modulo a large prime, with seeded values for the constants that obey their roots."""

    def __init__(self, ring: Ring, atoms: Iterable[int]) -> None:
        self._ring = ring
        self._random = random.Random(0)
        self._values: dict[int, int] = {}
        self._monomials: dict[tuple[int, int], int] = {}
        self.atoms = _with_bases(ring, atoms)
        # By quadratic reciprocity, n is a square modulo each prime of the form 8kn + 1.
        bases = [ring.atoms[atom].base for atom in self.atoms]
        step = 8 * prod(abs(base[0].numerator) for base in bases if list(base) == [0])
        primes = filter(sympy.isprime, count(step * (2**61 // step + 1) + 1, step))
        self._prime = next(primes)
        while (failed := self._assign()) is not None:
            # A base has no root: draw again what it depends on or, for a number, the prime.
            causes = _with_bases(ring, [failed])
            if all(ring.atoms[atom].degree for atom in causes):
                self._prime = next(primes)
            self._values = {
                atom: value
                for atom, value in self._values.items()
                if atom not in causes and not ring.atoms[atom].degree
            }

    def _assign(self) -> int | None:
        """Give each constant a value, or return the first root that has none."""
        spend(BUILD * len(self.atoms))
        self._monomials.clear()
        for index in self.atoms:
            atom = self._ring.atoms[index]
            if not atom.degree:
                self._values.setdefault(index, self._random.randrange(1, self._prime))
                continue
            base = self.value(atom.base)
            root = base if atom.degree == 1 else nthroot_mod(base, atom.degree, self._prime)
            if root is None:
                return index
            self._values[index] = int(root)
        return None

    def value(self, form: Form) -> int:
        spend(3 * len(form))
        total = 0
        for term, coefficient in form.items():
            key = term, coefficient.denominator
            if key not in self._monomials:
                value = self.inverse(coefficient.denominator)
                for atom, exponent in factors(term):
                    value = value * pow(self._values[atom], exponent, self._prime) % self._prime
                self._monomials[key] = value
            total += coefficient.numerator * self._monomials[key]
        return total % self._prime

    def inverse(self, value: int) -> int:
        return pow(value, -1, self._prime)

    def normal(self, value: int) -> int:
        return value % self._prime


class ExactField:
    """Rational functions of the constants, with powers of roots reduced so that zero shows."""

    def __init__(self, ring: Ring, atoms: Iterable[int]) -> None:
        used = _with_bases(ring, atoms)
        symbols = {atom: sympy.Dummy() for atom in used if ring.atoms[atom].degree != 1}
        self._meanings = {symbol: ring.atoms[atom].expression for atom, symbol in symbols.items()}
        self.domain = sympy.QQ.frac_field(*symbols.values()) if symbols else sympy.QQ
        self.one = self.domain.one
        self._values = dict(zip(symbols, self.domain.gens, strict=True)) if symbols else {}
        self._roots: list[tuple[int, int, Any]] = []
        for atom in used:
            degree, base = ring.atoms[atom].degree, ring.atoms[atom].base
            if degree == 1:
                self._values[atom] = self.value(base)
            elif degree:
                self._roots.insert(0, (list(symbols).index(atom), degree, self.value(base)))

    def value(self, form: Form) -> Any:
        total = self.domain.zero
        for term, coefficient in form.items():
            value = self.one * sympy.QQ(coefficient.numerator, coefficient.denominator)
            for atom, exponent in factors(term):
                value *= self._values[atom] ** exponent
            total = self._paid(total + value)
        return self.normal(total)

    def inverse(self, value: Any) -> Any:
        return self.one / value

    def normal(self, value: Any) -> Any:
        self._paid(value)
        for root in self._roots:
            if max(value.numer.degree(root[0]), value.denom.degree(root[0])) >= root[1]:
                value = self._lowered(value.numer, *root) / self._lowered(value.denom, *root)
        return value

    def _paid(self, value: Any) -> Any:
        """Each operation on a rational function takes a greatest common divisor."""
        terms = len(value.numer) * len(value.denom) if self._meanings else 0
        spend(VISIT * (1 + (terms + 3) * len(self._meanings)))
        return value

    def _lowered(self, polynomial: Any, place: int, degree: int, base: Any) -> Any:
        total = self.domain.zero
        for exponent in range(max(polynomial.degree(place), 0) + 1):
            whole, left = divmod(exponent, degree)
            coefficient = self.domain.field(polynomial.coeff_wrt(place, exponent))
            total += coefficient * base**whole * self.domain.gens[place] ** left
        return total

    def expression(self, value: Any) -> sympy.Expr:
        return self.domain.to_sympy(value).xreplace(self._meanings)
