"""The way to `until`: whether it lies ahead, and whether a run will ever get there."""

from __future__ import annotations

from ivs_core.errors import InputError
from ivs_core.graph.function import EPSILON
from ivs_core.integrators.integrator import Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.solver.curves import Curve

_PATIENCE = 1_000_000  # steps
_HOPELESS = 1e10  # steps still to go
_SWITCHES_WATCHED = 10_000
_CHATTER_SHRINKS, _CHATTER_TO_GO = 1e-4, 2e6


class Stalled(Exception):
    pass


def aim(space: Workspace, integrator: Integrator, until: float, first_x: float) -> None:
    """Set the stepper's end, for a run whose first point lies at `first_x`."""
    x, advance = space["state"][0], space["state"][integrator.layout.last_edges(1).start]
    # An end within round-off of a whole step is that step.
    slack = min(2 * EPSILON * max(abs(until), abs(until - first_x)), 1e-3 * abs(advance))
    heading = integrator.curve.heading(until - x, advance)
    passed = min(first_x, x) <= until <= max(first_x, x)
    if abs(until - x) > slack and (
        heading * (until - x) < 0 or (passed and (x - until) * advance > 0)
    ):
        raise InputError(
            f"The run stands at {integrator.coordinates[0]} = {x:.15g}, with its starting points, "
            f"and moves away from until = {until:.15g}. Give an end that lies ahead of it."
        )
    space["until"], space["heading"], space["slack"] = until, heading, slack


def aim_at_length(space: Workspace, length: float) -> None:
    """The same for a length, where the stepper chooses its steps and so has to count it."""
    space["until"], space["heading"], space["slack"] = length, 1.0, 2 * EPSILON * length
    space["by_length"] = 1


class StallDetector:
    """Ends a run that converges short of its end, or whose curve does not go there."""

    def __init__(self, curve: Curve, space: Workspace) -> None:
        self.independent, self.turns = curve.x, not curve.is_graph
        # Chosen steps may shrink for a while on purpose, and end the run themselves at a collision.
        self.window = _PATIENCE if space["tol"] else 1000
        self.first = self.last = self.nearest = space["steps"], float(space["state"][0])
        self.chatter = _Chatter(curve, space) if "switches" in space.fields else None

    def require(self, space: Workspace) -> None:
        if not space["heading"] or space["by_length"]:
            return
        if self.chatter is not None:
            self.chatter.require_none(space)
        now = step, x = space["steps"], float(space["state"][0])
        to_go = abs(space["until"] - x)
        if to_go < abs(space["until"] - self.nearest[1]):
            self.nearest = now
        if self.turns and step - self.nearest[0] > _PATIENCE:
            raise Stalled(
                f"the curve has come no nearer to {self.independent} = {space['until']:g} in a "
                "million steps. Give `steps`, or an end that it reaches."
            )
        if self.turns or step - self.last[0] < self.window:
            return
        pace, mean_pace = (abs(x - then[1]) / (step - then[0]) for then in (self.last, self.first))
        self.last = now
        if pace < 1e-3 * mean_pace and to_go > _HOPELESS * pace:
            raise Stalled(
                "the steps have become so short that the run would never reach its end. The "
                "motion or the mesh may be singular there, as at a collision."
            )


class _Chatter:
    """Chosen steps follow switches that come ever faster, and such a run would never end."""

    def __init__(self, curve: Curve, space: Workspace) -> None:
        self.independent, self.interval = curve.x, 0.0
        self.switches, self.x = space["switches"], float(space["state"][0])

    def require_none(self, space: Workspace) -> None:
        count, x = space["switches"] - self.switches, float(space["state"][0])
        if count < _SWITCHES_WATCHED:
            return
        interval = abs(x - self.x) / count
        shrinks = interval < min(self.interval, _CHATTER_SHRINKS * space["longest_step"])
        self.switches, self.x, self.interval = space["switches"], x, interval
        if shrinks and abs(space["until"] - x) > _CHATTER_TO_GO * interval:
            raise Stalled(
                f"the motion chatters. Its switches come ever faster, now every {interval:.2g} in "
                f"{self.independent}. End the run here, or round the kink off, as with tanh(x/eps) "
                "for sign(x)."
            )
