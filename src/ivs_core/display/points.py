"""Symbols with an index, such as u[1], and the shortest way to write a point of a stencil."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

from sympy import Add, Basic, Expr, Rational, S, Symbol

from ivs_core.discrete.stencil import Stencil
from ivs_core.formulas.jets import edge_symbols, point_symbols

HALFWAY = "½"  # No user's name can hold it.
_INDEXED = re.compile(r"(.+)\[(-?[0-9]+)\]", re.DOTALL)


def stem_and_index(symbol: Symbol) -> tuple[str, int] | None:
    """("u", 1) for u[1], and None for a parameter."""
    parts = _INDEXED.fullmatch(symbol.name)
    return (parts[1], int(parts[2])) if parts else None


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


def midpoint(name: str, j: int) -> Symbol:
    return Symbol(f"{name}{HALFWAY}[{j}]")


def moving_point(name: str, j: int) -> dict[Symbol, Expr]:
    """The derivatives of the points, edges and midpoints by one coordinate of point j."""
    (point,), (behind,), (ahead,) = (
        point_symbols([name], j),
        edge_symbols([name], j - 1),
        edge_symbols([name], j),
    )
    means = dict.fromkeys([midpoint(name, j - 1), midpoint(name, j)], S.Half)
    return {point: S.One, behind: S.One, ahead: S.NegativeOne, **means}


def with_nearest_points(expression: Expr, stencil: Stencil) -> Expr:
    """Write u[0] + Δu[0] as u[1], and u[0] + Δu[0]/2 as a midpoint, in every sum."""
    column = {origin: i for i, origin in enumerate(stencil.origin)}
    edges = stencil.edges

    def origins(i: int) -> list[Expr]:
        """The coordinate's value at point 0, from each point and each midpoint."""
        name, steps = stencil.names[i], [edge[i] for edge in edges]
        points = [point_symbols([name], j)[0] - Add(*steps[:j]) for j in range(len(steps) + 1)]
        return points + [
            midpoint(name, j) - Add(*steps[:j]) - step * Rational(1, 2)
            for j, step in enumerate(steps)
        ]

    @cache
    def rewritten(part: Expr) -> Expr:
        if not part.args:
            return part
        part = part.func(*map(rewritten, part.args))
        for term in part.args if part.is_Add else ():
            multiple, origin = term.as_coeff_Mul()
            if origin in column:
                forms = (part - term + multiple * each for each in origins(column[origin]))
                part = min(forms, key=lambda form: len(Add.make_args(form)))
        return part

    return rewritten(expression)


def length(*expressions: Basic) -> int:
    """The number of symbols and numbers in the expressions, written out."""

    @cache
    def count(part: Basic) -> int:
        return sum(map(count, part.args)) or 1

    return sum(map(count, expressions))
