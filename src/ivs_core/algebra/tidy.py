"""Cancel rational functions and roots, quickly and without `simplify`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache, reduce
from math import prod
from operator import mul

import sympy
from sympy import Expr
from sympy.codegen.cfunctions import expm1, log1p

from ivs_core.algebra.polynomials import Product
from ivs_core.algebra.radical_field import RadicalField
from ivs_core.algebra.work import BUILD, VISIT, TooLarge, attempt, metered, paid, spend

ALLOWANCE = 20_000_000
MOST_GENERATORS = 120
HIGHEST_POWER = 64

_ANGLES = {sympy.atan2, sympy.atan, sympy.asin, sympy.acos}
_AREAS = {sympy.atanh, sympy.asinh, sympy.acosh}
_INVERSES = {sympy.sin: _ANGLES, sympy.cos: _ANGLES, sympy.sinh: _AREAS, sympy.cosh: _AREAS}


def tidy(expr: Expr) -> Expr:
    """An equal expression with fewer symbols or operations, or else `expr` itself.

    It agrees with `expr` wherever that is real and finite. Singularities that cancel are gone,
    and a quotient such as d/(√a + √b) stays, since √a − √b would lose digits.
    """
    return _tidied(as_real(expr), _best)


def as_real(expr: Expr) -> Expr:
    """Undo what SymPy makes of a modulus for complex symbols, as in |exp(a)| = exp(re(a))."""
    if not expr.has(sympy.re, sympy.im):
        return expr
    return expr.replace(sympy.re, lambda part: part).replace(sympy.im, lambda _: sympy.S.Zero)


def numerator(expr: Expr) -> Expr:
    """A product of irreducible factors that has the zeros of `expr`, and no denominator."""
    factors = sympy.Mul.make_args(_tidied(expr, _Tidier.canonical))
    return sympy.Mul(*(f for f in factors if not (f.is_Pow and f.exp.is_negative)))


def _best(tidier: _Tidier, expr: Expr) -> Expr:
    return tidier.best(expr)


def _tidied(expr: Expr, form: Callable[[_Tidier, Expr], Expr]) -> Expr:
    result, cost = _with_cost(expr, form)
    spend(cost)  # Even for one that is remembered, or results would depend on what came before.
    return result


@lru_cache(maxsize=4096, typed=True)
def _with_cost(expr: Expr, form: Callable[[_Tidier, Expr], Expr]) -> tuple[Expr, float]:
    return metered(_attempted, expr, form)


def _attempted(expr: Expr, form: Callable[[_Tidier, Expr], Expr]) -> Expr:
    with suppress(ZeroDivisionError):
        if (found := attempt(ALLOWANCE, lambda: form(_Tidier(expr), expr))) is not None:
            return found
    return expr


class _Tidier:
    def __init__(self, expr: Expr) -> None:
        opaque = paid(expr, VISIT).atoms(
            sympy.Symbol, sympy.Function, sympy.Float, sympy.NumberSymbol
        )
        roots = [power for power in expr.atoms(sympy.Pow) if not power.exp.is_Integer]
        self._field = RadicalField(min(len(opaque) + 3 * len(roots) + 12, MOST_GENERATORS))
        self.best = cache(self._best)
        self._value = cache(self._convert)

    def canonical(self, expr: Expr) -> Expr:
        value = self._value(paid(expr, VISIT))
        result = paid(self._field.expression(value), 5 * VISIT)
        with suppress(TooLarge, ZeroDivisionError):
            if (other := self._field.rationalized(value)) != value:
                result = min(result, self._field.expression(other), key=_cost)
        return sympy.powsimp(result, combine="exp") if result.has(sympy.exp) else result

    def _best(self, expr: Expr) -> Expr:
        if expr.is_Atom or isinstance(expr, sympy.Piecewise):
            return expr
        whole = self.canonical(expr)
        if not expr.is_Add and _cost(whole) < _cost(expr):
            return whole
        return min(expr, expr.func(*map(self.best, expr.args)), whole, key=_cost)

    def _convert(self, expr: Expr) -> Product:
        field = self._field
        if expr.is_Rational:
            return Product(Fraction(expr.p, expr.q))
        if expr.is_Atom or isinstance(expr, sympy.Piecewise):
            return field.atom(expr)
        if expr.is_Mul:
            return field.reduced(reduce(mul, map(self._value, expr.args)))
        if expr.is_Add:
            terms = [self._value(term) for term in expr.args]
            try:
                return field.add(terms)
            except TooLarge:
                return field.atom(sympy.Add(*map(self.best, expr.args)))
        if (
            expr.is_Pow
            and expr.exp.is_Rational
            and max(abs(expr.exp.p), expr.exp.q) <= HIGHEST_POWER
        ):
            value = self._value(expr.base)
            for prime in sympy.factorint(expr.exp.q, multiple=True):
                value = field.root(value, prime)
            return field.reduced(value**expr.exp.p)
        if isinstance(expr, sympy.Abs):
            return field.root(self._value(expr.args[0]) ** 2, 2)
        return self._function(expr)

    def _function(self, expr: Expr) -> Product:
        call = _unwrapped(expr.func(*map(self.best, expr.args)))
        if call.func != expr.func:
            return self._value(call)
        if isinstance(call, sympy.exp):
            multiple, argument = call.args[0].as_coeff_Mul(rational=True)
            if abs(multiple.p) <= HIGHEST_POWER:
                unit = self._field.atom(sympy.exp(argument / multiple.q), nonnegative=True)
                return unit**multiple.p
        return self._field.atom(call, nonnegative=isinstance(call, sympy.cosh))


def _unwrapped(call: Expr) -> Expr:
    """A function of an inverse function, such as cos(2·atan(s)), in algebraic form."""
    if not call.is_Function:
        return call
    parts = [term.as_coeff_Mul() for term in sympy.Add.make_args(call.args[0])]
    inner = tuple(
        type(rest) for multiple, rest in parts if multiple.is_Integer and abs(multiple) < 5
    )
    if set(inner) & _INVERSES.get(call.func, set()):
        spend(BUILD * prod(2 + abs(int(multiple)) ** 2 for multiple, _ in parts))
        return sympy.expand_trig(call)
    if call.func in (sympy.sinh, sympy.cosh) and any(isinstance(f, sympy.log) for _, f in parts):
        return call.rewrite(sympy.exp, deep=False)
    if call.func == expm1 and len(parts) == 1 and isinstance(parts[0][1], log1p) and inner:
        return (1 + parts[0][1].args[0]) ** parts[0][0] - 1
    return call


def _cost(expr: Expr) -> tuple[int, int, int]:
    """The symbols, then the operations with a shared part counted once, then the length."""
    lengths: dict[Expr, int] = {}

    def length(part: Expr) -> int:
        if part not in lengths:
            lengths[part] = 1 + sum(map(length, part.args))
        return lengths[part]

    total = length(expr)
    return sum(part.is_Symbol for part in lengths), sum(len(part.args) for part in lengths), total
