"""Schemes that map one state to the next. Between two, the state is that after a shorter step."""

from __future__ import annotations

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Found, Integrator, Places, StatesWithin, StepFailed
from ivs_core.native.workspace import Workspace
from ivs_core.solver.newton import SOLVED
from ivs_core.solver.stepper import ARRIVED, ENDLESS, PAUSED


class ShorterSteps(Integrator):
    def state_after(self, space: Workspace, fraction: float) -> Array:
        return self.following_state(space, fraction)

    def state_at(self, space: Workspace, x: float) -> tuple[Array, float]:
        space, row = space.copy(), np.empty(self.layout.total + 1)
        space["until"], space["by_length"], space["steps"] = x, 0, 0
        space["found"], space["found_count"] = row, 0
        if (status := self.stepper.sample_next_step(space.address)) != SOLVED:
            raise StepFailed(status)
        row[0] = x
        return row[:-1], float(row[-1])

    def states_beyond(self, places: Places, blank: Workspace) -> Found:
        guesses = self.guesses(places.starts, places.h, blank["parameters"])
        return self._sampled(places, guesses, blank)

    def better_guesses(self, states: Array, h: Array, parameters: Array) -> Array | None:
        """Dearer ones, if there are any, for where `guesses` lead to no root."""
        return None

    def _sampled(self, places: Places, guesses: Array, blank: Workspace) -> Found:
        try:
            return self._sampled_from(places, guesses, blank)
        except StepFailed:
            better = self.better_guesses(places.starts, places.h, blank["parameters"])
            if better is None:
                raise
        if self.chooses_steps:  # Shorter steps of their own choice lead up to each place.
            places = attrs.evolve(places, h=places.h / 8, reach=0 * places.reach)
        return self._sampled_from(places, better, blank)

    def _sampled_from(self, places: Places, guesses: Array, blank: Workspace) -> Found:
        space, wanted = blank.copy(), np.array(places.wanted, dtype=float)
        starts = np.column_stack([places.starts, guesses, places.h, places.reach, places.counts])
        starts, found = np.ascontiguousarray(starts), np.empty((len(wanted), self.layout.total + 1))
        space["starts"], space["wanted"], space["found"] = starts, wanted, found
        space["wanted_count"], space["next_row_in"] = len(wanted), ENDLESS
        space["by_length"], space["heading"] = places.by_length, places.heading
        while (status := self.stepper.sample(space.address)) == PAUSED:
            pass
        if status != ARRIVED:
            raise StepFailed(status, space["found_count"])
        return found

    def states_within(
        self, starts: Array, ends: Array, spans: Array, h: Array, blank: Workspace
    ) -> StatesWithin:
        guesses = self.guesses(starts, h, blank["parameters"])

        def within(which: NDArray[np.intp], fractions: Array) -> Array:
            lengths, ones = np.abs(h[which]), np.ones(len(which))
            places = Places(starts[which], h[which], lengths, ones, fractions * lengths, None)
            return self._sampled(places, guesses[which], blank)[:, :-1]

        return within
