"""Integrals in one variable, by those of SymPy's algorithms whose work can be told in advance.

`sympy.integrate` as a whole may never return, even for exp(cos x) or 1/(x³ + x + 1).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import comb, gcd

import sympy
from sympy import Add, Expr, Mul, Poly, Symbol, log
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.integrals.heurisch import components, heurisch
from sympy.integrals.rationaltools import ratint_ratpart
from sympy.integrals.trigonometry import trigintegrate
from sympy.polys.polyerrors import BasePolynomialError

from ivs_core.algebra.inversion import roots
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import BUILD, attempt, degree_in, expandable, factored, paid, spend

_ALLOWANCE = 8_000_000  # for each method


def integral(expr: Expr, x: Symbol, substitutions: int = 2) -> Expr | None:
    """A candidate, which may be complex. The methods come in SymPy's order, and give its forms."""
    if expr.is_polynomial(x):
        return Poly(expandable(expr), x).integrate().as_expr()
    scale, term = expr.as_independent(x, as_Add=False)
    if (whole := _first(expr, x, _rational, _risch)) is not None:
        return whole
    if term.is_Add:
        parts = [integral(part, x, substitutions) for part in term.args]
        return None if None in parts else scale * Add(*parts)
    found = _first(term, x, _trigonometric, _tabulated, _risch_norman)
    if found is None and (calls := term.atoms(HyperbolicFunction)):
        found = integral(paid(term.xreplace({f: f.rewrite(sympy.exp) for f in calls})), x)
    if found is None and substitutions:
        found = next(_by_substitution(term, x, substitutions - 1), None)
    return None if found is None else scale * found


def _first(expr: Expr, x: Symbol, *methods: Callable[[Expr, Symbol], Expr | None]) -> Expr | None:
    for method in methods:
        with suppress(BasePolynomialError, NotImplementedError, RecursionError):
            found = attempt(_ALLOWANCE, method, expr, x)
            if found is not None and not found.has(sympy.Integral, sympy.RootSum):
                return found
    return None


def _poles(expr: Expr, x: Symbol) -> list[Poly]:
    """The irreducible polynomials in x that the integral may hold logarithms of."""
    below = [power.base for power in expr.atoms(sympy.Pow) if power.exp.is_negative]
    below += [call.args[0] for call in expr.atoms(log)]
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
    if len(poles) > 1:
        parts = [_first(part, x, _rational) for part in Add.make_args(sympy.apart(expr, x))]
        return None if None in parts else Add(*parts)
    # Without the roots of the pole, only its own logarithm can appear.
    above, below = (Poly(part, x, field=True) for part in sympy.fraction(sympy.cancel(expr)))
    whole, rest = above.div(below)
    rational, rest = ratint_ratpart(rest, below, x)
    pole = poles[0].as_expr()
    weight = sympy.cancel(rest * pole / pole.diff(x))
    return None if weight.has(x) else whole.integrate().as_expr() + rational + weight * log(pole)


def _risch(expr: Expr, x: Symbol) -> Expr | None:
    """For exponentials and logarithms. It writes exp(kx) as the kth power of exp(x)."""
    calls = [f for f in expandable(expr).atoms(sympy.Function) if f.has(x)]
    if not calls or not all(isinstance(f, sympy.exp | log) for f in calls):
        return None
    exponents = [sympy.expand_mul(f.exp) for f in calls if isinstance(f, sympy.exp)]
    rates = [f.as_independent(x, as_Add=True)[1].as_content_primitive()[0] for f in exponents]
    degree = degree_in(expr, x) * (max(rates) / sympy.gcd_list(rates) if rates else 1)
    spend(20 * BUILD * int(degree) ** 2 * len(expr.free_symbols))
    if not _are_plain(_poles(expr, x)):
        return None
    return sympy.integrate(expr, x, conds="none", risch=True)


def _trigonometric(term: Expr, x: Symbol) -> Expr | None:
    spend(5 * BUILD * degree_in(term, x) ** 2)
    return trigintegrate(term, x, conds="none")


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
    spend(_ALLOWANCE / 8)
    return sympy.integrate(term, x, conds="none")


def _risch_norman(term: Expr, x: Symbol) -> Expr | None:
    """One pass: a linear system with an unknown for each monomial in the parts of the term."""
    parts = components(term, x)
    parts = parts.union(*(components(paid(part).diff(x), x) for part in parts))
    below = [p.base for p in term.atoms(sympy.Pow) if p.exp.is_negative and p.base.is_Add]
    if any(degree_in(f, x) > 2 and not f.is_polynomial(x) for f in below):
        return None  # It would seek the roots of a cubic in one of the parts.
    if not _are_plain(_poles(term, x)):
        return None
    monomials = comb(len(parts) + degree_in(term, x) + 2, len(parts))
    spend(BUILD * monomials**1.5 * len(term.free_symbols))
    return heurisch(expandable(term), x, hints=[], retries=-1)


def _by_substitution(term: Expr, x: Symbol, substitutions: int) -> Iterator[Expr]:
    u = sympy.Dummy("u", positive=x.is_positive)
    for inner in dict.fromkeys(sympy.preorder_traversal(paid(term))):
        if inner.has(x) and inner not in (x, term) and not inner.is_Mul:
            new = tidy(paid(term / inner.diff(x)).subs(inner, u))
            if new.has(x) and inner.is_Pow and not inner.exp.is_Integer:
                new = tidy(new.xreplace({x: next(roots(inner - u, x, lambda _: 1), x)}))
            if not new.has(x) and (found := integral(new, u, substitutions)) is not None:
                yield found.xreplace({u: inner})
