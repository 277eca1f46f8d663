"""Schemes that map one state to the next. Between two, the state is that after a shorter step."""

from __future__ import annotations

import math

from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator, StatesWithin, StepFailed
from ivs_core.native.workspace import Workspace
from ivs_core.solver.newton import NO_CONVERGENCE

_MOST_TRIES = 60
_CLOSE_ENOUGH = 1e-11
_LONGEST_FRACTION = 4.0  # A free mesh is held to its last step, and its next may be longer.


class ShorterSteps(Integrator):
    def state_after(self, space: Workspace, fraction: float) -> Array:
        return self.following_state(space, fraction)

    def state_at(self, space: Workspace, x: float) -> tuple[Array, float]:
        """The secant method on the share of the way that a fraction covers, within a bracket."""
        wanted = (x - space["state"][0]) - space["compensation"][0]
        advance_of = self.layout.back_edges.start
        whole = space["change"][0] if space["solved"] else space["state"][advance_of]
        fraction, short, long = min(abs(wanted / whole), 1.0), 0.0, _LONGEST_FRACTION
        earlier, best, best_miss = (0.0, -1.0), None, math.inf
        for _ in range(_MOST_TRIES):
            proposal = math.nan
            try:
                state = self.following_state(space, fraction)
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

    def states_within(
        self, starts: Array, ends: Array, spans: Array, h: float, parameters: Array
    ) -> StatesWithin:
        guesses = self.guesses(starts, h, parameters)
        spaces = [self.restart(*each, h, parameters) for each in zip(starts, guesses, strict=True)]
        return lambda k, part: (
            self.following_state(spaces[k], part) if part > EPSILON else starts[k]
        )
