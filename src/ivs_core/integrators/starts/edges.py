"""The first state of a run, from points or from initial values."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.legendre import Opened
from ivs_core.discrete.points import stencil_rows
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.integrators import interpolation as trail
from ivs_core.integrators.integrator import Columns, Dynamics, Start
from ivs_core.integrators.partial_steps import StepFailed, following_state
from ivs_core.integrators.starts.checks import (
    require_in_chart,
    require_on_constraints,
    require_on_one_side,
)
from ivs_core.native.workspace import Workspace
from ivs_core.solver.stepper import ENDLESS, PAUSED

if TYPE_CHECKING:
    from ivs_core.integrators.variational import VariationalDynamics


def _states_after(
    dynamics: VariationalDynamics,
    points: Array,
    edges: Array,
    parameters: Array,
    multipliers: Array | float = 0.0,
) -> tuple[Array, Opened]:
    """The state at the end of each run of 2n points, and its n stencils, opened.

    `edges[run, edge]` starts at `points[run, edge]`, and `multipliers[run]` are the mesh's.
    """
    layout, count, runs = dynamics.layout, dynamics.layout.owed_edges + 1, len(points)
    stencils = np.stack(
        [
            np.hstack([points[:, j], edges[:, j : j + count].reshape(runs, -1)])
            for j in range(count)
        ],
        axis=1,
    )
    opened = dynamics.opening(stencils.reshape(runs * count, -1), parameters, np.ravel(multipliers))
    by_edges = opened.by_edges.reshape(runs, count, count, layout.size)
    # The momentum of an edge is the sum of the derivatives of the stencils so far that hold it.
    totals = by_edges[:, -1].copy()
    for back in range(1, count):
        totals[:, :-back] += by_edges[:, -1 - back, back:]
    states = np.zeros((runs, layout.total))
    states[:, : layout.size] = points[:, 2 * count - 2] + edges[:, -1]
    states[:, layout.size : layout.owed.stop] = totals.reshape(runs, -1)
    states[:, layout.last_edges(count)] = stencils[:, -1, layout.size :]
    if "stretch" in layout.extras:
        states[:, layout.extra("stretch")] = 1.0
    return states, opened


def conserved_on(
    dynamics: VariationalDynamics,
    points: Array,
    edges: Array,
    parameters: Array,
    multipliers: Array | float = 0.0,
) -> Columns:
    """The discrete Noether quantities on each run of 2n points, from the points alone."""
    return dynamics.conserved(
        _states_after(dynamics, points, edges, parameters, multipliers)[0], parameters
    )


def from_points(
    dynamics: VariationalDynamics,
    points: Array,
    parameters: Array,
    edges: Array | None = None,
    multiplier: float = 0.0,
) -> Start:
    """`edges` may hold the points' differences to more digits than the points do."""
    edges = np.diff(points, axis=0) if edges is None else edges
    require_on_constraints(
        dynamics, np.hstack([points, np.zeros_like(points[:, 1:])]), parameters, moving=False
    )
    require_on_one_side(dynamics, points, parameters)
    require_in_chart(dynamics, points, edges, parameters)
    (state,), opened = _states_after(dynamics, points[None], edges[None], parameters, multiplier)
    state[: dynamics.layout.size] = points[-1]
    space = dynamics.machine.workspace(opened.h[-1], parameters)
    space["state"], space["previous"] = state, opened.unknowns[-1]
    if dynamics.plan.framing.element and len(opened.unknowns) > 1:
        # A frame that holds second differences must be guessed to second order from the first step.
        local, trend = slice(dynamics.layout.size, len(space["previous"])), opened.unknowns[-2:]
        space["history"][local] = (trend[1] - trend[0])[local]
    if dynamics.layout.interpolates:
        return interpolating_start(dynamics, space, points, edges)
    if dynamics.phase is not None:
        jet = np.append(points[0] + edges[0] / 2, edges[0, 1:] / (edges[0, 0] or 1))
        dynamics.phase.require_regular(jet, parameters)
    space["steps"] = 1
    first = state.copy()
    first[: dynamics.layout.size] = points[0]
    first[dynamics.layout.momenta] -= opened.force[0]
    return Start(np.array([first, state]), space)


def interpolating_start(dynamics: Dynamics, space: Workspace, points: Array, edges: Array) -> Start:
    """Fill the trail of a workspace that stands at the last of the points.

    What the trail has room for before the first point is extrapolated from trial steps, so that
    derivatives are as accurate at the start as later.
    """
    layout = dynamics.layout
    state, count = space["state"], layout.trail_edges
    state[layout.trail] = trail.extended_back(edges, count).ravel()
    trial, known = space.copy(), edges
    trial["next_row_in"] = ENDLESS
    while len(known) < count:
        trial["last_step"] += 1
        if dynamics.machine.advance(trial.address) != PAUSED:
            break
        known = np.vstack([known, trial["state"][layout.last_edges(1)]])
    ahead = len(known) - len(edges)
    state[layout.trail] = trail.extended_back(known, count + ahead)[:count].ravel()
    space["steps"] = len(edges)
    states = np.tile(state, (len(points), 1))
    states[:, : layout.size] = points
    states[:, layout.extra("offset")] = np.arange(len(points))[::-1]
    return Start(states, space)


