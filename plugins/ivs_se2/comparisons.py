"""The difference schemes that the paper compares with the variational one.

Each relates the points 0 to 4, where point 2 is the paper's point k, and keeps the edges equal.
"""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Add, Expr, Piecewise, Rational, S, Symbol, sqrt

import ivs_core as ivs

X, U = ([Symbol(f"{name}[{j}]") for j in range(5)] for name in "xu")
MU, ALPHA, H = Symbol("mu"), Symbol("alpha"), Symbol("h")


def edge_length(j: int) -> Expr:
    return sqrt((X[j + 1] - X[j]) ** 2 + (U[j + 1] - U[j]) ** 2)


def euler_expressions(lagrangian: Expr) -> list[Expr]:
    """E_x and E_u at point 2, of a discrete Lagrangian in the points 0, 1 and 2."""

    def shifted(expression: Expr, by: int) -> Expr:
        return expression.xreplace({z[j]: z[j + by] for z in (X, U) for j in range(3)})

    return [Add(*(shifted(lagrangian.diff(z[j]), 2 - j) for j in range(3))) for z in (X, U)]


def frozen_multiplier(variational: ivs.VariationalScheme) -> ivs.DifferenceScheme:
    """Algorithm 1. The Lagrangian holds −αμ ds, so λ = −αμ is a mesh multiplier of 0."""
    lagrangian = variational.lagrangian.expression
    multipliers = lagrangian.free_symbols - {*X, *U, MU, ALPHA, H}
    frozen = lagrangian.xreplace(dict.fromkeys(multipliers, S.Zero))
    return _on_equal_edges(_stronger_equation(frozen), variational)


def non_invariant(variational: ivs.VariationalScheme) -> ivs.DifferenceScheme:
    """Algorithm 1 for the plain discrete Lagrangian, which rotations change."""
    slopes = [(U[j + 1] - U[j]) / (X[j + 1] - X[j]) for j in (0, 1)]
    dx = sqrt((X[1] - X[0]) * (X[2] - X[1]))
    u_xx = (slopes[1] - slopes[0]) / dx
    bending = u_xx**2 / (2 * (1 + slopes[0] ** 2) ** Rational(5, 2)) * dx
    return _on_equal_edges(_stronger_equation(bending - ALPHA * MU * edge_length(0)), variational)


def invariant_only(variational: ivs.VariationalScheme) -> ivs.DifferenceScheme:
    """κ_ss + κ³/2 + αμκ = 0 in finite differences: invariant, but from no Lagrangian."""

    def cross(first: tuple[int, int], second: tuple[int, int]) -> Expr:
        """Δ^m z_i × Δ^n z_j, for the pairs (m, i) and (n, j)."""
        (x1, u1), (x2, u2) = ([_difference(z, *pair) for z in (X, U)] for pair in (first, second))
        return x1 * u2 - u1 * x2

    curvature = cross((1, 2), (2, 2))
    curvature_ss = cross((1, 2), (4, 0)) + cross((2, 2), (3, 1))
    equation = curvature_ss + curvature**3 / (2 * H**4) + ALPHA * MU * H**2 * curvature
    return _on_equal_edges(equation, variational)


def _difference(z: Sequence[Expr], order: int, j: int) -> Expr:
    return _difference(z, order - 1, j + 1) - _difference(z, order - 1, j) if order else z[j]


def _stronger_equation(lagrangian: Expr) -> Expr:
    """E_x where the curve is steep and E_u where it is flat: the other one nearly vanishes."""
    along_x, along_u = euler_expressions(lagrangian)
    return Piecewise((along_x, (X[3] - X[2]) ** 2 < (U[3] - U[2]) ** 2), (along_u, True))


def _on_equal_edges(equation: Expr, variational: ivs.VariationalScheme) -> ivs.DifferenceScheme:
    return ivs.DifferenceScheme(
        [equation, edge_length(3) ** 2 - H**2],
        independent="x",
        dependent=["u"],
        parameters=variational.parameters,
        spacing=edge_length(0),
        conserved_from=variational,
    )
