"""Dense output: step on from the last kept state, and land on each place that is asked for."""

from __future__ import annotations

from contextlib import suppress

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import InputError, IVSError
from ivs_core.graph.function import EPSILON, Array, joined
from ivs_core.integrators.integrator import Found, Integrator, Places, StepFailed
from ivs_core.native.workspace import Workspace
from ivs_core.runs.dense.interpolant import NODES, TERMS, Interpolants

Rows = NDArray[np.intp]

# Nearer to its start, a step's own edge is smaller than the round-off of an interpolant.
_LEAST_SHARE = 1e-6


@attrs.frozen(eq=False)
class Course:
    """Kept states, with the h of the step after each. `blank` has the parameters."""

    integrator: Integrator
    states: Array
    h: Array
    blank: Workspace
    has_every_step: bool
    width: int  # how many of the columns that are `Found` are asked for

    def at(self, wanted: Array) -> tuple[Found, Rows]:
        """The states at these values of x, and the kept row before each."""
        name, xs = self.integrator.coordinates[0], self.states[:, 0]
        heading = 1.0 if xs[-1] >= xs[0] else -1.0
        passed, ahead = heading * xs, heading * wanted
        if (np.diff(passed) < 0).any():
            raise InputError(
                f"The curve turns back in {name}, so a value of {name} names no one point. Use "
                "`sol.points`, or ask by length with `sol.along(…)`."
            )
        slack = 4 * EPSILON * np.abs(passed[[0, -1]]).max()
        if len(ahead) and not passed[0] - slack <= ahead.min() <= ahead.max() <= passed[-1] + slack:
            outside = wanted[np.argmax(np.maximum(passed[0] - ahead, ahead - passed[-1]))]
            raise InputError(
                f"The run covers {name} from {xs[0]} to {xs[-1]}, and dense output does not "
                f"extrapolate to {outside}. Solve again with a later end, or use the scheme's "
                "`resume`."
            )
        found, rows = self.first_at(heading * ahead.clip(passed[0], passed[-1]), heading)
        found[:, 0] = wanted
        return found, rows

    def first_at(self, wanted: Array, heading: float) -> tuple[Found, Rows]:
        """The same where the curve first gets to each x, on its way in this direction."""
        xs = self.states[:, 0]
        rows = np.searchsorted(np.maximum.accumulate(heading * xs), heading * wanted, "right") - 1
        reach = self.h if self.integrator.steps_are_h else np.diff(xs, append=xs[-1])
        return self._past(rows, wanted - xs[rows], xs, reach, heading), rows

    def along(self, lengths: Array, wanted: Array) -> tuple[Found, Rows]:
        """The same at lengths of the curve. `lengths` are those of the kept states."""
        rows = np.searchsorted(lengths, wanted, side="right") - 1
        return self._past(rows, wanted - lengths[rows], lengths, np.abs(self.h), None), rows

    def _past(
        self, rows: Rows, ways: Array, origins: Array, reach: Array, direction: float | None
    ) -> Found:
        """The states so far past these rows, whose own places are `origins`."""
        found, is_done = np.empty((len(rows), self.width)), ways == 0
        found[is_done] = joined(self.states[rows[is_done]], np.zeros(1))[:, : self.width]
        if not self.has_every_step:
            reach = np.zeros(len(self.states))
        elif self.integrator.is_smooth_in_step and len(rows) > TERMS:
            with suppress(StepFailed):
                is_done[self._interpolate(found, rows, ways, origins, reach, direction)] = True
        pending = np.flatnonzero(~is_done)
        if not len(pending):
            return found
        pending = pending[_in_order(rows[pending], np.abs(ways[pending]))]
        try:
            stepped = self._stepped(rows[pending], ways[pending], reach, direction)
        except StepFailed as failure:
            index = pending[failure.place]
            what = f"{self.integrator.coordinates[0]} =" if direction else "the length"
            raise IVSError(
                f"No step to {what} {origins[rows[index]] + ways[index]:.6g} was found. "
                f"Use a smaller {'tol' if self.integrator.chooses_steps else 'h'}."
            ) from None
        found[pending] = stepped[:, : self.width]
        return found

    def _stepped(self, rows: Rows, ways: Array, reach: Array, direction: float | None) -> Found:
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        used, counts = rows[firsts], np.diff(firsts, append=len(rows))
        places = Places(self.states[used], self.h[used], reach[used], counts, ways, direction)
        return self.integrator.states_beyond(places, self.blank)

    def _interpolate(
        self,
        found: Found,
        rows: Rows,
        ways: Array,
        origins: Array,
        reach: Array,
        direction: float | None,
    ) -> Rows:
        """Fill in the places of the steps that hold many, and return those that were."""
        crowded = np.flatnonzero(np.bincount(rows, minlength=len(self.states))[:-1] > TERMS)
        if not len(crowded):
            return crowded
        spans = origins[crowded + 1] - origins[crowded]
        nodes = self._stepped(
            crowded.repeat(TERMS), np.outer(spans, NODES).ravel(), reach, direction
        )
        with np.errstate(all="ignore"):
            values, blur = nodes.reshape(len(crowded), TERMS, -1), np.abs(origins[crowded] / spans)
            interpolants = Interpolants(self.integrator.layout, values, blur)
            steps = np.full(len(self.states), -1)
            steps[crowded] = np.where(interpolants.is_exact, np.arange(len(crowded)), -1)
            steps = steps[rows]
            shares = ways / spans[steps]
        served = np.flatnonzero((steps >= 0) & (shares > _LEAST_SHARE))
        interpolants.fill(found, served, steps[served], shares[served])
        return served


def _in_order(rows: Rows, ways: Array) -> Rows:
    """Places mostly come in order, which a stable sort sees at once."""
    order = np.argsort(rows, kind="stable")
    is_sorted = ((np.diff(ways[order]) >= 0) | (np.diff(rows[order]) > 0)).all()
    return order if is_sorted else np.lexsort((ways, rows))
