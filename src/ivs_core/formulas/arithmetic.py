"""SymPy's arithmetic, guarded: each constant is real, fits a double and is quick to compute.

SymPy evaluates as it builds, so 9^9^9 has to be refused before it is built.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from math import comb, prod

import sympy
from sympy import Basic, Expr, Mul, Rational, S
from sympy.codegen.cfunctions import expm1
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from ivs_core.algebra.cases import by_cases
from ivs_core.algebra.inert import inert_call, inert_power, inert_product
from ivs_core.algebra.sums import long_sum, scaled
from ivs_core.algebra.work import BUILD, size, spend
from ivs_core.formulas.functions import Function
from ivs_core.formulas.limits import MAX_DIGITS, MAX_EXPONENT, MAX_ORDER, Refusal
from ivs_core.graph.kinks import Case
from ivs_core.graph.parts import parts_in_order, parts_of
from ivs_core.graph.tables import Table

# How often the real and imaginary parts of a function repeat its argument
_COPIES = {
    **dict.fromkeys((sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.exp), 2),
    **dict.fromkeys((sympy.tan, sympy.tanh, sympy.coth), 4),
    **dict.fromkeys((sympy.Pow, sympy.sech, sympy.csch), 16),
}
_MAX_BITS = MAX_DIGITS * 10 // 3
_ROUNDED_DIGITS = 30
# SymPy takes a q-th root through integers with q times the digits. Roots whose q divides this
# number stay cheap however they are multiplied together.
_EXACT_ROOTS = 60
_OUT_OF_RANGE = (
    "a constant is outside the range of double precision, 1e-308 to 1e308. Choose other units."
)


def number(text: str) -> Rational:
    """The exact value of a decimal literal."""
    if len(text) > MAX_DIGITS:
        raise Refusal(f"a number has more than {MAX_DIGITS} digits. Round it to 17.")
    if re.search(r"[eE][-+]?0*[1-9][0-9]{4}", text):
        raise Refusal(_OUT_OF_RANGE)
    value = Rational(*Decimal(text).as_integer_ratio())
    # A whole number is checked with its product: it may be half of a fraction that is in range.
    return value if text.isdigit() else checked(value)


def checked(expr: Expr) -> Expr:
    """The expression, unless it is a constant that no double can stand for."""
    if not expr.is_number or expr is S.Zero:
        return expr
    if expr.is_Rational and _bits(expr) < 1000:
        return expr
    if expr.has(S.ComplexInfinity, S.Infinity, S.NegativeInfinity, S.NaN):
        raise Refusal("a constant is infinite or undefined, as 1/0 and log(0) are.")
    spend(BUILD * _evaluations(expr))
    try:
        value = expr.evalf(strict=True, maxn=2 * MAX_DIGITS)
    except sympy.PrecisionExhausted:  # zero in disguise, such as sin(1)^2 + cos(1)^2 - 1
        value = expr.evalf()
        if expr.is_Add and abs(value) < 1e-100:
            return S.Zero
    if not value.is_Number:
        raise Refusal("a constant is complex, as sqrt(-1) and log(-1) are. Formulas are real.")
    if not sys.float_info.min <= abs(value) <= sys.float_info.max:
        raise Refusal(_OUT_OF_RANGE)
    if expr.is_Rational and _bits(expr) > _MAX_BITS:
        return _rounded(expr)
    return expr


def add(terms: Sequence[Expr]) -> Expr:
    return combine([term.as_coeff_Mul() for term in terms])


def combine(terms: Sequence[tuple[Rational, Expr]]) -> Expr:
    """The sum of rational multiples of terms that have no rational factor."""
    coefficients: dict[Expr, Rational] = {}
    for rational, other in terms:
        known = coefficients.get(other)
        coefficients[other] = _shortened(rational if known is None else known + rational)
    return checked(long_sum(scaled(rational, other) for other, rational in coefficients.items()))


def multiply(factors: Sequence[Expr]) -> Expr:
    coefficient, others = S.One, []
    for factor in factors:
        rational, other = factor.as_coeff_Mul()
        if rational is not S.One:
            coefficient = _shortened(rational if coefficient is S.One else coefficient * rational)
        if other is not S.One:
            others.append(other)
    if len(others) == 1:
        return checked(scaled(coefficient, *others))
    product = inert_product(coefficient, others)
    return checked(Mul(coefficient, *others)) if product is None else product


def reciprocal(expr: Expr) -> Expr:
    return 1 / expr if expr.is_Rational and expr != 0 else power(expr, S.NegativeOne)


def power(base: Expr, exponent: Expr) -> Expr:
    if base is S.Exp1:
        return call(sympy.exp, [exponent])
    if base is S.Zero and not exponent.is_positive and exponent is not S.Zero:
        raise Refusal("it divides by zero, or raises zero to a power that may be negative.")
    if base.is_number and base.is_negative and not exponent.is_Integer:
        raise Refusal("a negative constant to a fractional power is complex. Formulas are real.")
    exponent = _without_costly_logarithms(exponent)
    if not exponent.is_Integer:
        bases = [factor.base for factor in Mul.make_args(base) if factor.is_Pow]
        _pay_for_questions([base, exponent], [f for f in bases if not f.is_polynomial()])
    if not exponent.is_number or base is S.Zero:
        return base**exponent
    if not base.is_number:
        require_modest_exponent(exponent)
    if (raised := inert_power(base, exponent)) is not None:
        return raised
    # SymPy raises each constant factor of the base on its own.
    constants, others = sympy.sift(Mul.make_args(base), lambda f: f.is_number, binary=True)
    scale = Mul(*constants)
    if scale.is_negative:
        scale, others = -scale, [S.NegativeOne, *others]
    if _is_cheap_power(scale, exponent):
        return checked(base**exponent)
    return multiply(
        [_rounded(sympy.Pow(scale, exponent, evaluate=False)), Mul(*others) ** exponent]
    )


def call(function: Function, arguments: Sequence[Expr]) -> Expr:
    if function is sympy.sqrt:
        return power(arguments[0], S.Half)
    if function in (sympy.exp, expm1):
        arguments = [_without_costly_logarithms(arguments[0])]
    if function is sympy.Abs:
        return _modulus(arguments[0])
    if function in (sympy.Min, sympy.Max):  # SymPy compares each pair.
        spend(3 * BUILD * len(arguments) * sum(map(size, arguments)))
    _pay_for_questions(arguments, arguments if function is sympy.Heaviside else [])
    called = inert_call(function, *arguments) if len(arguments) == 1 else None
    return checked(function(*arguments)) if called is None else called


def measured(table: Table, argument: Expr, order: int) -> Expr:
    if order > MAX_ORDER:
        raise Refusal(f"a derivative's order is above the limit of {MAX_ORDER}.")
    return table.of(argument, order)


def _modulus(argument: Expr) -> Expr:
    exponents = [f.exp for f in Mul.make_args(argument) if isinstance(f, sympy.exp)]
    _pay_for_questions([argument], exponents)
    modulus = sympy.Abs(argument)
    # To SymPy our symbols are complex, so that |exp(x)| is exp(re(x)).
    if modulus.has(sympy.re, sympy.im, sympy.arg, sympy.conjugate):
        return multiply([argument, sympy.sign(argument)])
    return checked(modulus)


def compared(relation: Callable[[Expr, Expr], Basic], left: Expr, right: Expr) -> Basic:
    _pay_for_questions([left, right], [])
    # SymPy spreads a comparison over all combinations of the cases in its sides.
    inner = sympy.Tuple(left, right).atoms(sympy.Piecewise)
    spend(BUILD * (size(left) + size(right)) * prod(3 * len(each.args) for each in inner))
    return relation(left, right)


def piecewise(cases: Sequence[Case]) -> Expr:
    if all(when is S.false for _, when in cases):
        raise Refusal("no case of a Piecewise can hold. End it with (value, True).")
    return checked(by_cases(cases))


def require_modest_exponent(exponent: Expr) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise Refusal(
            f"a constant exponent is above the limit of {MAX_EXPONENT}. "
            "Make the exponent a parameter, or write exp(n*log(x))."
        )


def _pay_for_questions(arguments: Sequence[Expr], split: Sequence[Expr]) -> None:
    """To tell what is real, SymPy multiplies out `split` and hyperbolic functions' arguments."""
    calls = [call for each in arguments for call in parts_in_order(each, HyperbolicFunction)]
    spend(2 * BUILD * max(map(_swell, [*split, *(f.args[0] for f in calls)]), default=0))