def from_velocity(dynamics: VariationalDynamics, jet: Array, h: float, parameters: Array) -> Start:
    """The start whose discrete momenta are the true ones of a point and its velocity."""
    layout, plan = dynamics.layout, dynamics.plan
    require_on_constraints(dynamics, jet[None], parameters, moving=True)
    space = dynamics.machine.workspace(h, parameters)
    state, edge = space["state"], np.concatenate([[1.0], jet[layout.size :]])
    state[: layout.size], state[layout.trail] = jet[: layout.size], edge
    dynamics.machine.begin(space.address)
    if not math.isfinite(sum(state.tolist()) + sum(space["previous"].tolist())):
        raise InputError(
            "The start lies outside the domain of the Lagrangian or of the mesh: they are not "
            "finite there. Move it away from where a denominator or a root vanishes."
        )
    if dynamics.phase is not None:
        dynamics.phase.require_regular(jet, parameters)
    density = space["previous"][0] if plan.plain and plan.mesh.adaptive else 1.0
    if not density > 0:
        raise InputError(f"The mesh formula must be positive, but it is {density:g} at the start.")
    space["cold"] = 1
    if plan.plain:
        state[layout.trail] *= h * density
        return Start(state[None].copy(), space)
    (state[layout.trail],) = edges_along(
        dynamics, np.array([jet[: layout.size], edge]), h, parameters
    )
    points = np.cumsum([state[: layout.size], state[layout.trail]], axis=0)
    require_in_chart(dynamics, points, state[None, layout.trail], parameters)
    stencil = np.append(state[: layout.size], state[layout.trail])[None]
    space["h"] = np.copysign(h, dynamics.opening.spacing(stencil, parameters)[0])
    (space["previous"],) = dynamics.guesses(state[None], parameters)
    if plan.mesh.free:
        return _released(dynamics, space, parameters)
    return Start(state[None].copy(), space)


def _released(dynamics: VariationalDynamics, space: Workspace, parameters: Array) -> Start:
    """A free mesh's step is set by its energy, so take the energy from a first step of length h."""
    layout = dynamics.layout
    space["state"][layout.extra("stretch")] = 1.0
    try:
        second = following_state(dynamics, space, 1.0)
    except StepFailed as failure:
        raise InputError(
            f"There is no first step: {dynamics.machine.causes[failure.status]}. Use a smaller h."
        ) from None
    points = np.array([space["state"], second])[:, : layout.size]
    start = from_points(dynamics, points, parameters, second[None, layout.trail])
    first = start.states[0]
    return Start(
        first[None], dynamics.restart(first, start.space["previous"], space["h"], parameters)
    )


def from_edges(
    dynamics: VariationalDynamics,
    origin: Array,
    edges: Array,
    parameters: Array,
    multiplier: float = 0.0,
) -> Start:
    points = origin + np.cumsum([0 * origin, *edges], axis=0)
    return from_points(dynamics, points, parameters, edges, multiplier)


def spacing_spread(
    dynamics: VariationalDynamics, points: Array, h: float, parameters: Array
) -> float:
    """By what part of h the points' invariant spacings differ from it."""
    stencils = stencil_rows(points, dynamics.plan.stencil.edge_count + 1)
    return float(np.abs(dynamics.opening.spacing(stencils, parameters) / h - 1).max())


def edges_on(polynomial: Array, advances: Array) -> Array:
    """The edges of a curve, given by its coefficients from the first power on, from 0 onward."""
    powers = np.arange(1, len(polynomial) + 1)
    return np.diff(np.cumsum([0, *advances])[:, None] ** powers, axis=0) @ polynomial


@np.errstate(all="ignore")
def edges_along(dynamics: VariationalDynamics, taylor: Array, h: float, parameters: Array) -> Array:
    """The edges of a start, with spacing h, on the curve with these Taylor coefficients."""
    width, count = dynamics.plan.stencil.edge_count + 1, dynamics.starting_points - 1
    # The last spacings need further advances. A kink in those would set a centred mesh zigzagging.
    extension = list(np.eye(count))
    for _ in range(width - 2):
        extension.append(2 * extension[-1] - extension[-2])
    shared = width - 1 if dynamics.mesh_is_centred else 1
    sensitivity = np.array([np.mean(extension[k : k + shared], axis=0) for k in range(count)])
    logarithms, last_miss = np.zeros(count), math.inf
    for _ in range(200):
        edges = edges_on(taylor[1:], h * np.exp(extension @ logarithms))
        points = taylor[0] + np.cumsum([0 * edges[0], *edges], axis=0)
        ratios = h / dynamics.opening.spacing(stencil_rows(points, width, edges), parameters)
        if dynamics.turns_x:
            ratios = np.abs(ratios)  # Such a frame may turn a backward step forward.
        # A spacing that holds higher differences has more round-off, and stops improving sooner.
        miss = np.abs(ratios - 1).max()
        if miss < 1e-12 or last_miss <= miss < 1e-7:
            return edges[:count]
        last_miss = miss
        if (ratios > 0).all():
            logarithms += np.linalg.solve(sensitivity, np.log(ratios.clip(1 / 16, 16)))
        else:
            logarithms -= math.log(16)
    raise OutsideChart(
        f"No step from the start has the invariant length h = {h:g}. Use a smaller h, or start "
        "where the moving frame is regular. It is often singular at rest; derive(L, []) uses none."
    )
