"""Sparse Laurent polynomials with rational coefficients, here called forms.

A monomial is one integer with a signed 16-bit digit for each atom, so that multiplying monomials
is adding integers. Its lowest 32 bits are a tag: the index of the unknown that multiplies the
term. One form can thus hold a whole expression that is linear in thousands of unknowns.
"""

from collections.abc import Iterable
from fractions import Fraction

from ivs_core.algebra.work import spend

Number = int | Fraction
Form = dict[int, Number]

TAG_BITS = 32
TAG = (1 << TAG_BITS) - 1
DIGIT_BITS = 16
DIGIT = (1 << DIGIT_BITS) - 1
HALF = 1 << (DIGIT_BITS - 1)
MAX_EXPONENT = 2000
MAX_TERMS = 600_000
_FRACTION = 10  # the work of a product with a fraction


class OutOfReach(Exception):
    """The search would need too much memory, or meets a formula that it cannot represent."""


def position(atom: int) -> int:
    return TAG_BITS + DIGIT_BITS * atom


def monomial(atom: int, exponent: int = 1) -> int:
    return exponent << position(atom)


def exponent_of(term: int, atom: int) -> int:
    # Rounding to nearest undoes the borrow of a negative digit below.
    digits = ((term >> (position(atom) - 1)) + 1) >> 1 if atom else term >> TAG_BITS
    return ((digits + HALF) & DIGIT) - HALF


def factors(term: int) -> list[tuple[int, int]]:
    """The (atom, exponent) pairs of a monomial, the last atom first."""
    rest, found = term >> TAG_BITS, []
    while rest:
        atom = rest.bit_length() // DIGIT_BITS
        shift = atom * DIGIT_BITS
        exponent = ((rest >> (shift - 1)) + 1) >> 1 if atom else rest
        found.append((atom, exponent))
        rest -= exponent << shift
    return found


def atoms_in(terms: Iterable[int]) -> set[int]:
    """A digit that is biased by HALF borrows nothing, so all terms can be merged bit by bit."""
    digits = [term >> TAG_BITS for term in terms]
    spend(len(digits))
    atoms = range(max(map(int.bit_length, digits), default=0) // DIGIT_BITS + 1)
    bias, used = sum(HALF << DIGIT_BITS * atom for atom in atoms), 0
    for each in digits:
        used |= (each + bias) ^ bias
    return {atom for atom in atoms if used >> DIGIT_BITS * atom & DIGIT}


class Projection:
    """Keeps the factors of a monomial that belong to the given atoms, out of `count` in all."""

    def __init__(self, atoms: Iterable[int], count: int) -> None:
        self._bias = sum(monomial(atom, HALF) for atom in range(count))
        self._mask = sum(monomial(atom, DIGIT) for atom in set(atoms))
        self._kept_bias = self._bias & self._mask

    def __call__(self, term: int) -> int:
        return ((term + self._bias) & self._mask) - self._kept_bias


def accumulate(total: Form, form: Form, shift: int = 0, scale: Number = 1) -> None:
    """Add scale · shift · form to total, where shift is a monomial."""
    sample = scale * next(iter(form.values()), 0)
    spend(len(form) * (1 if type(sample) is int else _FRACTION) + 2)
    unscaled = scale == 1
    for term, coefficient in form.items():
        term += shift
        value = coefficient if unscaled else coefficient * scale
        if term in total:
            value += total[term]
            if not value:
                del total[term]
                continue
        total[term] = value
    if len(total) > MAX_TERMS:
        raise OutOfReach("the equations have too many terms")


def add(*forms: Form) -> Form:
    total: Form = {}
    for form in forms:
        accumulate(total, form)
    return total


def scaled(form: Form, scale: Number, shift: int = 0) -> Form:
    return {term + shift: coefficient * scale for term, coefficient in form.items()}


def multiply(left: Form, right: Form) -> Form:
    if len(left) > len(right):
        left, right = right, left
    product: Form = {}
    for term, coefficient in left.items():
        accumulate(product, right, term, coefficient)
    return product


def power(form: Form, exponent: int) -> Form:
    """A power of a form; a negative one only of a single term."""
    largest = max((abs(e) for term in form for _, e in factors(term)), default=1)
    if largest * abs(exponent) > MAX_EXPONENT:
        raise OutOfReach("an exponent is too large")
    if len(form) == 1:
        ((term, coefficient),) = form.items()
        return {term * exponent: number(Fraction(coefficient) ** exponent)}
    result: Form = {0: 1}
    for _ in range(exponent):
        result = multiply(result, form)
    return result


def number(value: Fraction) -> Number:
    """Integers multiply much faster than fractions."""
    return value.numerator if value.denominator == 1 else value
