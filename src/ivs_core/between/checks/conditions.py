"""Ends that are too few, or that no curve can meet."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from sympy import Symbol

from ivs_core.between.actions.whole import Curve, Problem, WholeAction
from ivs_core.between.ends import LENGTH, Ends
from ivs_core.between.statement import Statement
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError
from ivs_core.formulas.formula import write_formula
from ivs_core.graph.function import EPSILON
from ivs_core.graph.numeric import numeric
from ivs_core.integrators.derived import CONSTRAINT_MARGIN

_ZERO = 1e-9


def require_enough(statement: Statement) -> None:
    has_size = statement.length is not None or statement.integrals or statement.end_cost != 0
    for which, end in (("start", statement.start), ("end", statement.end)):
        if not (end.values or has_size):
            raise InputError(
                f"There are too few conditions: nothing says where the {which} lies or how long "
                f"the curve is. Give a coordinate of the {which}, or `length`."
            )


def require_room(steps: int | None, action: WholeAction) -> None:
    if steps is not None and steps > action.most_steps():
        raise InputError(
            f"The equations of {steps:,} steps take more memory than IVS_MAX_OUTPUT_GB allows, "
            f"which has room for {action.most_steps():,.0f}. Take fewer steps of a higher order, "
            "or give `tol`."
        )


def require_advance(ends: Ends, x: str) -> None:
    """Of a graph over x."""
    if ends.start.values.get(0, math.nan) == ends.end.values.get(0):
        raise InputError(
            f"Both ends have {x} = {ends.start.values[0]:g}, and this scheme's curves are graphs "
            f"over {x}. Give the end another {x}, or derive the scheme with a group of rotations."
        )


def require_within_reach(ends: Ends, name: str) -> None:
    """`name` is that of an integral of arc length."""
    first, last, length = ends.start.values, ends.end.values, ends.integrals[name]
    size = ends.start.normals.shape[1]
    require_longer(
        length,
        math.hypot(*(last[k] - first[k] for k in range(size) if k in first and k in last)),
        name,
    )


def require_longer(length: float, distance: float, name: str) -> None:
    what = "its length" if name == LENGTH else f"the value of {name}"
    if distance > length * (1 + _ZERO):
        raise InputError(
            f"The ends are farther apart than the curve is long: they lie {distance:.9g} apart, "
            f"and {what} is {length:.9g}. Move them closer, or make the curve longer."
        )
    if distance > length * (1 - _ZERO):
        raise InputError(
            f"The ends lie just as far apart as the curve is long, {length:.9g}. Only the shortest "
            "path fits, and nothing tells its tension. Move them closer, or let one slide."
        )


def require_on_constraints(lagrangian: Lagrangian, problem: Problem) -> None:
    """Those that hold only what an end fixes."""
    symbols = [*lagrangian.jets.coordinates, *map(Symbol, lagrangian.parameters)]
    function = numeric(
        lagrangian.constraints, symbols[: len(lagrangian.jets.names) + len(problem.parameters)]
    )
    for which, end in (("start", problem.ends.start), ("end", problem.ends.end)):
        point = np.array([end.values.get(k, np.nan) for k in range(len(lagrangian.jets.names))])
        arguments = np.append(point, problem.parameters)
        values, bounds = function.with_bounds(arguments)
        # A coordinate such as cos(π/2) is zero only to the round-off of the whole point.
        slopes = np.nansum(np.abs(function.jacobian(arguments))[:, 1 : len(point)], axis=1)
        allowed = (
            CONSTRAINT_MARGIN * EPSILON * (bounds + slopes * np.nan_to_num(np.abs(point[1:])).max())
        )
        for k in np.flatnonzero(np.abs(values) > allowed):
            raise InputError(
                f"The {which} violates the constraint {write_formula(lagrangian.constraints[k])} = "
                f"0: its value is {values[k]:.3g}. Give a point that lies on it to full precision, "
                "or leave out a coordinate."
            )


def require_ends_met(curve: Curve, names: Sequence[str]) -> None:
    """The conditions that were left out since the constraints decide them."""
    ends, extent = curve.posed.problem.ends, np.abs(curve.points).max()
    for which, end, point, found in zip(
        ("start", "end"), (ends.start, ends.end), curve.points[[0, -1]], curve.at_ends, strict=True
    ):
        tangent = found[1:]
        missed = [
            names[k]
            for k, value in end.values.items()
            if k < len(point) and abs(point[k] - value) > _ZERO * extent
        ]
        if (np.abs(end.normals @ tangent) > _ZERO * np.linalg.norm(tangent)).any():
            missed.append("direction")
        if missed:
            raise InputError(
                f"There are too many conditions: the constraints do not allow the {missed[0]} that "
                f"the {which} gives. Give one that lies on them to full precision, or leave it out."
            )
