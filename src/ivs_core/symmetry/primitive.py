"""Primitives of closed one-forms, in closed form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy
from sympy import Expr, Symbol

from ivs_core.calculus.jets import JetSpace
from ivs_core.errors import InputError
from ivs_core.graph.numeric import vanishes


def linear_part(density: Expr, jets: JetSpace) -> dict[Symbol, Expr] | None:
    """The one-form a dx + b du that agrees with density·dx to first order in u_x, if finite."""
    slopes = jets.derivatives(1)
    higher = dict.fromkeys(jets.derivatives(2), sympy.S.Zero)
    density = density.xreplace(higher)
    for value in (sympy.S.Zero, sympy.S.One):
        at = dict.fromkeys(slopes, value)
        b = [density.diff(slope).xreplace(at) for slope in slopes]
        a = density.xreplace(at) - value * sympy.Add(*b)
        if not a.has(sympy.nan, sympy.zoo) and not sympy.Tuple(*b).has(sympy.nan, sympy.zoo):
            return dict(zip(jets.coordinates, (a, *b), strict=True))
    return None


def primitive(form: Mapping[Symbol, Expr], order: Sequence[Symbol]) -> Expr | None:
    """P with dP = form, integrated along one coordinate after another, or None.

    The caller verifies the result. This may take long: call it under a time limit.
    """
    total = sympy.S.Zero
    try:
        for z in order:
            rest = form[z] - total.diff(z)
            if vanishes(rest):
                continue
            integral = antiderivative(_reduced(rest), z)
            if integral is None:
                return None
            total += sympy.factor(integral)
    except InputError:  # An integral came out as a function that cannot be compiled.
        return None
    return total


def antiderivative(integrand: Expr, variable: Symbol) -> Expr | None:
    """A real antiderivative for generic values of the other symbols, or None."""
    if integrand.is_polynomial(variable):
        return sympy.Poly(integrand, variable).integrate().as_expr()
    # With real symbols, SymPy writes arc tangents instead of complex logarithms.
    symbols = sorted(integrand.free_symbols | {variable}, key=sympy.default_sort_key)
    real = {symbol: sympy.Dummy(real=True) for symbol in symbols}
    try:
        result = sympy.integrate(integrand.xreplace(real), real[variable], conds="none")
    except (NotImplementedError, sympy.PolynomialError):
        return None
    if result.has(sympy.Integral, sympy.I, sympy.RootSum):
        return None
    return result.xreplace({dummy: symbol for symbol, dummy in real.items()})


def _reduced(expression: Expr) -> Expr:
    """In lowest terms, with sin² + cos² = 1 and cosh² − sinh² = 1 used."""
    squares = {
        sympy.sin: lambda a: 1 - sympy.cos(a) ** 2,
        sympy.sinh: lambda a: sympy.cosh(a) ** 2 - 1,
    }

    def is_square(node: Expr) -> bool:
        return node.is_Pow and node.base.func in squares and node.exp.is_Integer and node.exp > 1

    def lowered(node: Expr) -> Expr:
        square = squares[node.base.func](node.base.args[0])
        return square ** (node.exp // 2) * node.base ** (node.exp % 2)

    return sympy.factor(sympy.cancel(sympy.cancel(expression).replace(is_square, lowered)))
