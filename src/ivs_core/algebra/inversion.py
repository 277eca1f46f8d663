"""The roots of one equation in one unknown, where a formula of school algebra gives them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce

import sympy
from sympy import Dummy, Expr, Symbol, cos, exp, sin

from ivs_core.algebra.tidy import numerator, tidy
from ivs_core.algebra.work import expandable, paid

# The sign that an expression has near the solution that is sought
Sign = Callable[[Expr], int]

_INVERSES = {
    sympy.log: exp,
    sympy.tan: sympy.atan,
    sympy.atan: sympy.tan,
    sympy.tanh: sympy.atanh,
    sympy.atanh: sympy.tanh,
    sympy.sinh: sympy.asinh,
    sympy.asinh: sympy.sinh,
    sympy.asin: sin,
    sympy.acos: cos,
}


def roots(equation: Expr, unknown: Symbol, sign: Sign) -> Iterator[Expr]:
    """Candidates for the unknown, on all branches."""
    parts = kernels(equation, unknown)
    kinds = {type(part) for part in parts}
    if not parts:
        return
    if parts == [unknown]:
        yield from _polynomial_roots(equation, unknown, sign)
    elif kinds <= {sin, cos}:
        yield from _angles(equation, parts, unknown, sign)
    elif len(parts) == 1 and (parts[0].is_Pow or kinds <= set(_INVERSES)):
        kernel, t = parts[0], Dummy("t")
        for value in _polynomial_roots(equation.xreplace({kernel: t}), t, sign):
            yield from roots(numerator(_inverted(kernel, value, unknown)), unknown, sign)
    elif moduli := [part for part in parts if isinstance(part, sympy.Abs)]:
        signed = {part: sign(part.args[0]) * part.args[0] for part in moduli}
        yield from roots(numerator(equation.xreplace(signed)), unknown, sign)
    elif kinds <= {exp, sympy.sinh, sympy.cosh}:
        in_exp = equation.xreplace({part: part.rewrite(exp, deep=False) for part in parts})
        yield from _logarithms(in_exp, unknown, sign)


def kernels(expr: Expr, unknown: Symbol) -> list[Expr]:
    """The parts that hold the unknown, and of which the expression is a rational function."""
    if not expr.has(unknown):
        return []
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return list(dict.fromkeys(part for arg in expr.args for part in kernels(arg, unknown)))
    return [expr]


def coefficients(expr: Expr, t: Symbol) -> dict[int, Expr]:
    """The coefficients of a Laurent polynomial by power, or none if it is no such polynomial."""
    whole = sympy.expand(expandable(expr), power_exp=False, log=False)
    terms = sympy.collect(paid(whole), t, evaluate=False)
    found = {}
    for power, coefficient in terms.items():
        degree = power.as_coeff_exponent(t)[1]
        if coefficient.has(t) or not degree.is_Integer:
            return {}
        found[int(degree)] = coefficient
    return found


def _inverted(kernel: Expr, value: Expr, unknown: Symbol) -> Expr:
    """The equation kernel = value, with the kernel's outermost function undone."""
    if not kernel.is_Pow:
        return kernel.args[0] - _INVERSES[type(kernel)](value)
    if kernel.exp.has(unknown):
        return kernel.exp * sympy.log(kernel.base) - sympy.log(value)
    return kernel.base - value ** (1 / kernel.exp)


def _polynomial_roots(equation: Expr, t: Symbol, sign: Sign) -> Iterator[Expr]:
    by_power = {k: tidy(c) for k, c in sorted(coefficients(equation, t).items())}
    powers, values = list(by_power), list(by_power.values())
    if powers and powers[0] > 0:
        yield sympy.S.Zero
    if len(powers) == 2:
        degree = powers[1] - powers[0]
        ratio = -values[0] / values[1]
        yield sympy.root(ratio, degree)
        if degree > 1:
            yield -sympy.root((-1) ** degree * ratio, degree)
    elif len(powers) == 3 and powers[1] - powers[0] == powers[2] - powers[1]:
        c, b, a = values
        # The form of the quadratic formula that does not subtract
        q = -(b + sign(b) * sympy.sqrt(tidy(b**2 - 4 * a * c))) / 2
        for value in (c / q, q / a):
            yield sympy.root(value, powers[1] - powers[0])


def _logarithms(equation: Expr, unknown: Symbol, sign: Sign) -> Iterator[Expr]:
    """Roots of a polynomial in the exponentials of rational multiples of one argument."""
    split = {}
    for part in kernels(equation, unknown):
        exponent = sympy.expand_mul(expandable(part.args[0]))
        rest, varying = exponent.as_independent(unknown, as_Add=True)
        split[part] = (rest, *varying.as_coeff_Mul(rational=True))
    if len({argument for _, _, argument in split.values()}) != 1:
        return
    unit = reduce(sympy.gcd, (abs(multiple) for _, multiple, _ in split.values()))
    argument, t = next(iter(split.values()))[2], Dummy("t")
    powers = {part: exp(rest) * t ** (k / unit) for part, (rest, k, _) in split.items()}
    for value in _polynomial_roots(equation.xreplace(powers), t, sign):
        yield from roots(unit * argument - sympy.log(value), unknown, sign)


def _angles(equation: Expr, parts: list[Expr], unknown: Symbol, sign: Sign) -> Iterator[Expr]:
    """Roots of A cos θ + B sin θ + C, and of the same in 2θ."""
    angle, c, s = parts[0].args[0], Dummy("c"), Dummy("s")
    polynomial = equation.xreplace({cos(angle): c, sin(angle): s})
    if polynomial.has(unknown):
        return
    terms = {
        (i, j): value
        for i, row in coefficients(polynomial, c).items()
        for j, value in coefficients(row, s).items()
    }
    if set(terms) <= {(1, 0), (0, 1), (0, 0)}:
        a, b, constant = (terms.get(key, sympy.S.Zero) for key in ((1, 0), (0, 1), (0, 0)))
    elif set(terms) <= set(keys := ((2, 0), (1, 1), (0, 2), (0, 0))):
        cc, cs, ss, one = (terms.get(key, sympy.S.Zero) for key in keys)
        angle, a, b, constant = 2 * angle, cc - ss, cs, cc + ss + 2 * one
    else:
        return
    a, b, constant = tidy(a), tidy(b), tidy(constant)
    if constant == 0:
        values = [-sympy.atan2(a, b), -sympy.atan2(-a, -b)]
    else:
        root = sympy.sqrt(tidy(a**2 + b**2 - constant**2))
        values = [sympy.atan2(-b * constant - a * r, b * r - a * constant) for r in (root, -root)]
    for value in values:
        yield from roots(angle - value, unknown, sign)
