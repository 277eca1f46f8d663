"""Whether a Lagrangian determines its motion, and if not, why."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from sympy import Symbol

from ivs_core.calculus.divergence import is_total_derivative
from ivs_core.continuous.constraints import project
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.linear import is_linear
from ivs_core.errors import InputError
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import EPSILON, Array, Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import sample, vanishes
from ivs_core.graph.translate import translate

_POINTS = 8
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
    for matrix, error in _bordered_hessians(lagrangian, symbols, fixed):
        if _is_invertible(matrix, error):
            return
        singular.append((matrix, error))
    if not singular:
        raise InputError(
            "Found no point that satisfies all the constraints and at which the Lagrangian is "
            "smooth. Check that the constraints agree with one another and with the parameters."
        )
    if lagrangian.constraints and not any(
        _has_full_rank(matrix[count:, :count]) for matrix, _ in singular
    ):
        raise InputError(
            "The constraints are redundant: their gradients are linearly dependent where they "
            "hold. Remove any that follows from the others, and write f = 0, not f^2 = 0."
        )
    if vanishes(lagrangian.expression, fixed):
        raise InputError("The Lagrangian is zero, at least at these values of the parameters.")
    if is_total_derivative(lagrangian.expression, jets, fixed):
        raise InputError(
            "The Lagrangian is a total derivative: every curve satisfies its Euler–Lagrange "
            "equations, so they determine no motion."
        )
    raise InputError(_why_singular(lagrangian, [matrix for matrix, _ in singular]))


def _require_all_variables(lagrangian: Lagrangian) -> None:
    jets = lagrangian.jets
    if lagrangian.order == 0:
        raise InputError(
            "The Lagrangian holds no derivative, so it gives no differential equation. "
            f"Write the derivative of {jets.dependent[0]} as {jets.derivatives(1)[0]}."
        )
    used = lagrangian.expression.free_symbols.union(
        *(constraint.free_symbols for constraint in lagrangian.constraints)
    )
    present = {place[0] for symbol in used if (place := jets.locate(symbol.name))}
    if missing := [name for name in jets.dependent if name not in present]:
        raise InputError(
            f"The Lagrangian does not depend on {', '.join(missing)}, so it is degenerate. "
            "Add the missing terms, or shorten the list of dependent variables."
        )


def _bordered_hessians(
    lagrangian: Lagrangian, symbols: Sequence[Symbol], fixed: dict[Symbol, float]
) -> Iterator[tuple[Array, Array]]:
    """The bordered Hessian and its round-off at seeded points, with mere round-off made zero."""
    exprs = [lagrangian.expression, *lagrangian.constraints]
    graph = Graph()
    inputs = dict(zip(symbols, graph.inputs(len(symbols)), strict=True))
    value, *constraints = translate(graph, exprs, inputs)
    highest = [inputs[symbol] for symbol in lagrangian.jets.derivatives(lagrangian.order)]
    positions = [inputs[symbol] for symbol in lagrangian.jets.derivatives(0)]
    if is_linear(lagrangian):
        slopes = [gradient(momentum, positions) for momentum in gradient(value, highest)]
        rows = [[each - slopes[b][a] for b, each in enumerate(row)] for a, row in enumerate(slopes)]
    else:
        rows = [gradient(momentum, highest) for momentum in gradient(value, highest)]
    rows += [gradient(constraint, positions) for constraint in constraints]
    entries = Function(list(inputs.values()), [entry for row in rows for entry in row])

    def bordered(flat: Array) -> Array:
        left = flat.reshape(len(rows), len(highest))
        right = np.pad(left[len(highest) :].T, ((0, len(constraints)), (0, 0)))
        return np.hstack([left, right])

    points = sample(exprs, symbols, _POINTS, fixed)
    for scale in _SCALES:
        scaled = points * [1.0 if symbol in fixed else scale for symbol in symbols]
        if not len(feasible := project(lagrangian, symbols, scaled)):
            continue
        for values, bounds in zip(*entries.with_bounds(feasible), strict=True):
            if np.isfinite(values).all() and np.isfinite(bounds).all():
                error = _MARGIN * np.maximum(bounds, np.abs(values))
                yield bordered(np.where(np.abs(values) > error, values, 0.0)), bordered(error)


def _equilibration(matrix: Array) -> Array:
    """Factors for the entries, by rows and columns, that bring each one's largest near 1."""
    factors = np.ones_like(matrix)
    for axis in (0, 1) * 20:
        largest = np.abs(matrix * factors).max(axis=axis, keepdims=True)
        factors /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return factors


def _is_invertible(matrix: Array, error: Array) -> bool:
    """Whether no change within `error` makes the matrix A singular.

    That is so if ρ(|I − XA| + |X|·error) < 1 for any X, a test that does not depend on units.
    """
    with np.errstate(all="ignore"):
        factors = _equilibration(matrix)
        matrix, error = matrix * factors, error * factors
        try:
            inverse = np.linalg.inv(matrix)
            defect = np.abs(np.eye(len(matrix)) - inverse @ matrix) + np.abs(inverse) @ error
            return bool(np.abs(np.linalg.eigvals(defect)).max() < 0.5)
        except np.linalg.LinAlgError:
            return False


def _has_full_rank(matrix: Array) -> bool:
    return bool(np.linalg.matrix_rank(matrix * _equilibration(matrix), rtol=1e-10) == len(matrix))


def _why_singular(lagrangian: Lagrangian, matrices: Sequence[Array]) -> str:
    highest = lagrangian.jets.derivatives(lagrangian.order)
    if is_linear(lagrangian):
        return (
            "The Lagrangian is degenerate: it is at most linear in "
            f"{', '.join(s.name for s in highest)}, and its equations do not determine them all. "
            "That takes variables in pairs, as p and q are in p*q_t - H. Add the missing "
            "partner or a kinetic term, or eliminate a variable."
        )
    flat = [s.name for i, s in enumerate(highest) if not any(m[i].any() for m in matrices)]
    if flat:
        cause = f"It is at most linear in {', '.join(flat)}. " + (
            "Each variable needs a kinetic term, unless none has one, as in p*q_t - H. Eliminate "
            "any variable that has none."
            if lagrangian.order == 1
            else f"Each variable must enter at order {lagrangian.order}; integrate by parts "
            "to lower the order of terms that are linear in the highest derivative."
        )
    else:
        cause = (
            "Some combination of them has no inertia. Remove a redundant variable; or, if any "
            "parametrization of a curve will do, as for arc length, take a coordinate as the "
            "independent variable."
        )
    return (
        f"The Lagrangian is degenerate: its Hessian in {', '.join(s.name for s in highest)} is "
        f"singular{' along the constraints' if lagrangian.constraints else ''}"
        f"{' at these values of the parameters' if lagrangian.parameters else ''}. {cause}"
    )
