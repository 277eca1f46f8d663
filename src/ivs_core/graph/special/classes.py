"""The special functions in formulas, and their derivatives.

SymPy rewrites some of its own into forms that are complex, undefined or short of digits:
Ci(−x) into Ci(x) + iπ, and lowergamma(20, x) into a difference of huge terms. Those have a subclass
of the same name here, which stays as it is written.
"""

from __future__ import annotations

import sympy
from sympy import Basic, Expr, S

from ivs_core.graph.parts import parts_of


class _AsWritten:
    @classmethod
    def eval(cls, *arguments: Expr) -> Expr | None:
        return None


class besselj(sympy.besselj):
    @classmethod
    def eval(cls, order: Expr, x: Expr) -> Expr | None:
        return (-1) ** -order * cls(-order, x) if order.is_Integer and order < 0 else None


class besseli(sympy.besseli):
    @classmethod
    def eval(cls, order: Expr, x: Expr) -> Expr | None:
        return cls(-order, x) if order.is_Integer and order < 0 else None


class lowergamma(_AsWritten, sympy.lowergamma): ...


class uppergamma(_AsWritten, sympy.uppergamma): ...


class erfc(_AsWritten, sympy.erfc): ...


class Ci(_AsWritten, sympy.Ci): ...


class Chi(_AsWritten, sympy.Chi): ...


class elliptic_pi(_AsWritten, sympy.elliptic_pi):
    def fdiff(self, argindex: int = 1) -> Expr:
        symbols = sympy.symbols(f"x:{len(self.args)}", cls=sympy.Dummy)
        plain = sympy.elliptic_pi(*symbols)
        return plain.fdiff(argindex).xreplace(
            {plain: self, **dict(zip(symbols, self.args, strict=True))}
        )


class expint(_AsWritten, sympy.expint):
    def fdiff(self, argindex: int) -> Expr:
        order, x = self.args
        if argindex == 1:
            return super().fdiff(argindex)
        return -sympy.exp(-x) / x if order == 1 else -expint(order - 1, x)


class hyp0f1(sympy.Function):
    """Only for slopes on the graph, as is the next."""

    def fdiff(self, argindex: int) -> Expr:
        c, x = self.args
        return hyp0f1(c + 1, x) / c


class hyp2f1(sympy.Function):
    def fdiff(self, argindex: int) -> Expr:
        a, b, c, x = self.args
        return a * b / c * hyp2f1(a + 1, b + 1, c + 1, x)


SPECIAL = (
    *(besselj, sympy.bessely, besseli, sympy.besselk),
    *(sympy.gamma, sympy.loggamma, sympy.polygamma, lowergamma, uppergamma, erfc),
    *(sympy.elliptic_k, sympy.elliptic_e, sympy.elliptic_f, elliptic_pi),
    *(sympy.airyai, sympy.airybi, sympy.airyaiprime, sympy.airybiprime),
    *(sympy.Ei, expint, sympy.Si, Ci, sympy.Shi, Chi),
)
# How many of the first arguments are orders, by which there is no derivative
_ORDERS = {
    **dict.fromkeys((besselj, sympy.bessely, besseli, sympy.besselk, sympy.polygamma), 1),
    **dict.fromkeys((lowergamma, uppergamma, expint, hyp0f1), 1),
    hyp2f1: 3,
}


def order_count(kind: type) -> int:
    return _ORDERS.get(kind, 0)


def orders_in(formula: Basic) -> set[Expr]:
    calls = parts_of(formula, *_ORDERS)
    return {order for call in calls for order in call.args[: order_count(type(call))]}


def regular_slope(call: Expr, position: int) -> Expr:
    """The derivative by an argument. SymPy's own is 0/0 at zero for the functions named here."""
    x, half = call.args[-1], S.Half
    if isinstance(call, sympy.Si | sympy.Shi):
        return hyp0f1(3 * half, (-1 if isinstance(call, sympy.Si) else 1) * x**2 / 4)
    if isinstance(call, sympy.elliptic_k | sympy.elliptic_e) and len(call.args) == 1:
        first = half if isinstance(call, sympy.elliptic_k) else -half
        return sympy.pi / 2 * hyp2f1(first, half, 1, x).fdiff(4)
    return call.fdiff(position + 1)
