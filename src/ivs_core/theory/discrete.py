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
from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import read_formula
from ivs_core.formulas.indexed import at_point, edge_symbols, places, point_symbols, shifted
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import as_items, read_name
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
    """Move a discrete formula along the points.

    The shift S turns each `u[j]` into `u[j + 1]`. A symbol with no index, such as a parameter,
    stays as it is.

    Args:
        function: A discrete Lagrangian, or a SymPy expression in symbols such as `Symbol("u[0]")`.
            Text is not read here.
        by: The number of points to move by, which may be negative.

    Returns:
        The SymPy expression with `u[j + by]` in place of each `u[j]`.

    Raises:
        InputError: If `function` is of another type, or `by` is no whole number.

    Examples:
        >>> import sympy
        >>> u0, u1 = sympy.symbols("u[0] u[1]")
        >>> ivs.shift(u0 * u1**2)
        u[1]*u[2]**2
        >>> ivs.shift(u0, by=-1)
        u[-1]
    """
    if not isinstance(by, Integral):
        raise InputError(f"A shift is a whole number of points, not {shown(by)}.")
    return shifted(_expression(function), int(by))


def forward_difference(function: Expr | DiscreteLagrangian) -> Expr:
    """Return the change of a discrete formula from one point to the next.

    The forward difference is Δ = S − 1, where S is the `shift`. It is not divided by the step.

    Args:
        function: A discrete Lagrangian, or a SymPy expression in symbols such as `Symbol("u[0]")`.
            Text is not read here.

    Returns:
        The shifted formula less the formula itself, as a SymPy expression.

    Raises:
        InputError: If `function` is of another type.

    Examples:
        >>> import sympy
        >>> ivs.forward_difference(sympy.Symbol("u[0]") ** 2)
        -u[0]**2 + u[1]**2
    """
    return shift(function) - _expression(function)


def discrete_euler_operator(lagrangian: DiscreteLagrangian) -> Sequence[Expr]:
    """Return the discrete Euler–Lagrange expressions, which are zero on a scheme's solutions.

    The discrete action is the sum of the discrete Lagrangian over all stencils. Its derivative by a
    coordinate z of point 0 is `Σ S⁻ʲ ∂L/∂z[j]`, where S is the `shift` and j runs over the
    stencil's points.

    Args:
        lagrangian: A `DiscreteLagrangian`, such as a `StencilLagrangian` or a scheme's
            `lagrangian`.

    Returns:
        A tuple with a SymPy expression for each coordinate, the independent variable first.

    Raises:
        InputError: If `lagrangian` is no discrete Lagrangian.

    Examples:
        >>> L = ivs.StencilLagrangian("(q[1] - q[0])^2/2 + cos(q[0])", "t", "q")
        >>> by_t, by_q = ivs.discrete_euler_operator(L)
        >>> by_q
        -q[-1] + 2*q[0] - q[1] - sin(q[0])
    """
    return Equations(Gradient.of(*_from_point_zero(lagrangian)).euler())


def is_discrete_symmetry(
    lagrangian: DiscreteLagrangian, generator: Symmetry | Sequence[str | Expr]
) -> bool:
    """Test whether a generator is a symmetry of a discrete Lagrangian.

    The generator v moves every point of the stencil, and so changes L at a rate `pr v(L)`. That
    rate must be 0 for all values of the parameters. For a `Symmetry` with a boundary term B, it
    must instead be the mean of ΔB over the stencil's edges.

    The test is numerical, at random points that are the same in every call. Any other unknowns of a
    step, such as stages and multipliers, take values that make L stationary.

    Args:
        lagrangian: A `DiscreteLagrangian`, such as a `StencilLagrangian` or a scheme's
            `lagrangian`.
        generator: A `Symmetry`, or a list with a formula for each coordinate, the independent
            variable first. The formulas hold the plain coordinates, such as `q`, with no index. A
            list has no boundary term.

    Returns:
        Whether the generator is a symmetry.

    Raises:
        InputError: If `lagrangian` is no discrete Lagrangian, the generator cannot be read, has the
            wrong length or holds a derivative, or no values are found for the other unknowns.

    Examples:
        >>> L = ivs.StencilLagrangian("(q[1] - q[0])^2/(2*(t[1] - t[0]))", "t", "q")
        >>> ivs.is_discrete_symmetry(L, [0, 1])  # a shift of q
        True
        >>> ivs.is_discrete_symmetry(L, [0, "t"])  # a boost, without its boundary term
        False
        >>> ivs.is_discrete_symmetry(L, ivs.Symmetry("boost", [0, "t"], boundary="q"))
        True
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
    """Return the quantity that a symmetry of a discrete Lagrangian conserves.

    This is Noether's theorem for a stencil of any width. The quantity C obeys `ΔC = −v·E` at any
    points, where v is the generator at point 0 and E is the result of `discrete_euler_operator`. So
    C is constant on a solution, where E is zero. For a divergence symmetry, the mean of the
    boundary term B is subtracted as a part of C.

    Args:
        lagrangian: A `DiscreteLagrangian`, such as a `StencilLagrangian` or a scheme's
            `lagrangian`.
        generator: A `Symmetry`, or a list with a formula for each coordinate, the independent
            variable first. The formulas hold the plain coordinates, such as `q`, with no index. A
            divergence symmetry must be a `Symmetry`, such as `classify` returns.

    Returns:
        C as a SymPy expression in the points, unsimplified.

    Raises:
        InputError: If the generator is no symmetry of the discrete Lagrangian, or
            `is_discrete_symmetry` refuses the arguments.

    Examples:
        The momentum of a free particle:

        >>> L = ivs.StencilLagrangian("(q[1] - q[0])^2/(2*(t[1] - t[0]))", "t", "q")
        >>> ivs.discrete_first_integral(L, [0, 1]).simplify()
        (q[-1] - q[0])/(t[-1] - t[0])
    """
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
    """Make a formula in the points of a stencil invariant under a group.

    The moving frame ρ is the element of the group that puts the points z in their standard
    position. The invariantization is the formula's value there: ι(F) = F(ρ·z). A formula that is
    invariant already keeps its value.

    One frame serves the whole formula: that of point 0 and the points after it. No term is added
    for a divergence symmetry, as `derive` would add one.

    Args:
        function: The formula F, as text or SymPy in the group's coordinates: `x[0]`, `u[1]` and so
            on. Or a discrete Lagrangian, whose coordinates are matched with the group's by
            position.
        group: The group, such as `get_group("se2")`. Its frame needs a closed form.
        parameters: The names of any other symbols in the formula. A discrete Lagrangian brings its
            own.

    Returns:
        ι(F) as a SymPy expression in the points.

    Raises:
        InputError: If `group` is no group, has another number of coordinates, or has no frame in
            closed form. Also if the formula cannot be read, or uses more than 12 points together
            with the frame.

    Examples:
        Under the rotations and shifts of the plane, the advance in x becomes the edge's length:

        >>> ivs.invariantization("x[1] - x[0]", ivs.get_group("se2"))
        sqrt((-u[0] + u[1])**2 + (-x[0] + x[1])**2)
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
    width = lagrangian.width  # It refuses a formula that is not one in points.
    first = min(j for _, j in places(lagrangian.expression).values())
    return shifted(lagrangian.expression, -first), lagrangian.coordinates, width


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
