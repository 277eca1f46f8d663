"""Whether a Lagrangian determines its motion, and if not, why."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from sympy import Symbol

from ivs_core.calculus.divergence import is_total_derivative
from ivs_core.continuous.constraints import project
from ivs_core.continuous.invertible import Entries
from ivs_core.continuous.lagrangian import Lagrangian, kinetic_part
from ivs_core.continuous.linear import is_linear
from ivs_core.errors import InputError, listed
from ivs_core.graph.derivatives import gradient, lane_jacobian
from ivs_core.graph.function import EPSILON, Function
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.numeric import sample_of, symbols_in, vanishes
from ivs_core.graph.sparse import MOST_DENSE
from ivs_core.graph.translate import translate

_POINTS, _POINTS_IF_LARGE = 8, 2
_MARGIN = 64 * EPSILON
# The sizes of the variables that are tried, since the user's units are not known.
_SCALES = (1.0, 1e-3, 1e3, 1e-6, 1e6, 1e-10, 1e10, 1e-15, 1e15)


def require_regular(lagrangian: Lagrangian) -> None:
    """Raise InputError with the reason, unless the equations fix the highest derivatives.

    They do if [[H, Gᵀ], [G, 0]] is invertible at some point of the constraints, where H is the
    Hessian in the highest derivatives and G the Jacobian of the constraints. For ϑ·u_x − H, which
    is linear in the velocities, the curl of ϑ takes the Hessian's place.
    """
    jets, count = lagrangian.jets, len(lagrangian.dependent)
    _require_all_variables(lagrangian)
    if is_linear(lagrangian) and lagrangian.constraints:
        raise InputError(
            "The Lagrangian is degenerate, since it is linear in the velocities, and so it cannot "
            "take constraints: they would imply further ones on its other variables. Solve each "
            "for a variable, or write the Lagrangian with its kinetic energy."
        )
    fixed = {Symbol(name): value for name, value in lagrangian.parameters.items()}
    symbols = [*jets.symbols(lagrangian.order), *fixed]
    singular = []
    for matrix in _bordered_hessians(lagrangian, symbols, fixed):
        if matrix.is_invertible():
            return
        singular.append(matrix)
        if lagrangian.constraints and matrix.size > MOST_DENSE and len(singular) > _POINTS_IF_LARGE:
            break  # Each further point would have to be moved onto all the constraints.
    if not singular:
        raise InputError(
            "Found no point that satisfies all the constraints and at which the Lagrangian is "
            "smooth. Check that the constraints agree with one another and with the parameters."
        )
    if lagrangian.constraints and not any(each.border_has_full_rank(count) for each in singular):
        raise InputError(
            "The constraints are redundant: their gradients are linearly dependent where they "
            "hold. Remove any that follows from the others, and write f = 0, not f^2 = 0."
        )
    if vanishes(lagrangian.expression, fixed):
        raise InputError(
            "The Lagrangian is zero, at least at these values of the parameters. Check whether its "
            "terms cancel, or a parameter is 0."
        )
    if is_total_derivative(lagrangian.expression, jets, fixed):
        raise InputError(
            "The Lagrangian is a total derivative: every curve satisfies its Euler–Lagrange "
            "equations, so they determine no motion. Check its signs, or add the missing terms, "
            "such as a kinetic energy."
        )
    raise InputError(_why_singular(lagrangian, singular))


def _require_all_variables(lagrangian: Lagrangian) -> None:
    jets = lagrangian.jets
    if lagrangian.order == 0:
        raise InputError(
            "The Lagrangian holds no derivative, so it gives no differential equation. "
            f"Write the derivative of {jets.dependent[0]} as {jets.derivatives(1)[0]}."
        )
    used = symbols_in([lagrangian.expression, *lagrangian.constraints])
    present = {place[0] for symbol in used if (place := jets.locate(symbol.name))}
    if missing := [name for name in jets.dependent if name not in present]:
        raise InputError(
            f"The Lagrangian does not depend on {listed(missing)}, so it is degenerate. "
            "Add the missing terms, or shorten the list of dependent variables."
        )


def _bordered_hessians(
    lagrangian: Lagrangian, symbols: Sequence[Symbol], fixed: dict[Symbol, float]
) -> Iterator[Entries]:
    """The bordered Hessian and its round-off at seeded points, with mere round-off made zero."""
    exprs = [kinetic_part(lagrangian), *lagrangian.constraints]
    graph = Graph()
    inputs = dict(zip(symbols, graph.inputs(len(symbols)), strict=True))
    value, *constraints = translate(graph, exprs, inputs)
    entries = _entries(lagrangian, inputs, value, constraints)
    rows, columns = np.array([*entries], dtype=np.intp).reshape(-1, 2).T
    function = Function(list(inputs.values()), list(entries.values()))
    size = len(lagrangian.dependent) + len(constraints)
    count = _POINTS if size <= MOST_DENSE else _POINTS_IF_LARGE
    points = sample_of(
        Function(function.inputs, [value, *constraints]), exprs, symbols, count, fixed
    )
    for scale in _SCALES:
        scaled = points * [1.0 if symbol in fixed else scale for symbol in symbols]
        if not len(feasible := project(lagrangian, symbols, scaled)):
            continue
        for values, bounds in zip(*function.with_bounds(feasible), strict=True):
            if np.isfinite(values).all() and np.isfinite(bounds).all():
                error = _MARGIN * np.maximum(bounds, np.abs(values))
                values = np.where(np.abs(values) > error, values, 0.0)
                yield Entries(size, rows, columns, values, error)


def _entries(
    lagrangian: Lagrangian, inputs: dict[Symbol, Node], value: Node, constraints: Sequence[Node]
) -> dict[tuple[int, int], Node]:
    highest = [inputs[symbol] for symbol in lagrangian.jets.derivatives(lagrangian.order)]
    positions = [inputs[symbol] for symbol in lagrangian.jets.derivatives(0)]
    rows = lane_jacobian(gradient(value, highest), positions if is_linear(lagrangian) else highest)
    entries = {(a, b): each for a, row in enumerate(rows or ()) for b, each in row.items()}
    if is_linear(lagrangian):
        zero, places = value.graph.lift(0), sorted({*entries, *((b, a) for a, b in entries)})
        entries = {(a, b): entries.get((a, b), zero) - entries.get((b, a), zero) for a, b in places}
    for a, row in enumerate(lane_jacobian(constraints, positions) or (), start=len(highest)):
        for b, each in row.items():
            entries[a, b] = entries[b, a] = each
    return entries


def _why_singular(lagrangian: Lagrangian, matrices: Sequence[Entries]) -> str:
    highest = lagrangian.jets.derivatives(lagrangian.order)
    if is_linear(lagrangian):
        return (
            "The Lagrangian is degenerate: it is at most linear in "
            f"{listed([s.name for s in highest])}, and its equations do not determine them all. "
            "That takes variables in pairs, as p and q are in p*q_t - H. Add the missing "
            "partner or a kinetic term, or eliminate a variable."
        )
    filled = {row for each in matrices for row in each.rows[each.values != 0].tolist()}
    flat = [s.name for i, s in enumerate(highest) if i not in filled]
    if flat:
        cause = f"It is at most linear in {listed(flat)}. " + (
            "Each variable needs a kinetic term, unless none has one, as in p*q_t - H. Eliminate "
            "any variable that has none."
            if lagrangian.order == 1
            else f"Each variable must enter at order {lagrangian.order}; integrate by parts "
            "to lower the order of terms that are linear in the highest derivative."
        )
    else:
        cause = (
            "Some combination of them has no inertia, so remove a redundant variable. If the curve "
            "may be run through at any speed, as for arc length, take a coordinate as the "
            "independent variable."
        )
    at_values = " at these values of the parameters" if lagrangian.parameters else ""
    return (
        "The Lagrangian is degenerate: its second derivatives by "
        f"{listed([s.name for s in highest])} form a matrix that is "
        f"singular{' along the constraints' if lagrangian.constraints else ''}{at_values}, so its "
        f"equations do not determine the motion. {cause}"
    )
