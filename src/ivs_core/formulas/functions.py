"""The functions that a formula may call."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from ivs_core.errors import suggestion
from ivs_core.formulas import special
from ivs_core.formulas.limits import Refusal
from ivs_core.graph.kinks import KINKS

Function = Callable[..., sympy.Expr]

_INVERSES = [sympy.asin, sympy.acos, sympy.atan, sympy.atan2, sympy.asinh, sympy.acosh, sympy.atanh]
_CIRCULAR = [sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.sec, sympy.csc]
_HYPERBOLIC = [sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth, sympy.sech, sympy.csch]
_OTHERS = [sympy.sqrt, sympy.exp, sympy.log, sympy.erf, expm1, log1p]

SMOOTH: dict[str, Function] = {
    **{f.__name__: f for f in (*_OTHERS, *_CIRCULAR, *_HYPERBOLIC, *_INVERSES)},
    **{"arc" + f.__name__[1:]: f for f in _INVERSES},
    "ln": sympy.log,
    "log10": lambda x: sympy.log(x, 10),
    "log2": lambda x: sympy.log(x, 2),
}
_KINKS: dict[str, Function] = {
    **{f.__name__: f for f in KINKS},
    **{f.__name__.lower(): f for f in KINKS},
}
# The fewest and the most arguments, where these are not one
_ARGUMENTS: dict[Function, tuple[int, int]] = {
    sympy.atan2: (2, 2),
    sympy.Heaviside: (1, 2),
    **dict.fromkeys((sympy.Min, sympy.Max), (2, sys.maxsize)),
    **{special.SPELLINGS[name]: counts for name, counts in special.ARGUMENTS.items()},
}
_COUNTS = {1: "one", 2: "two", 3: "three"}

_STAND_INS = {
    "abs": "sqrt(x^2 + eps^2) for abs(x)",
    "min": "(a + b - sqrt((a - b)^2 + eps^2))/2 for min(a, b)",
    "max": "(a + b + sqrt((a - b)^2 + eps^2))/2 for max(a, b)",
    "sign": "tanh(x/eps) for sign(x)",
    "heaviside": "(1 + tanh(x/eps))/2 for a step at x = 0",
    "piecewise": "a + (b - a)*(1 + tanh(x/eps))/2 to pass from a to b at x = 0",
}


def is_function(name: str) -> bool:
    """Whether a name is meant as a function, be it one that is refused.

    That of a special function, such as gamma or k1, is more likely a parameter that was forgotten.
    """
    return name in SMOOTH or name.lower() in _STAND_INS


def function_named(name: str, piecewise: bool, declared: Iterable[str] = ()) -> Function:
    if name in SMOOTH:
        return SMOOTH[name]
    if name in special.SPELLINGS:
        return special.SPELLINGS[name]
    if piecewise and name in _KINKS:
        return _KINKS[name]
    if not piecewise and name.lower() in _STAND_INS:
        raise Refusal(
            f"{name} is not smooth, and a formula of this kind must be. "
            f"Write {_STAND_INS[name.lower()]}, with a small eps."
        )
    if name in ("diff", "Derivative", "D", "d", "dot"):
        raise Refusal(
            f"{name!r} is not a known function. Write the derivatives of q by t as q_t and q_tt."
        )
    known = [*declared, *SMOOTH, *special.SPELLINGS, *(_KINKS if piecewise else ())]
    raise Refusal(f"{name[:60]!r} is not a known function. {suggestion(name, known)}")


def require_arguments(name: str, function: Function, count: int) -> None:
    fewest, most = _ARGUMENTS.get(function, (1, 1))
    if not fewest <= count <= most:
        wanted = _COUNTS[fewest] + ("" if most == fewest else f" or {_COUNTS.get(most, 'more')}")
        raise Refusal(f"{name} takes {wanted} argument{'s' * (most > 1)}, not {count}.")
