"""Whether an expression is a total derivative D_x B, and of which B."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import sympy
from sympy import Add, Expr, S, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import VISIT, attempt, factored, paid
from ivs_core.calculus.euler import euler_expressions, variational_derivative
from ivs_core.calculus.integration import integral
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.kinks import KINKS
from ivs_core.graph.numeric import numeric, sample, symbols_in, vanishes
from ivs_core.graph.parts import LONG
from ivs_core.graph.special.classes import orders_in
from ivs_core.ring.ansatz import by_ansatz
from ivs_core.ring.atoms import Ring
from ivs_core.ring.calculator import Calculator
from ivs_core.ring.forms import OutOfReach

ALLOWANCE = 16_000_000
_SIGN_SAMPLES = 64
_SIMPLE_VALUES = (S.Zero, S.One, S.Half, S(2), S(3), S.NegativeOne)

IsZero = Callable[[Expr], bool]


def is_total_derivative(
    expr: Expr, jets: JetSpace, fixed: Mapping[Symbol, float] | None = None
) -> bool:
    """Decided numerically: the total derivatives are the kernel of the Euler operator."""
    if len(jets.dependent) > LONG:
        return all(vanishes(each, fixed) for each in euler_expressions(expr, jets))
    return all(vanishes(variational_derivative(expr, jets, name), fixed) for name in jets.dependent)


def antiderivative(expr: Expr, jets: JetSpace, is_zero: IsZero = vanishes) -> Expr | None:
    """B with D_x B = expr, for a total derivative; None if no closed form is found."""
    return attempt(ALLOWANCE, _peel, expr, jets, is_zero)


def boundary_term(change: Expr, jets: JetSpace) -> Expr | None:
    """An `antiderivative`, or else one by undetermined coefficients in all variables at once."""
    methods: list[Callable[[Expr, JetSpace], Expr | None]] = [antiderivative, _by_ansatz]
    if has_root_of_several(change, jets):
        methods.reverse()
    return next((found for method in methods if (found := method(change, jets)) is not None), None)


def has_root_of_several(expr: Expr, jets: JetSpace) -> bool:
    """One coordinate at a time, such a root takes long to integrate and seldom yields."""
    roots = (power.base for power in expr.atoms(sympy.Pow) if not power.exp.is_Integer)
    return any(len(base.free_symbols.intersection(jets.coordinates)) > 1 for base in roots)


def _by_ansatz(expr: Expr, jets: JetSpace) -> Expr | None:
    def search() -> Expr | None:
        calculator = Calculator(Ring(jets, max(jets.order_of(expr), 1)), [expr])
        return by_ansatz(calculator.read(expr), calculator)

    with suppress(OutOfReach, RecursionError):
        return attempt(ALLOWANCE, search)
    return None


def _peel(expr: Expr, jets: JetSpace, is_zero: IsZero) -> Expr | None:
    """Integrate from the top: in D_x B, the coefficient of u_{k+1} is ∂B/∂u_k."""
    tops = [
        pair
        for k in reversed(range(jets.order_of(expr)))
        for pair in zip(jets.derivatives(k + 1), jets.derivatives(k), strict=True)
    ]
    pieces, remainder = [], expr
    for top, variable in [*tops, (None, jets.x)]:
        slope = remainder if top is None else partial(remainder, top)
        if slope == 0 or is_zero(slope):
            continue
        piece = _integral(_without_idle_symbols(paid(slope, VISIT), is_zero), variable)
        if piece is None:
            return None
        pieces.append(piece)
        remainder -= jets.total_derivative(piece)
    return Add(*pieces) if is_zero(remainder) else None


def _without_idle_symbols(expr: Expr, is_zero: IsZero) -> Expr:
    """Put numbers for symbols that cancel out. It does the work of `simplify`, far faster."""
    fixed = symbols_in(orders_in(expr))
    for symbol in symbols_in([expr]):
        if symbol not in fixed and expr.has_free(symbol) and is_zero(partial(expr, symbol)):
            candidates = (expr.xreplace({symbol: value}) for value in _SIMPLE_VALUES)
            expr = next((each for each in candidates if _agree(each, expr)), expr)
    return expr


def _integral(expr: Expr, variable: Symbol) -> Expr | None:
    for candidate in _candidate_integrals(expr, variable):
        with suppress(InputError):  # a function that cannot be compiled
            real = _with_real_logarithms(candidate, expr)
            if _is_usable(real) and _agree(partial(real, variable), expr):
                return real
    return None


def _with_real_logarithms(integral: Expr, integrand: Expr) -> Expr:
    """Write log|f|, as log(f²)/2, where f can be negative in the integrand's domain."""
    symbols = symbols_in([integral, integrand])

    def real_logarithm(argument: Expr) -> Expr:
        values = numeric([argument], symbols)(sample([integrand], symbols, _SIGN_SAMPLES))
        return sympy.log(argument**2) / 2 if (values < 0).any() else sympy.log(argument)

    return integral.replace(sympy.log, real_logarithm)


def _candidate_integrals(expr: Expr, variable: Symbol) -> Iterator[Expr]:
    if not expr.is_polynomial(variable) and expr.is_rational_function():
        expr = factored(expr)
    if expr.is_polynomial(variable):
        yield integral(expr, variable)
    # Positive symbols give atan(u/a) where plain ones give complex logarithms.
    # A Dummy stays one, since a variable or a parameter may have its name.
    positive = {s: type(s)(s.name, positive=True) for s in symbols_in([expr, variable])}
    plain = {value: key for key, value in positive.items()}
    for prepare in (sympy.factor_terms, tidy):
        for forth, back in ((positive, plain), ({}, {})):
            found = integral(prepare(paid(expr).xreplace(forth)), variable.xreplace(forth))
            if found is None:
                break
            yield found.xreplace(back)
            # asinh(u/a) is an integral of 1/√(a² + u²) only with |a| for a.
            sizes = {key: sympy.sqrt(s**2) for key, s in back.items() if s != variable}
            yield found.xreplace({**back, **sizes})


def _is_usable(expr: Expr) -> bool:
    """Whether an expression is real and smooth, and can be evaluated."""
    if expr.has(S.ImaginaryUnit, S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity):
        return False
    if expr.has(*KINKS, sympy.Integral, sympy.RootSum):
        return False
    try:
        vanishes(expr)
    except InputError:  # a function that cannot be compiled, or an empty domain
        return False
    return True


def _agree(candidate: Expr, expr: Expr) -> bool:
    try:
        return _is_usable(candidate) and vanishes(candidate - expr)
    except InputError:  # their domains do not meet
        return False