def _swell(expr: Expr) -> int:
    """About the size of its real and imaginary parts."""
    if expr.is_number:
        return 1
    if not (expr.is_Add or expr.is_Mul or expr.func in _COPIES):
        return 2  # SymPy writes re(f) and im(f), and looks no deeper.
    parts = list(map(_swell, expr.args))
    if expr.is_Mul:
        return prod(parts)
    if expr.is_Pow and expr.exp.is_Integer:
        n = min(abs(int(expr.exp)), MAX_EXPONENT)
        return comb(n + parts[0] - 1, min(n, 50)) * (1 if expr.exp > 0 else 4) + n**2
    return sum(parts) * (1 if expr.is_Add else _COPIES[expr.func])


def _evaluations(constant: Expr) -> int:
    """`evalf` goes through the factors of a product, and the base of a root, twice."""
    twice = constant.is_Mul or (constant.is_Pow and constant.exp is not S.Half)
    return 1 + (1 + twice) * sum(map(_evaluations, constant.args))


def _is_cheap_power(scale: Expr, exponent: Expr) -> bool:
    """Whether SymPy can raise a positive constant exactly. Refuses a result out of range."""
    if scale is S.One:
        return True
    if abs((exponent * sympy.log(scale, evaluate=False)).evalf()) > 710:
        raise Refusal(_OUT_OF_RANGE)
    for factor in Mul.make_args(scale):
        root, inner = factor.as_base_exp()
        total = inner * exponent
        evaluated = root.is_Rational and total.is_Rational
        if evaluated and (_EXACT_ROOTS % total.q or _bits(root) * abs(total.p) > _MAX_BITS):
            return False
    return True


def _without_costly_logarithms(exponent: Expr) -> Expr:
    """Round the constant logarithms in an exponent, where SymPy would make exp(n·log 9) 9^n."""
    logarithms = [term for term in parts_of(exponent, sympy.log) if term.is_number]
    if logarithms and any(abs(r.p) > 100 or _EXACT_ROOTS % r.q for r in exponent.atoms(Rational)):
        return exponent.xreplace({term: _rounded(term) for term in logarithms})
    return exponent


def _bits(rational: Rational) -> int:
    return max(rational.p.bit_length(), rational.q.bit_length())


def _shortened(rational: Rational) -> Rational:
    return checked(rational) if _bits(rational) > _MAX_BITS else rational


def _rounded(constant: Expr) -> Rational:
    return number(str(constant.evalf(_ROUNDED_DIGITS)))
