"""Schemes that start from several points, and interpolate their back edges between steps."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from ivs_core.graph.function import Array
from ivs_core.integrators import interpolation
from ivs_core.integrators.integrator import (
    Found,
    Integrator,
    Places,
    Start,
    StatesWithin,
    StepFailed,
)
from ivs_core.native.workspace import Workspace
from ivs_core.solver.stepper import ARRIVED, ENDLESS, PAUSED


class Multistep(Integrator):
    is_smooth_in_step = False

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
        self, starts: Array, ends: Array, spans: Array, h: Array, blank: Workspace
    ) -> StatesWithin:
        offsets = ends[:, self.layout.extra("offset")] + spans
        return lambda which, parts: np.array(
            [
                interpolation.at_offset(self.layout, ends[k], offsets[k] - part)
                for k, part in zip(which, parts, strict=True)
            ]
        )

    def steps_behind(self, state: Array) -> float:
        return float(state[self.layout.extra("offset")])

    def states_beyond(self, places: Places, blank: Workspace) -> Found:
        parameters, index = blank["parameters"], 0
        found = np.empty((len(places.wanted), self.layout.total + 1))
        guesses = self.guesses(places.starts, places.h, parameters)
        for start, guess, h, count in zip(
            places.starts, guesses, places.h, places.counts, strict=True
        ):
            space = self.restart(start, guess, h, parameters)
            space["next_row_in"] = ENDLESS
            for place in places.wanted[index : index + int(count)]:
                try:
                    if places.by_length:
                        state, beyond = self._along(start, space, place / abs(h))
                    else:
                        state, beyond = self._ahead(start, space, start[0] + place, places.heading)
                except StepFailed as failure:
                    raise StepFailed(failure.status, index) from None
                found[index] = [*state, self.steps_behind(start) + beyond]
                index += 1
        return found

    def _along(self, start: Array, space: Workspace, steps: float) -> tuple[Array, float]:
        """The state so many steps past a start, and the steps from that one's newest point."""
        ahead = steps - self.steps_behind(start)
        if ahead <= 0:
            return interpolation.at_offset(self.layout, start, -ahead), ahead
        space["last_step"] = math.ceil(ahead) - 1
        if (status := self.stepper.advance_fully(space)) > 0:
            raise StepFailed(status)
        return self.state_after(space, ahead - space["steps"]), ahead

    def _ahead(
        self, start: Array, space: Workspace, x: float, heading: float
    ) -> tuple[Array, float]:
        """The same for an x. The states of the starting points all hold the last of them."""
        behind = self.steps_behind(start)
        for offset in (behind - k for k in range(1, math.ceil(behind) + 1)):
            later = interpolation.at_offset(self.layout, start, max(offset, 0))
            if heading * (later[0] - x) >= 0:
                state = interpolation.at_x(self.layout, later, x)
                return state, -self.steps_behind(state)
        space["until"], space["heading"], space["last_step"] = x, heading, ENDLESS
        if self.stepper.advance_fully(space) == ARRIVED:
            return space["state"], space["steps"]
        state, fraction = self.state_at(space, x)
        return state, space["steps"] + fraction
