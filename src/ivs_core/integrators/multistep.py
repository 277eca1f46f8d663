"""Schemes that start from several points, and interpolate their back edges between steps."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ivs_core.graph.function import Array
from ivs_core.integrators import interpolation
from ivs_core.integrators.integrator import Integrator, Start, StatesWithin
from ivs_core.native.workspace import Workspace
from ivs_core.solver.stepper import ENDLESS, PAUSED


class Multistep(Integrator):
    @abstractmethod
    def subdivided(self, state: Array, behind: int, run: Workspace, parts: int) -> Workspace:
        """A start with shorter steps, on the curve through the back edges, `behind` their end."""

    def restart(self, state: Array, guess: Array, h: float, parameters: Array) -> Workspace:
        newest = interpolation.at_offset(self.layout, state, 0.0)
        return super().restart(newest, guess, h, parameters)

    def start_with_back_edges(self, space: Workspace, points: Array, edges: Array) -> Start:
        """Fill in the back edges of a workspace that stands at the last of the points.

        Those before the first point are extrapolated from trial steps, so that derivatives are as
        accurate at the start as later.
        """
        layout = self.layout
        state, count = space["state"], layout.back_edge_count
        state[layout.back_edges] = interpolation.extended_back(edges, count).ravel()
        trial, known = space.copy(), edges
        trial["next_row_in"] = ENDLESS
        while len(known) < count:
            trial["last_step"] += 1
            if self.stepper.advance(trial.address) != PAUSED:
                break
            known = np.vstack([known, trial["state"][layout.last_edges(1)]])
        ahead = len(known) - len(edges)
        state[layout.back_edges] = interpolation.extended_back(known, count + ahead)[:count].ravel()
        space["steps"] = len(edges)
        states = np.tile(state, (len(points), 1))
        states[:, : layout.size] = points
        states[:, layout.extra("offset")] = np.arange(len(points))[::-1]
        return Start(states, space)

    def tangents(self, states: Array, h: float, parameters: Array) -> Array:
        rates = interpolation.rates(self.layout, states)
        return rates / np.abs(rates[:, :1] if self.lengths_are_x else h)

    def state_after(self, space: Workspace, fraction: float) -> Array:
        return interpolation.at_offset(self.layout, self.following_state(space), 1 - fraction)

    def state_at(self, space: Workspace, x: float) -> tuple[Array, float]:
        state = interpolation.at_x(self.layout, self.following_state(space), x)
        return state, 1 - state[self.layout.extra("offset")]

    def states_within(
        self, starts: Array, ends: Array, spans: Array, h: float, parameters: Array
    ) -> StatesWithin:
        offsets = ends[:, self.layout.extra("offset")] + spans
        return lambda k, part: interpolation.at_offset(self.layout, ends[k], offsets[k] - part)

    def steps_behind(self, state: Array) -> float:
        return float(state[self.layout.extra("offset")])

    def state_behind(self, state: Array, steps: float) -> Array:
        return interpolation.at_offset(self.layout, state, steps)

    def state_ahead(self, state: Array, x: float, heading: float) -> Array | None:
        """The states of the starting points all hold the last of them."""
        for offset in reversed(range(int(state[self.layout.extra("offset")]))):
            later = interpolation.at_offset(self.layout, state, offset)
            if heading * (later[0] - x) >= 0:
                return interpolation.at_x(self.layout, later, x)
        return None
