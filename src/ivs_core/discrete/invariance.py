"""Whether a plain rule keeps a symmetry, so that it needs no frame."""

from __future__ import annotations

from sympy import Expr

from ivs_core.algebra.degree import polynomial_degree
from ivs_core.algebra.derivation import derivative_along
from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.stencil import Stencil
from ivs_core.formulas.indexed import point_symbols
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes


def leaves_steps_alone(symmetry: Symmetry, jets: JetSpace) -> bool:
    return not symmetry.generator[0].has(*jets.coordinates)


def formula_keeps(symmetry: Symmetry, jets: JetSpace, stencil: Stencil, formula: Expr) -> bool:
    """Whether pr v(L) is the mean of ΔB over the stencil's edges."""
    count = stencil.edge_count
    points = [point_symbols(jets.names, j) for j in range(count + 1)]
    at = [dict(zip(jets.coordinates, point, strict=True)) for point in points]
    field = {
        symbol: component.xreplace(at[j])
        for j, point in enumerate(points)
        for symbol, component in zip(point, symmetry.generator, strict=True)
    }
    boundary = (symmetry.boundary.xreplace(at[-1]) - symmetry.boundary.xreplace(at[0])) / count
    return vanishes(derivative_along(stencil.in_points(formula), field) - boundary)


def degree_along(expression: Expr, jets: JetSpace, of_x: float, of_u: float) -> float:
    """A bound on the degree along a curve whose coordinates have these degrees."""
    return polynomial_degree(expression, dict.fromkeys(jets.derivatives(0), of_u) | {jets.x: of_x})
