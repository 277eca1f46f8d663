"""States between two steps. They are computed on copies, and never change the steps taken."""

from __future__ import annotations

import numpy as np

from ivs_core.graph.function import EPSILON, Array
from ivs_core.native.workspace import Workspace
from ivs_core.stepping import trail
from ivs_core.stepping.dynamics import Dynamics
from ivs_core.stepping.newton import NO_CONVERGENCE
from ivs_core.stepping.stepper import PAUSED

_SECANT_STEPS = 30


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
    status = dynamics.machine.advance(space.address)
    if status != PAUSED:
        raise StepFailed(status)
    return row


def state_at(dynamics: Dynamics, space: Workspace, x: float) -> tuple[Array, float]:
    """The state at an x within the next step, and the fraction of the step that leads there."""
    layout = dynamics.layout
    if layout.interpolates:
        state = interpolated(dynamics, following_state(dynamics, space), x)
        return state, 1 - state[layout.extra("offset")]
    wanted = (x - space["state"][0]) - space["lost"][0]
    advance_of = layout.last_edges(1).start
    whole = space["change"][0] if space["solved"] else space["state"][advance_of]
    fraction, earlier = min(abs(wanted / whole), 1.0), (0.0, 0.0)
    for _ in range(_SECANT_STEPS):
        state = following_state(dynamics, space, fraction)
        reached = state[advance_of]
        if abs(reached - wanted) <= 8 * EPSILON * abs(wanted) or reached == earlier[1]:
            break
        slope = (reached - earlier[1]) / (fraction - earlier[0])
        earlier = fraction, reached
        fraction = max(fraction + (wanted - reached) / slope, fraction / 4)
        if fraction == earlier[0]:
            break
    if abs(reached - wanted) > 1e-11 * abs(whole):
        raise StepFailed(NO_CONVERGENCE)
    state[0] = x
    return state, fraction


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
