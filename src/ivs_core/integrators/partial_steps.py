"""States between two steps. They are computed on copies, and never change the steps taken."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators import interpolation as trail
from ivs_core.integrators.integrator import Dynamics
from ivs_core.native.workspace import Workspace
from ivs_core.solver.newton import NO_CONVERGENCE
from ivs_core.solver.stepper import PAUSED

_MOST_TRIES = 60
_CLOSE_ENOUGH = 1e-11
_LONGEST_FRACTION = 4.0  # A free mesh is pinned to its last step, and its next may be longer.


class StepFailed(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


def following_state(dynamics: Dynamics, space: Workspace, fraction: float | None = None) -> Array:
    """The state after the next step, or after a step that is a fraction as long."""
    space, row = space.copy(), np.empty(dynamics.layout.total)
    if fraction is not None:
        if space["solved"]:
            space["previous"] = space["unknowns"]
        space["fraction"], space["stay_pinned"], space["cold"], space["solved"] = fraction, 1, 1, 0
    space["heading"], space["last_step"] = 0.0, space["steps"] + 1
    space["rows"], space["row_count"], space["next_row_in"] = row, 0, 1
    status = dynamics.machine.advance_briefly(space.address)
    if status != PAUSED:
        raise StepFailed(status)
    return row


def states_within(
    dynamics: Dynamics, starts: Array, ends: Array, spans: Array, h: float, parameters: Array
) -> Callable[[NDArray[np.intp], Array], Array]:
    """For some of these steps, each `span` of a whole one long, the states at given fractions."""
    layout = dynamics.layout
    spaces = []
    if not layout.interpolates:
        starts = starts.copy()
        if "stretch" in layout.extras:
            starts[:, layout.extra("stretch")] = ends[:, layout.extra("stretch")] / spans
        guesses = dynamics.guesses(starts, parameters)
        spaces = [
            dynamics.restart(*each, h, parameters) for each in zip(starts, guesses, strict=True)
        ]

    def state(k: int, fraction: float) -> Array:
        if fraction >= spans[k]:
            return ends[k]
        if layout.interpolates:
            return trail.at_offset(
                layout, ends[k], ends[k, layout.extra("offset")] + spans[k] - fraction
            )
        return following_state(dynamics, spaces[k], fraction) if fraction > EPSILON else starts[k]

    return lambda which, fractions: np.array(list(map(state, which.tolist(), fractions.tolist())))


def state_at(dynamics: Dynamics, space: Workspace, x: float) -> tuple[Array, float]:
    """The state at an x within the next step, and the fraction of the step that leads there."""
    layout = dynamics.layout
    if layout.interpolates:
        state = interpolated(dynamics, following_state(dynamics, space), x)
        return state, 1 - state[layout.extra("offset")]
    wanted = (x - space["state"][0]) - space["lost"][0]
    advance_of = layout.last_edges(1).start
    whole = space["change"][0] if space["solved"] else space["state"][advance_of]
    # The secant method on the share of the way that a fraction covers, kept within a bracket.
    fraction, short, long = min(abs(wanted / whole), 1.0), 0.0, _LONGEST_FRACTION
    earlier, best, best_miss = (0.0, -1.0), None, math.inf
    for _ in range(_MOST_TRIES):
        proposal = math.nan
        try:
            state = following_state(dynamics, space, fraction)
        except StepFailed:
            long = fraction
        else:
            miss = state[advance_of] / wanted - 1
            if abs(miss) < best_miss:
                best, best_miss = (state, fraction), abs(miss)
            elif best_miss < _CLOSE_ENOUGH:
                break
            if best_miss <= 4 * EPSILON:
                break
            short, long = (fraction, long) if miss < 0 else (short, fraction)
            if miss != earlier[1]:
                proposal = fraction - miss * (fraction - earlier[0]) / (miss - earlier[1])
            earlier = fraction, miss
        fraction = proposal if short < proposal < long else (short + long) / 2
    if best is None or best_miss * abs(wanted) > _CLOSE_ENOUGH * max(abs(whole), abs(wanted)):
        raise StepFailed(NO_CONVERGENCE)
    best[0][0] = x
    return best


def interpolated(dynamics: Dynamics, state: Array, x: float) -> Array:
    """The state at an x between this state's point and the point before it."""
    from scipy.optimize import brentq

    layout = dynamics.layout
    nearest = state[layout.extra("offset")]

    def miss(offset: float) -> float:
        return float(trail.at_offset(layout, state, offset)[0] - x)

    ends = (nearest, nearest + 1)
    if miss(ends[0]) * miss(ends[1]) < 0:
        offset = brentq(miss, *ends, xtol=1e-15)
    else:
        offset = min(ends, key=lambda end: abs(miss(end)))
    found = trail.at_offset(layout, state, offset)
    found[0] = x
    return found
