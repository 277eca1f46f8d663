"""The jet space of curves, and its total derivative."""

from __future__ import annotations

import attrs
from sympy import Expr, S, Symbol

from ivs_core.algebra.derivation import derivative_along


@attrs.frozen
class JetSpace:
    """The coordinates x, u, u_x, u_xx, … of curves u(x). `read_jets` checks a user's names."""

    independent: str
    dependent: tuple[str, ...] = attrs.field(converter=tuple[str, ...])

    @property
    def x(self) -> Symbol:
        return Symbol(self.independent)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.independent, *self.dependent)

    @property
    def coordinates(self) -> tuple[Symbol, ...]:
        return tuple(map(Symbol, self.names))

    def derivative(self, name: str, order: int) -> Symbol:
        """The symbol of one dependent variable's derivative."""
        return Symbol(f"{name}_{self.independent * order}" if order else name)

    def derivatives(self, order: int) -> tuple[Symbol, ...]:
        """The derivatives of this order, one for each dependent variable."""
        return tuple(self.derivative(name, order) for name in self.dependent)

    def symbols(self, order: int) -> tuple[Symbol, ...]:
        """x, then the dependent variables, then their derivatives up to `order`."""
        return (self.x, *(s for k in range(order + 1) for s in self.derivatives(k)))

    def locate(self, name: str) -> tuple[str, int] | None:
        """The dependent variable and the order of derivative that a name stands for, if any."""
        if name in self.dependent:
            return name, 0
        order = 0
        while name.endswith(self.independent):
            name, order = name.removesuffix(self.independent), order + 1
            if name.endswith("_") and name[:-1] in self.dependent:
                return name[:-1], order
        return None

    def place_of(self, symbol: Symbol) -> tuple[str, int] | None:
        """`locate` for a symbol. A Dummy, such as a group's parameter, only borrows its name."""
        return None if symbol.is_Dummy else self.locate(symbol.name)

    def order_of(self, expr: Expr) -> int:
        """The order of the highest derivative in an expression."""
        places = map(self.place_of, expr.free_symbols)
        return max((place[1] for place in places if place), default=0)

    def total_derivative(self, expr: Expr, times: int = 1) -> Expr:
        """D_x = ∂/∂x + Σ u_{k+1} ∂/∂u_k, applied `times` times."""
        for _ in range(times):
            field = {self.x: S.One}
            for symbol in expr.free_symbols:
                if place := self.place_of(symbol):
                    field[symbol] = self.derivative(place[0], place[1] + 1)
            expr = derivative_along(expr, field)
        return expr
