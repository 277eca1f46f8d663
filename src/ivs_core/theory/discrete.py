"""The discrete theory in SymPy, centred on point 0, for schemes and for any discrete Lagrangian.

The stepper does not use these formulas: it varies the same action as a graph.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
from sympy import Expr

from ivs_core.algebra.derivation import derivative_along, partial
from ivs_core.calculus.generators import Symmetry, read_components, read_symmetry
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariantize import tidied
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.stencil import WIDEST, Stencil
from ivs_core.discrete.symbolic.gradient import Gradient, noether_quantity
from ivs_core.display.containers import Equations, Quantities
from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula
from ivs_core.formulas.indexed import at_point, edge_symbols, places, point_symbols, shifted
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import as_items, read_name, shown
from ivs_core.frames.moving_frame import moving_frame
from ivs_core.graph.function import Array
from ivs_core.graph.newton import Iterates, Mask, least_squares, newton
from ivs_core.graph.numeric import numeric, sample, symbols_in, vanishes
from ivs_core.groups.action import LieGroupAction


def euler_expressions(action: WrittenAction) -> Equations:
    """One expression for each coordinate, and then one for each local unknown."""
    lagrangian, stencil = action.in_points, action.framing.stencil
    gradient = Gradient.of(lagrangian, stencil.names, stencil.edge_count + 1)
    return Equations([*gradient.euler(), *action.local_equations(lagrangian)])


def noether_expressions(action: WrittenAction, symmetries: Iterable[Symmetry]) -> Quantities:
    names, width = action.framing.stencil.names, action.framing.stencil.edge_count + 1
    momenta = Gradient.of(action.in_points, names, width).momenta()
    return Quantities({each.name: noether_quantity(momenta, names, each) for each in symmetries})


def shift(function: Expr | DiscreteLagrangian, by: int = 1) -> Expr:
    """The shift S, `by` times: u[j] becomes u[j + by]."""
    if not isinstance(by, Integral):
        raise InputError(f"A shift is a whole number of points, not {shown(by)}.")
    return shifted(_expression(function), int(by))


def forward_difference(function: Expr | DiscreteLagrangian) -> Expr:
    """Δ = S − 1."""
    return shift(function) - _expression(function)


def discrete_euler_operator(lagrangian: DiscreteLagrangian) -> Sequence[Expr]:
    """Σⱼ S⁻ʲ ∂L/∂z[j] for each coordinate z, the independent one first."""
    return Equations(Gradient.of(*_from_point_zero(lagrangian)).euler())


def is_discrete_symmetry(
    lagrangian: DiscreteLagrangian, generator: Symmetry | Sequence[str | Expr]
) -> bool:
    """Whether pr v(L) = 0 for all values of the parameters, with v = (ξ, *φ) at every point.

    For a divergence `Symmetry`, pr v(L) must be the mean of ΔB over the stencil's edges.
    Local unknowns, such as stages and multipliers, take values that make L stationary.
    """
    expression, names, width = _from_point_zero(lagrangian)
    symmetry = _symmetry(lagrangian, generator)
    field = {
        symbol: at_point(component, names, j)
        for j in range(width)
        for symbol, component in zip(point_symbols(names, j), symmetry.generator, strict=True)
    }
    ends = [at_point(symmetry.boundary, names, j) for j in (0, width - 1)]
    change = derivative_along(expression, field) - (ends[1] - ends[0]) / (width - 1)
    held = [partial(expression, symbol) for symbol in places(expression) if symbol not in field]
    return vanishes(change) or (bool(held) and _vanishes_on(held, change))


def discrete_first_integral(
    lagrangian: DiscreteLagrangian, generator: Symmetry | Sequence[str | Expr]
) -> Expr:
    """Noether's quantity C of a symmetry Q, for a stencil of any width: ΔC = −Q·E(L)."""
    if not is_discrete_symmetry(lagrangian, generator):
        raise InputError(
            "The generator is no symmetry of the discrete Lagrangian, so it has no conserved "
            "quantity. A divergence symmetry needs its B: give what ivs.classify returns."
        )
    momenta = Gradient.of(*_from_point_zero(lagrangian)).momenta()
    return noether_quantity(momenta, lagrangian.coordinates, _symmetry(lagrangian, generator))


