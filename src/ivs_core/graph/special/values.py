"""The special functions as nodes. Every number comes from a routine of scipy.special.

A "special" node has the function's arguments, by which it is differentiated, and last the node
that computes its value, which is not. Where SymPy's function is complex, the value is NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import sympy

from ivs_core.graph.nodes import Node
from ivs_core.graph.special import classes

_ROUNDER = 1.5 * 2.0**52  # A sum with it has no fraction.


class Routine(NamedTuple):
    """One of the results of a function in scipy.special."""

    name: str
    result: int = 0
    results: int = 1


def special_node(kind: type, arguments: Sequence[Node]) -> Node:
    value = VALUES[kind](*arguments)
    return value.graph.node("special", *arguments, value, value=kind)


def _call(name: str, *arguments: Node, result: int = 0, of: int = 1) -> Node:
    return arguments[0].graph.node("routine", *arguments, value=Routine(name, result, of))


def _if_positive(test: Node, then: Node | float, otherwise: Node | float) -> Node:
    """Decided at once for a constant, so that only one of the routines is called."""
    if test.op == "constant":
        return test.graph.lift(then if test.value > 0 else otherwise)
    return test.where_positive(then, otherwise)


def _rounded(x: Node) -> Node:
    return x + _ROUNDER - _ROUNDER


def _gamma(x: Node) -> Node:
    if x.op == "constant" and 1e-300 < x.value < 171:
        return x.graph.lift(math.gamma(x.value))
    return _call("gamma", x)


def _polygamma(order: Node, x: Node) -> Node:
    sign = order.graph.lift(-1).apply("pow", order + 1)  # NaN unless the order is whole
    higher = sign * _gamma(order + 1) * _call("zeta", order + 1, x)
    return _if_positive(order, higher, _if_positive(-order, math.nan, _call("psi", x)))


def _upper_gamma(shape: Node, x: Node) -> Node:
    by_integral = x.apply("pow", shape) * _whole_expint(1 - shape, x)
    return _if_positive(shape, _gamma(shape) * _call("gammaincc", shape, x), by_integral)


def _expint(order: Node, x: Node) -> Node:
    by_gamma = x.apply("pow", order - 1) * _gamma(1 - order) * _call("gammaincc", 1 - order, x)
    return _if_positive(1 - order, by_gamma, _whole_expint(order, x))


def _whole_expint(order: Node, x: Node) -> Node:
    whole = _rounded(order)
    return _if_positive(abs(order - whole), math.nan, _call("expn", whole, x))


def _even_integral(name: str, x: Node) -> Node:
    return (-x).where_positive(math.nan, _call(name, x, result=1, of=2))


def _hyp2f1(a: Node, b: Node, c: Node, x: Node) -> Node:
    """SciPy loses digits below −1, so Pfaff's transformation takes a negative x into (0, 1)."""
    moved = (-x).where_positive(c - b, b), c, (-x).where_positive(x / (x - 1), x)
    value = (-x).where_positive((1 - x).apply("pow", -a), 1) * _call("hyp2f1", a, *moved)
    return (x - 1).where_positive(math.nan, value)


def _carlson(sine: Node, cosine: Node, m: Node, weight: Node, n: Node) -> Node:
    """∫ (1 + weight·sin²/(1 − n·sin²))/√(1 − m·sin²), up to an angle within ±π/2."""
    common, pole = (cosine**2, 1 - m * sine**2, m.graph.lift(1)), 1 - n * sine**2
    third = pole.where_positive(_call("elliprj", *common, pole), math.nan)
    return sine * _call("elliprf", *common) + weight * sine**3 * third * (1 / 3)


def _incomplete(name: str, angle: Node, m: Node, weight: Node) -> Node:
    """SciPy's own routine stops at m = 1, though the integral is real for small angles."""
    beyond = _carlson(angle.apply("sin"), angle.apply("cos"), m, weight, m.graph.lift(0))
    beyond = (abs(angle) - math.pi / 2).where_positive(math.nan, beyond)
    return _if_positive(m - 1, beyond, _call(name, angle, m))


def _elliptic_e(*arguments: Node) -> Node:
    if len(arguments) == 1:
        return _call("ellipe", *arguments)
    angle, m = arguments
    return _incomplete("ellipeinc", angle, m, -m)


def _elliptic_pi(n: Node, *arguments: Node) -> Node:
    m = arguments[-1]
    complete = _carlson(n.graph.lift(1), n.graph.lift(0), m, n, n)
    if len(arguments) == 1:
        return complete
    turns = _rounded(arguments[0] * (1 / math.pi))
    rest = arguments[0] - turns * math.pi
    whole = abs(turns).where_positive(2 * turns * complete, 0)
    return _carlson(rest.apply("sin"), rest.apply("cos"), m, n, n) + whole


_AIRY = (sympy.airyai, sympy.airyaiprime, sympy.airybi, sympy.airybiprime)

VALUES: dict[type, Callable[..., Node]] = {
    classes.besselj: partial(_call, "jv"),
    sympy.bessely: partial(_call, "yv"),
    classes.besseli: partial(_call, "iv"),
    sympy.besselk: partial(_call, "kv"),
    sympy.gamma: _gamma,
    sympy.loggamma: partial(_call, "loggamma"),
    sympy.polygamma: _polygamma,
    classes.lowergamma: lambda shape, x: _gamma(shape) * _call("gammainc", shape, x),
    classes.uppergamma: _upper_gamma,
    classes.erfc: partial(_call, "erfc"),
    sympy.elliptic_k: partial(_call, "ellipk"),
    sympy.elliptic_e: _elliptic_e,
    sympy.elliptic_f: lambda angle, m: _incomplete("ellipkinc", angle, m, m.graph.lift(0)),
    classes.elliptic_pi: _elliptic_pi,
    **{kind: partial(_call, "airy", result=k, of=4) for k, kind in enumerate(_AIRY)},
    sympy.Ei: partial(_call, "expi"),
    classes.expint: _expint,
    sympy.Si: partial(_call, "sici", of=2),
    classes.Ci: partial(_even_integral, "sici"),
    sympy.Shi: partial(_call, "shichi", of=2),
    classes.Chi: partial(_even_integral, "shichi"),
    classes.hyp0f1: partial(_call, "hyp0f1"),
    classes.hyp2f1: _hyp2f1,
}
