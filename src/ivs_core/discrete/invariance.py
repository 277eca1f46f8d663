"""Whether a plain rule keeps a symmetry, so that it needs no frame."""

from __future__ import annotations

import functools

from sympy import Expr, Symbol

from ivs_core.algebra.degree import polynomial_degree
from ivs_core.algebra.derivation import derivative_along
from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.stencil import Stencil
from ivs_core.formulas.indexed import point_symbols
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes
from ivs_core.graph.parts import symbols_of


def leaves_steps_alone(symmetry: Symmetry, jets: JetSpace) -> bool:
    return not (jets.x in symbols_of(xi := symmetry.generator[0]) or jets.has_dependent(xi))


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
    return polynomial_degree(expression, _degrees(jets, of_x, of_u))


@functools.lru_cache(maxsize=16)
def _degrees(jets: JetSpace, of_x: float, of_u: float) -> dict[Symbol, float]:
    return dict.fromkeys(jets.derivatives(0), of_u) | {jets.x: of_x}
