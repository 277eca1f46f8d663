"""The spellings of the special functions, and what their orders may be."""

from __future__ import annotations

import sys
from collections.abc import Callable, Container, Sequence
from functools import partial

import sympy
from sympy import Expr, Mul, S

from ivs_core.formulas.limits import Refusal
from ivs_core.graph.special import classes
from ivs_core.graph.special.classes import SPECIAL, order_count, orders_in

_HIGHEST_ORDER = 1000

_BESSEL = {"j": classes.besselj, "y": sympy.bessely, "i": classes.besseli, "k": sympy.besselk}
_REFLECTED = {sympy.besselj: classes.besselj, sympy.besseli: classes.besseli}

# Each of SciPy's names, or another of SymPy's: the function, and the order that the name implies
_SYNONYMS: dict[str, tuple[type, Expr | None]] = {
    **{f"{letter}v": (kind, None) for letter, kind in _BESSEL.items()},
    **{f"{letter}{n}": (kind, S(n)) for letter, kind in _BESSEL.items() for n in (0, 1)},
    **dict.fromkeys(("digamma", "psi"), (sympy.polygamma, S.Zero)),
    "trigamma": (sympy.polygamma, S.One),
    **dict.fromkeys(("E1", "exp1"), (classes.expint, S.One)),
    "Γ": (sympy.gamma, None),
    "expn": (classes.expint, None),
    "expi": (sympy.Ei, None),
    "ellipk": (sympy.elliptic_k, None),
    "ellipkinc": (sympy.elliptic_f, None),
}

# For each name, the fewest and the most arguments
ARGUMENTS: dict[str, tuple[int, int]] = {
    **{kind.__name__: (1 + order_count(kind),) * 2 for kind in SPECIAL},
    **{
        name: (1 + order_count(kind) - (n is not None),) * 2
        for name, (kind, n) in _SYNONYMS.items()
    },
    **dict.fromkeys(("elliptic_f", "ellipkinc", "ellipeinc", "gammainc", "gammaincc"), (2, 2)),
    "elliptic_e": (1, 2),
    "elliptic_pi": (2, 3),
    "ellipe": (1, 1),
}


def _built(kind: type, order: Expr | None, *arguments: Expr) -> Expr:
    arguments = arguments if order is None else (order, *arguments)
    if order_count(kind) and arguments[0].is_number:
        _require_order(kind, arguments[0])
    if not all(each.is_number for each in arguments):
        return kind(*arguments)
    if kind is sympy.gamma and abs(arguments[0]) < 200:
        return kind(*arguments)
    # SymPy's exact forms of these constants can take for ever, and cancel in double precision.
    value = kind(*arguments, evaluate=False).evalf(30)
    return (
        sympy.Rational(str(value))
        if value.is_Float and 1e-308 < abs(value) <= sys.float_info.max
        else value
    )


def _require_order(kind: type, order: Expr) -> None:
    name, is_whole = kind.__name__, order.is_Integer
    if abs(order) > _HIGHEST_ORDER:
        raise Refusal(f"the order of {name} is above the limit of {_HIGHEST_ORDER}.")
    allowed = {
        sympy.polygamma: (is_whole and order >= 0, "0, 1, 2, …"),
        classes.lowergamma: (order > 0, "positive"),
        classes.uppergamma: (is_whole or order > 0, "positive or whole"),
        classes.expint: (is_whole or order < 1, "whole or below 1"),
    }
    is_allowed, which = allowed.get(kind, (True, ""))
    if not is_allowed:
        raise Refusal(
            f"the first argument of {name} must be {which}, since SciPy has no routine for "
            f"{order}. Use the function's recurrence, or give it as a table in `functions`."
        )


def _regularized(kind: type, shape: Expr, x: Expr) -> Expr:
    return _built(kind, shape, x) / _built(sympy.gamma, None, shape)


SPELLINGS: dict[str, Callable[..., Expr]] = {
    **{kind.__name__: partial(_built, kind, None) for kind in SPECIAL},
    **{name: partial(_built, *meaning) for name, meaning in _SYNONYMS.items()},
    **{name: partial(_built, sympy.elliptic_e, None) for name in ("ellipe", "ellipeinc")},
    "gammainc": partial(_regularized, classes.lowergamma),
    "gammaincc": partial(_regularized, classes.uppergamma),
}


def require_constant_orders(formula: Expr, parameters: Container[str]) -> None:
    symbols = {symbol.name for order in orders_in(formula) for symbol in order.free_symbols}
    if varying := sorted(name for name in symbols if name not in parameters):
        raise Refusal(
            f"the order of a special function, its first argument, holds {varying[0]}, and there "
            "is no derivative by an order. Write it in numbers and parameters alone."
        )


def unreflected(factors: Sequence[Expr]) -> Sequence[Expr]:
    """Undo SymPy's J(ν, −x) = (−x)^ν·x^(−ν)·J(ν, x), which is undefined where that is not."""
    if not any(type(factor.as_base_exp()[0]) in _REFLECTED for factor in factors):
        return factors
    powers = dict(factor.as_base_exp() for factor in factors)
    for call, times in powers.items():
        if type(call) in _REFLECTED and -call.args[1] in powers:
            order, x = call.args
            kind = _REFLECTED[type(call)]
            if powers[-x] == order * times:
                turned = (kind(order, -x) ** times, x ** (order * times), (-x) ** (-order * times))
                others = (factor for factor in factors if factor != call**times)
                return unreflected(
                    Mul.make_args(sympy.powsimp(Mul(*others, *turned), combine="exp"))
                )
    return factors
