"""Integrals in one variable, by methods whose work is bounded.

`sympy.integrate` may never return, even for exp(cos x) or 1/(x³ + x + 1). It sees only small
rational functions and the integrands of a short table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import gcd

import sympy
from sympy import Add, Expr, Mul, Poly, Symbol, cos, log, sin
from sympy.polys.polyerrors import BasePolynomialError

from ivs_core.algebra.inversion import roots
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import BUILD, attempt, degree_in, expandable, factored, paid, spend
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.kinks import KINKS
from ivs_core.graph.tables import Measured
from ivs_core.ring.ansatz import by_ansatz
from ivs_core.ring.atoms import Ring
from ivs_core.ring.calculator import Calculator
from ivs_core.ring.forms import OutOfReach
from ivs_core.ring.functions import OPAQUE, elementary

_ALLOWANCE = 4_000_000  # for each method


def integral(expr: Expr, x: Symbol, depth: int = 2) -> Expr | None:
    """A candidate, which may be complex. `depth` counts the transformations that may be nested."""
    if expr.is_polynomial(x):
        return Poly(expandable(expr), x).integrate().as_expr()
    if any(kink.has(x) for kink in expr.atoms(*KINKS, Measured, sympy.DiracDelta)):
        return None  # An integral taken branch by branch would jump.
    scale, term = expr.as_independent(x, as_Add=False)
    if (found := _first(expr, x, _rational)) is not None:
        return found
    if (found := _first(term, x, _tabulated, _in_ring)) is None and term.is_Add:
        parts = [integral(part, x, depth) for part in term.args]
        found = None if None in parts else Add(*parts)
    if found is None and depth:
        with suppress(OutOfReach):
            found = next(_transformed(paid(term), x, depth - 1), None)
    return None if found is None else scale * found


def _first(expr: Expr, x: Symbol, *methods: Callable[[Expr, Symbol], Expr | None]) -> Expr | None:
    for method in methods:
        with suppress(BasePolynomialError, NotImplementedError, RecursionError, OutOfReach):
            found = attempt(_ALLOWANCE, method, expr, x)
            if found is not None and not found.has(sympy.Integral, sympy.RootSum):
                return found
    return None


def _poles(expr: Expr, x: Symbol) -> list[Poly]:
    """The irreducible polynomials in x that the integral may hold logarithms of."""
    below = [power.base for power in expr.atoms(sympy.Pow) if power.exp.is_negative]
    factors = {f.as_base_exp()[0] for base in below for f in Mul.make_args(factored(base))}
    return [Poly(f, x) for f in factors if f.has(x) and f.is_polynomial(x)]


def _are_plain(poles: list[Poly]) -> bool:
    """Whether their roots need only square roots, and the resultant for the residues is small."""
    symbols = set().union(*(pole.free_symbols for pole in poles))
    return sum(pole.degree() for pole in poles) <= (8 if len(symbols) == 1 else 2) and all(
        pole.degree() <= min(4, 2 * gcd(*(power for (power,) in pole.monoms()))) for pole in poles
    )


def _rational(expr: Expr, x: Symbol) -> Expr | None:
    if not expr.is_rational_function(x):
        return None
    poles = _poles(expandable(expr), x)
    spend(3 * BUILD * degree_in(sympy.together(expr), x) ** 2)
    if _are_plain(poles):
        return sympy.integrate(expr, x, conds="none")
    spend(BUILD * sum(pole.degree() for pole in poles) ** (len(expr.free_symbols) + 1))
    if len(poles) == 1:
        return None
    parts = [_first(part, x, _rational, _in_ring) for part in Add.make_args(sympy.apart(expr, x))]
    return None if None in parts else Add(*parts)


def _tabulated(term: Expr, x: Symbol) -> Expr | None:
    """A polynomial times a power of a linear function, a root of a quadratic, or a Gaussian."""
    rest = [f for f in Mul.make_args(term) if not f.is_polynomial(x)]
    if len(rest) != 1 or not isinstance(rest[0], sympy.Pow | sympy.exp):
        return None
    base, exponent = rest[0].as_base_exp()
    inner, other = (exponent, base) if base == sympy.E else (base, exponent)
    if other.has(x) or not inner.is_polynomial(x) or degree_in(inner, x) > 2:
        return None
    degree = degree_in(term / rest[0], x)
    if degree_in(inner, x) == 1:
        is_listed = degree == 0 or degree_in(term, x) <= 8
    elif base == sympy.E:
        is_listed = degree <= (0 if inner.diff(x).expand().is_Add else 6)
    else:
        is_listed = (2 * exponent).is_odd and degree_in(term, x) <= 10
    if not is_listed:
        return None
    spend(_ALLOWANCE / 4)
    return sympy.integrate(term, x, conds="none")


def _in_ring(term: Expr, x: Symbol) -> Expr | None:
    """In the term's own functions, then with its tangents and the logarithms of its poles."""
    jets = JetSpace("∫", ())
    term = paid(elementary(paid(term).xreplace({x: jets.x})))
    calculator = Calculator(Ring(jets, 1), [term])
    rate, parts = calculator.read(term), sympy.Tuple(term, term.diff(jets.x), 1 / jets.x)
    new = [log(p.base) for p in parts.atoms(sympy.Pow) if p.exp.is_negative]
    new += [f.fdiff() / f for f in term.atoms(sin, cos)]
    new = sorted((f for f in new if f.has(jets.x)), key=sympy.default_sort_key)
    for functions in ([], new):
        seeds = [monomial for f in functions for monomial in calculator.read(f)]
        if (found := by_ansatz(rate, calculator, seeds)) is not None:
            return found.xreplace({jets.x: x})
    return None


def _transformed(term: Expr, x: Symbol, depth: int) -> Iterator[Expr]:
    """Integrals by parts, and by substituting a part of the term."""
    for factor in Mul.make_args(term):
        outer = integral(term / factor, x, 0) if isinstance(factor, OPAQUE) else None
        if outer and (rest := integral(tidy(outer * factor.diff(x)), x, depth)) is not None:
            yield outer * factor - rest
    u, term = sympy.Dummy("u", positive=x.is_positive), paid(elementary(term))
    parts = [f for f in sympy.preorder_traversal(term) if f.has(x) and not (f.is_Mul or f == x)]
    waves = [wave(f.args[0]) for f in parts if isinstance(f, sin | cos) for wave in (sin, cos)]
    for inner in dict.fromkeys(f for f in [*parts, *waves] if f != term):
        new = paid(term / inner.diff(x)).subs(inner, u)
        if isinstance(inner, sin | cos):
            new = new.subs((cos if inner.func is sin else sin)(*inner.args) ** 2, 1 - u**2)
        if (new := tidy(new)).has(x) and inner.is_Pow and not inner.exp.is_Integer:
            new = tidy(new.xreplace({x: next(roots(inner - u, x, lambda _: 1), x)}))
        # A root of u would only bring x back under another name.
        if new.has(x) or _has_root_of(new, u) > _has_root_of(term, x):
            continue
        if (found := integral(new, u, depth)) is not None:
            yield found.xreplace({u: inner})


def _has_root_of(expr: Expr, x: Symbol) -> bool:
    return any(p.base.has(x) and not p.exp.is_Integer for p in expr.atoms(sympy.Pow))
