"""Output at chosen places: each stretch of steps is sampled, and then dropped."""

from __future__ import annotations

import attrs
import numpy as np

from ivs_core.graph.function import EPSILON, Array
from ivs_core.runs.record import Record
from ivs_core.runs.selection import Selection

STEPS_SAMPLED_AT_ONCE = 4096


def slack_at(place: float) -> float:
    """How far a wanted place may lie from this one, and still count as the same."""
    return 8 * EPSILON * abs(place)


@attrs.frozen(eq=False)
class Selector:
    """The places that are still `wanted`, and the `states` at earlier ones with their `lengths`.

    The places are values of x that the run passes in this `direction`, or else lengths.
    """

    wanted: Array
    direction: float | None
    start_x: float
    states: tuple[Array, ...]
    lengths: tuple[Array, ...]

    def after(self, stretch: Record, *, is_finished: bool) -> Selector:
        """With the places that a stretch has reached. The run's end may miss one by round-off."""
        own, heading = stretch.lengths_of_steps(), self.direction or 1.0
        passed = heading * stretch.states[:, 0] if self.direction else own
        reached = passed.max()
        slack = slack_at(max(abs(reached), abs(self.start_x))) * is_finished
        count = int(np.searchsorted(heading * self.wanted, reached + slack, side="right"))
        if not count:
            return self
        places, course = (heading * self.wanted[:count]).clip(passed[0], reached), stretch.course()
        if self.direction:
            found, rows = course.first_at(heading * places, heading)
            found[:, 0] = self.wanted[:count]
            places = stretch.lengths_of_samples(found, rows)
        else:
            found, _ = course.along(own, places)
        return attrs.evolve(
            self,
            wanted=self.wanted[count:],
            states=(*self.states, found[:, :-1]),
            lengths=(*self.lengths, places),
        )

    def selection(self, stretch: Record, *, is_finished: bool) -> Selection:
        """A run that has stopped early, or has met no place, ends with the state it has reached."""
        states, lengths = list(self.states), list(self.lengths)
        chosen = sum(map(len, states))
        if not chosen or not is_finished:
            states.append(stretch.states[-1:])
            lengths.append(stretch.lengths_of_steps()[-1:])
        rows = np.vstack(states)
        rows.flags.writeable = False
        return Selection(
            stretch.integrator(),
            rows,
            chosen,
            stretch.space,
            stretch.overhang,
            start_x=self.start_x,
            row_lengths=np.concatenate(lengths),
        )
