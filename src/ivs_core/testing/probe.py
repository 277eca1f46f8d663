"""A scheme for a group that comes with no Lagrangian."""

from __future__ import annotations

import numpy as np
import sympy

from ivs_core.calculus.jets import point_symbols
from ivs_core.discrete.lagrangian import StencilLagrangian
from ivs_core.errors import StepError
from ivs_core.graph.function import Array
from ivs_core.schemes.derive import derive
from ivs_core.schemes.scheme import Scheme
from ivs_core.stepping.solution import Solution
from ivs_core.symmetry.action import LieGroupAction
from ivs_core.symmetry.frame import MovingFrame, moving_frame
from ivs_core.testing.falsify import NotApplicable
from ivs_core.testing.motion import motion_of

# Solutions of such high order soon become singular, so the run is short.
_SPACING = 0.02
_STEPS = 6


def probe_run(group: LieGroupAction) -> tuple[Scheme, Solution]:
    """The squared w-th divided difference, invariantized in a frame of w points, and a run.

    The frame normalizes only lower derivatives, so this Lagrangian depends on the last point.
    """
    frame, (independent, *dependent) = moving_frame(group), group.coordinates
    order = frame.width
    x, *columns = zip(*(point_symbols(group.coordinates, j) for j in range(order + 1)), strict=True)

    def divided_difference(values: tuple, first: int, last: int) -> sympy.Expr:
        if first == last:
            return values[first]
        rise = divided_difference(values, first + 1, last) - divided_difference(
            values, first, last - 1
        )
        return rise / (x[last] - x[first])

    squares = sympy.Add(*(divided_difference(column, 0, order) ** 2 for column in columns))
    # With no factor Δx, this claims no continuous Lagrangian of which the group is a symmetry.
    lagrangian = StencilLagrangian(squares, independent=independent, dependent=dependent)
    scheme = derive(lagrangian, group, frames="single")
    start = _even_start(frame, scheme.starting_points)
    try:
        return scheme, scheme.solve(points=start, steps=_STEPS)
    except StepError:  # The fault may be this Lagrangian's, and not the group's.
        raise NotApplicable(
            "the kit's own Lagrangian has no run with this group; register a problem that uses it"
        ) from None


def _even_start(frame: MovingFrame, count: int) -> Array:
    """Points on a curve through the frame's reference, with equal ι(Δx)."""
    motion, reference = motion_of(frame.group), frame.reference
    width, size = reference.shape
    polynomial = np.polynomial.polynomial
    # The curve leaves the reference by terms of the first order that the section leaves free.
    curve = np.zeros((width + 2, size))
    curve[:width, 1:] = polynomial.polyfit(
        reference[:, 0] - reference[0, 0], reference[:, 1:], width - 1
    )
    curve[width:, 1:] = np.outer([0.3, 0.1], 1 / np.arange(1, size))
    curve[:2, 0] = reference[0, 0], 1
    spacings = np.full(count + width, _SPACING)
    for _ in range(60):
        points = polynomial.polyval(np.cumsum([0, *spacings]), curve).T
        windows = [points[k : k + width + 1] for k in range(count)]
        steps = np.array([np.diff(motion(frame.element(w), w)[:2, 0])[0] for w in windows])
        if np.ptp(steps) < 1e-14 * abs(steps[0]):
            break
        spacings[:count] *= steps[0] / steps
    return points[:count]
