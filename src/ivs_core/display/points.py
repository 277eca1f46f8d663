"""The shortest way to write a point of a stencil."""

from __future__ import annotations

from functools import cache

from sympy import Add, Basic, Expr, Rational, S, Symbol

from ivs_core.discrete.stencil import Stencil
from ivs_core.formulas.indexed import edge_symbols, point_symbols

HALFWAY = "½"  # No user's name can hold it.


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
