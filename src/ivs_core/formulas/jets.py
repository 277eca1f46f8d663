"""The jet space of curves, and its total derivative."""

from __future__ import annotations

import functools

import attrs
from sympy import Expr, S, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.formulas.names import symbol_named
from ivs_core.graph.parts import symbols_of


@attrs.frozen(cache_hash=True)
class JetSpace:
    """The coordinates x, u, u_x, u_xx, … of curves u(x). `read_jets` checks a user's names."""

    independent: str
    dependent: tuple[str, ...] = attrs.field(converter=tuple[str, ...])

    @property
    def x(self) -> Symbol:
        return symbol_named(self.independent)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return (self.independent, *self.dependent)

    @functools.cached_property
    def coordinates(self) -> tuple[Symbol, ...]:
        return tuple(map(symbol_named, self.names))

    @functools.cached_property
    def numbers(self) -> dict[str, int]:
        """The place of each dependent variable among the coordinates."""
        return {name: number for number, name in enumerate(self.dependent, start=1)}

    @functools.cached_property
    def _derivatives(self) -> dict[int, tuple[Symbol, ...]]:
        return {}

    def derivative(self, name: str, order: int) -> Symbol:
        """The symbol of one dependent variable's derivative."""
        return symbol_named(f"{name}_{self.independent * order}" if order else name)

    def derivatives(self, order: int) -> tuple[Symbol, ...]:
        """The derivatives of this order, one for each dependent variable."""
        if order not in self._derivatives:
            self._derivatives[order] = tuple(self.derivative(u, order) for u in self.dependent)
        return self._derivatives[order]

    def symbols(self, order: int) -> tuple[Symbol, ...]:
        """x, then the dependent variables, then their derivatives up to `order`."""
        return (self.x, *(s for k in range(order + 1) for s in self.derivatives(k)))

    def locate(self, name: str) -> tuple[str, int] | None:
        """The dependent variable and the order of derivative that a name stands for, if any."""
        return (name, 0) if name in self.numbers else self.derivative_named(name)

    def derivative_named(self, name: str) -> tuple[str, int] | None:
        order = 0
        while name.endswith(self.independent):
            name, order = name.removesuffix(self.independent), order + 1
            if name.endswith("_") and name[:-1] in self.numbers:
                return name[:-1], order
        return None

    def place_of(self, symbol: Symbol) -> tuple[str, int] | None:
        """`locate` for a symbol. A Dummy, such as a group's parameter, only borrows its name."""
        return None if symbol.is_Dummy else self.locate(symbol.name)

    def has_dependent(self, expr: Expr) -> bool:
        """Whether an expression holds a dependent variable or a derivative of one."""
        return any(map(self.place_of, symbols_of(expr)))

    def order_of(self, expr: Expr) -> int:
        """The order of the highest derivative in an expression."""
        places = map(self.place_of, symbols_of(expr))
        return max((place[1] for place in places if place), default=0)

    def total_derivative(self, expr: Expr, times: int = 1) -> Expr:
        """D_x = ∂/∂x + Σ u_{k+1} ∂/∂u_k, applied `times` times."""
        for _ in range(times):
            field = {self.x: S.One}
            for symbol in symbols_of(expr):
                if place := self.place_of(symbol):
                    field[symbol] = self.derivative(place[0], place[1] + 1)
            expr = derivative_along(expr, field)
        return expr