def invariantization(
    function: str | Expr | DiscreteLagrangian,
    group: LieGroupAction,
    *,
    parameters: Iterable[str] = (),
) -> Expr:
    """ι₀(F) = F(ρ·z), where ρ is the group's frame of the points 0, 1, ….

    A formula is written in the group's coordinates, as x[0], u[1], …, and in `parameters`.
    """
    frame = moving_frame(group)
    if isinstance(function, DiscreteLagrangian):
        names, declared = function.coordinates, list(function.parameters)
        function = function.expression
    else:
        names = tuple(group.coordinates)
        declared = [read_name(p, "a parameter") for p in as_items(parameters, "the parameters")]
    expression = read_formula(function, declared, stencil=names, what="the function")
    if len(names) != len(group.coordinates):
        raise InputError(
            f"The group acts on {len(group.coordinates)} coordinates, and the function has "
            f"{len(names)}: {', '.join(names)}. Give a group with as many coordinates."
        )
    if not frame.closed:
        raise InputError(
            "This group's frame has no closed form, so the invariantization has no formula. "
            "ivs.moving_frame(group).element(points) gives the frame of given points."
        )
    # The action treats all points alike, so the others may follow the frame's in any order.
    others = {j for _, j in places(expression).values()} - set(range(frame.width))
    points = [point_symbols(names, j) for j in (*range(frame.width), *sorted(others))]
    if len(points) > WIDEST:
        raise InputError(
            f"The function and the frame together use {len(points)} points, which is more than "
            f"{WIDEST} points, the limit. Invariantize its terms one by one."
        )
    stencil = Stencil(names, len(points) - 1)
    framing = Framing.of(stencil, frame, None)
    there: dict[Expr, Expr] = {}
    back: dict[Expr, Expr] = {}
    for j, point in enumerate(points):
        there |= dict(zip(point, stencil.point(j), strict=True))
        if j:
            edge = (ahead - behind for ahead, behind in zip(point, points[j - 1], strict=True))
            back |= dict(zip(edge_symbols(names, j - 1), edge, strict=True))
    seen = expression.xreplace(there).xreplace(framing.substitution())
    return tidied(seen, framing).xreplace(back)


def _expression(function: object) -> Expr:
    if isinstance(function, DiscreteLagrangian):
        return function.expression
    if not isinstance(function, Expr):
        raise InputError(
            "Expected a SymPy expression in symbols such as Symbol('u[0]'), not "
            f"{shown(function)}. ivs.StencilLagrangian reads one from text."
        )
    return function


def _from_point_zero(lagrangian: object) -> tuple[Expr, tuple[str, ...], int]:
    if not isinstance(lagrangian, DiscreteLagrangian):
        raise InputError(
            f"Expected a discrete Lagrangian, not {shown(lagrangian)}. Give an "
            "ivs.StencilLagrangian, or a scheme's .lagrangian."
        )
    first = min(j for _, j in places(lagrangian.expression).values())
    return shifted(lagrangian.expression, -first), lagrangian.coordinates, lagrangian.width


def _symmetry(lagrangian: DiscreteLagrangian, generator: object) -> Symmetry:
    jets = JetSpace(lagrangian.coordinates[0], lagrangian.coordinates[1:])
    if not isinstance(generator, Symmetry):
        return Symmetry("v", read_components(generator, jets, lagrangian.parameters))
    read_components(generator.generator, jets, lagrangian.parameters)
    return read_symmetry(generator, jets, lagrangian.parameters)


def _vanishes_on(equations: Sequence[Expr], expression: Expr) -> bool:
    """Whether the expression is zero where the equations hold, at points that Newton finds."""
    symbols = symbols_in([*equations, expression])

    def converged(at: Iterates) -> Mask:
        return (
            np.maximum(np.abs(at.residuals), np.abs(correction(at)).max(1, keepdims=True)) < 1e-11
        )

    def correction(at: Iterates) -> Array:
        step = least_squares(at.jacobians, at.residuals)
        return step / np.maximum(1.0, 2 * np.abs(step).max(axis=1, keepdims=True))

    function, starts = numeric([expression], symbols), sample([*equations, expression], symbols, 12)
    verdicts: list[bool] = []
    for solved in newton(numeric(equations, symbols), starts, converged, correction, 40):
        for point in solved.points - correction(solved):
            # The value is measured against what a small move of the point would add to it.
            reach = np.abs(function.jacobian(point)[0]) @ (1 + np.abs(point))
            verdicts.append(abs(function(point)[0]) <= 1e-9 * reach)
    if not verdicts:
        raise InputError(
            "Cannot test the symmetry: found no values of the step's own unknowns, such as stages "
            "and multipliers, that make the Lagrangian stationary. scheme.symmetries lists those "
            "that a scheme keeps."
        )
    return all(verdicts)
