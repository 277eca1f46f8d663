"""A scheme for a group that comes with no Lagrangian."""

from __future__ import annotations

import math

import numpy as np
import sympy

from ivs_core.discrete.lagrangian import StencilLagrangian
from ivs_core.formulas.indexed import point_symbols
from ivs_core.frames.moving_frame import MovingFrame, moving_frame
from ivs_core.graph.function import Array
from ivs_core.groups.action import LieGroupAction
from ivs_core.runs.job import as_part_of_a_job
from ivs_core.runs.solution import Solution
from ivs_core.schemes.derive import derive
from ivs_core.schemes.scheme import Scheme

_SPACING = 0.02
_STEPS = 6


def probe_run(group: LieGroupAction) -> tuple[Scheme, Solution]:
    """The squared w-th difference of the points, invariantized in a frame of w points; and a run.

    The difference holds all coordinates alike, so it sets the mesh too. Near the section the frame
    changes it little: whatever the group, the solutions are then nearly polynomials in the step's
    number, and no mode grows.
    """
    frame, (independent, *dependent) = moving_frame(group), group.coordinates
    order = frame.width
    weights = [(-1) ** j * math.comb(order, j) for j in range(order + 1)]
    columns = zip(*(point_symbols(group.coordinates, j) for j in range(order + 1)), strict=True)
    squares = sympy.Add(*(sympy.Matrix(weights).dot(column) ** 2 for column in columns))
    # It claims no continuous Lagrangian of which the group is a symmetry.
    lagrangian = StencilLagrangian(squares, independent=independent, dependent=dependent)
    scheme = derive(lagrangian, group, mesh="free", frames="single")
    with as_part_of_a_job(trial=True):  # It has no true motion to resolve.
        return scheme, scheme.solve(points=_start(frame, scheme.starting_points), steps=_STEPS)


def _start(frame: MovingFrame, count: int) -> Array:
    """Points on a curve through the frame's reference."""
    reference, polynomial = frame.reference, np.polynomial.polynomial
    width, size = reference.shape
    # The curve leaves the reference by terms of the first order that the section leaves free.
    curve = np.zeros((width + 2, size))
    curve[:width, 1:] = polynomial.polyfit(
        reference[:, 0] - reference[0, 0], reference[:, 1:], width - 1
    )
    curve[width:, 1:] = np.outer([0.3, 0.1], 1 / np.arange(1, size))
    curve[:2, 0] = reference[0, 0], 1
    return polynomial.polyval(_SPACING * np.arange(count), curve).T
