"""Formulas as the text that the parser reads."""

from __future__ import annotations

from collections.abc import Hashable

from sympy import Expr, Symbol
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from ivs_core.algebra.shapes import shape_of

_PRODUCT = PRECEDENCE["Mul"]
_MOST_SORTED = 100  # terms. SymPy's order takes a time that is quadratic in their number.


class Writer(StrPrinter):
    def __init__(self, pi: str, gamma: str) -> None:
        super().__init__()
        self._pi, self._gamma = pi, gamma
        self._patterns: dict[Hashable, str] = {}

    def _print_Pi(self, expr: Expr) -> str:
        return self._pi

    def _print_gamma(self, expr: Expr) -> str:
        return f"{self._gamma}({self._print(expr.args[0])})"

    def _print_Exp1(self, expr: Expr) -> str:
        return "exp(1)"

    def _print_Add(self, expr: Expr, order: str | None = None) -> str:
        if len(expr.args) <= _MOST_SORTED:
            return str(super()._print_Add(expr, order))
        text = "".join(map(self._signed, expr.args))
        return text[3:] if text.startswith(" + ") else f"-{text[3:]}"

    def _signed(self, term: Expr) -> str:
        """A term of a long sum. Each shape is printed once, with gaps for the names."""
        number, rest = term.as_coeff_Mul(rational=True)
        shape, symbols = shape_of([rest])
        if shape not in self._patterns:
            gaps = {symbol: Symbol(f"{{{k}}}") for k, symbol in enumerate(symbols)}
            self._patterns[shape] = self.parenthesize(rest.xreplace(gaps), _PRODUCT, strict=True)
        text = self._patterns[shape].format(*(symbol.name for symbol in symbols))
        if abs(number.p) != 1:
            text = str(abs(number.p)) + ("" if text == "1" else f"*{text}")
        return f" {'-' if number.p < 0 else '+'} {text}" + f"/{number.q}" * (number.q != 1)
