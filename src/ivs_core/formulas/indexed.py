"""The symbols of a stencil, which carry the index of their point: u[1], Δu[0]."""

import re
from collections.abc import Iterable, Sequence

from sympy import Expr, Symbol

from ivs_core.formulas.names import symbol_named

# The digits are limited since `int` refuses thousands of them.
_INDEXED = re.compile(r"(.+)\[(-?[0-9]{1,99})?([^\[]*)\]", re.DOTALL)


def point_symbols(names: Iterable[str], j: int) -> tuple[Symbol, ...]:
    """The coordinates of point j of a stencil."""
    return tuple(symbol_named(f"{name}[{j}]") for name in names)


def edge_symbols(names: Iterable[str], j: int) -> tuple[Symbol, ...]:
    """The components of the edge from point j to point j + 1."""
    return tuple(symbol_named(f"Δ{name}[{j}]") for name in names)


def name_parts(symbol: Symbol) -> tuple[str, int | None, str]:
    """The stem, the point, and any subscripts of stages: ("V", 0, ",i") for V[0,i]."""
    parts = _INDEXED.fullmatch(symbol.name)
    if not parts:
        return symbol.name, None, ""
    return parts[1], int(parts[2]) if parts[2] else None, parts[3]


def stem_and_index(symbol: Symbol) -> tuple[str, int] | None:
    """("u", 1) for u[1], and None for a parameter."""
    stem, j, stages = name_parts(symbol)
    return None if j is None or stages else (stem, j)


def places(*expressions: Expr) -> dict[Symbol, tuple[str, int]]:
    """The stem and the index of each symbol that has an index, in the order of their names."""
    symbols = sorted(
        set().union(*(each.free_symbols for each in expressions)), key=lambda s: s.name
    )
    return {symbol: place for symbol in symbols if (place := stem_and_index(symbol))}


def shifted(expression: Expr, by: int) -> Expr:
    """Add `by` to every index."""
    if not by:
        return expression
    return expression.xreplace(
        {symbol: Symbol(f"{stem}[{j + by}]") for symbol, (stem, j) in places(expression).items()}
    )


def at_point(expression: Expr, names: Sequence[str], j: int) -> Expr:
    """A function of the coordinates, at point j."""
    return expression.xreplace(dict(zip(map(Symbol, names), point_symbols(names, j), strict=True)))
