"""The choice of each step's length, in the subset of Python that `native.lowering` compiles.

A step's *load* is its length over the one that would have the allowed error. Lengths are rounded
to a few bits, so that a run which the group has moved takes the very same steps.
"""

from __future__ import annotations

from math import sqrt

from ivs_core.native.layout import Constant, Floats
from ivs_core.solver.newton import SOLVED, TOO_SHORT
from ivs_core.solver.screen import ANCHOR_EVERY, Screen

TRY_AGAIN = -3

HEAVIEST_LOAD = 1.2
WILD_LOAD = 2.0  # Such a root may be on another branch, and is no guide to a shorter step.
FASTEST_GROWTH = 2.0
FASTEST_DECLINE = 0.4
DEEPEST_CUT = 0.1
ALIKE = 0.2
# While the step stays the same, the scheme is symplectic. So a small gain does not change it.
LEAST_GROWTH, LEAST_DECLINE = 1.1, 0.97
KEEPS_SIX_BITS = 2.0**47 + 1.0
JITTER_STRIDE, JITTER_PERIOD, JITTER_UNIT = 40_503, 65_521, 2.0**-36
SHORTEST_SHARE = 2.0**-50  # of the length so far
SHORTEST, LONGEST = 1e-150, 1e100
MOST_STEPS_AT_SHORTEST = 1000
LONGEST_CEILING_PAUSE = 64
LEAST_ENERGY = 1e-250


class StepControl(Screen):
    chooses_steps: Constant
    length_index: Constant  # in the state
    h: float
    cold: int  # `previous` is a guess for this step, not the root of the last one
    swept: int  # the root was found with no factors of the Jacobian
    # The next step starts `shift` of the last one's length after its start, and is `ratio` as long.
    shift: float
    ratio: float
    tol: float
    max_step: float
    strictness: float  # These five are the `limits` that follow from `tol`.
    decay: float
    inner_strictness: float
    largest_turn: float
    energy_limit: float
    load: float
    calm: float  # positive if the rates barely change within the step
    liveliest: Floats  # the estimate's memory
    next_h: float
    last_ideal: float  # the length that the last step should have had
    ceiling: float
    ceiling_pause: int
    ceiling_lifts_in: int
    jitter: int
    length_excess: float  # what rounding has added to the length
    retries: int  # of this step
    rejected: int
    steps_at_shortest: int
    shortest_step: float
    longest_step: float
    watched_length: float
    watched_energy: float  # its integral over that length

    def extrapolate(self) -> None:
        """Kernel: `guess`, from the `previous` step's unknowns."""

    def dither(self) -> None:
        """Kernel: `residuals` as large as their round-off, and a sweep's `correction` of them."""

    def estimate(self) -> None:
        """Kernel: `load` and `calm`, with `correction` as a sample of the unknowns' round-off."""

    def find_load(self) -> float:
        self.dither()
        if not self.swept:
            self.substitute()
        self.estimate()
        return self.load

    def judge(self, status: int) -> int:
        """Accept the step and plan the next, or shorten it."""
        length = abs(self.h)
        shortest = max(SHORTEST_SHARE * self.state[self.length_index], SHORTEST)
        cut = 0.5
        if status == SOLVED:
            if self.find_load() <= HEAVIEST_LOAD:
                self.steps_at_shortest = 0
                self.plan(max(self.below_ceiling(length * self.growth()), shortest))
                return SOLVED
            cut = max(DEEPEST_CUT, min(0.5 if self.retries > 0 else 1.0, 0.95 / self.load))
        if length > 1.1 * shortest:
            self.shorten(max(cut * length, shortest), status == SOLVED and self.load < WILD_LOAD)
            return TRY_AGAIN
        if status != SOLVED:
            return status
        # No step resolves a kink in the force, but one as short as round-off does no harm there.
        self.steps_at_shortest += 1
        if not self.calm > 0.0 or self.steps_at_shortest > MOST_STEPS_AT_SHORTEST:
            return TOO_SHORT
        self.plan(FASTEST_GROWTH * length)
        return SOLVED

    def growth(self) -> float:
        """The right length changes along the run, and is taken to go on as it has."""
        length = abs(self.h)
        ideal = length / max(self.load, 0.01)
        trend = ideal / self.last_ideal if self.last_ideal > 0.0 else 1.0
        self.last_ideal = ideal if self.load > 0.5 else 0.0
        growth = ideal / length * min(trend, sqrt(sqrt(trend)))
        growth = max(FASTEST_DECLINE, min(growth, 1.0 if self.retries > 0 else FASTEST_GROWTH))
        return growth if growth < LEAST_DECLINE or growth > LEAST_GROWTH else 1.0

    def lower_ceiling(self) -> None:
        """Keep the steps below this one for a while, which grows each time that they fail at it."""
        self.ceiling = abs(self.h)
        self.ceiling_pause = min(2 * self.ceiling_pause + 1, LONGEST_CEILING_PAUSE)
        self.ceiling_lifts_in = self.ceiling_pause

    def below_ceiling(self, length: float) -> float:
        if abs(self.h) >= self.ceiling:
            self.ceiling_pause = 0
        self.ceiling_lifts_in = max(self.ceiling_lifts_in - 1, 0)
        highest = max(abs(self.h), 0.5 * self.ceiling)
        return min(length, highest) if self.ceiling_lifts_in > 0 else length

    def rounded(self, length: float) -> float:
        """As a value of h. Veltkamp's splitting rounds it.

        Products with a given h always round the same way, and an orbit that met the same few values
        on each turn would drift. So its lower bits are set from the step's number.
        """
        spread = KEEPS_SIX_BITS * length
        varied = (spread - (spread - length)) * (1.0 - self.jitter * JITTER_UNIT)
        bounded = min(varied, min(self.max_step, LONGEST))
        return bounded if self.h > 0.0 else 0.0 - bounded

    def plan(self, length: float) -> None:
        self.jitter += JITTER_STRIDE
        self.jitter -= JITTER_PERIOD if self.jitter >= JITTER_PERIOD else 0
        self.next_h = self.h if length == abs(self.h) else self.rounded(length)
        self.retries = 0
        self.next_anchor_in -= 1
        if self.next_anchor_in <= 0:
            self.next_anchor_in = ANCHOR_EVERY
            self.watch_mean_energy()

    def shorten(self, length: float, has_root: bool) -> None:
        h = self.rounded(length)
        if has_root:
            self.guess_from_root(h / self.h)
        elif self.cold:
            self.rescale_guess(h / self.h)
        else:
            self.ratio *= h / self.h
            self.take_guess()  # without the history, which holds for steps as long as the last
        self.h = h
        self.retries += 1
        self.rejected += 1
        self.jacobian_credit = 0
        self.determinant = 0.0

    def guess_from_root(self, ratio: float) -> None:
        """Guess a step that starts where the solved one does, and is `ratio` times as long."""
        for i in range(self.size):
            self.previous[i] = self.unknowns[i]
        self.rescale_guess(ratio)

    def rescale_guess(self, ratio: float) -> None:
        if self.chooses_steps:
            self.shift = 0.0
            self.ratio = ratio
            self.take_guess()
        self.cold = 1

    def take_guess(self) -> None:
        self.extrapolate()
        for i in range(self.size):
            self.previous[i] = self.guess[i]
        self.cold = 1

    def follow_plan(self, length_before: float) -> None:
        length = abs(self.h)
        rough = self.state[self.length_index]
        excess = self.length_excess + ((rough - length_before) - length)
        self.state[self.length_index] = rough - excess
        self.length_excess = excess - (rough - self.state[self.length_index])
        self.shortest_step = min(self.shortest_step, length) if self.longest_step > 0.0 else length
        self.longest_step = max(self.longest_step, length)
        self.shift = 1.0
        self.ratio = self.next_h / self.h
        self.h = self.next_h
        self.scale_step(self.ratio)

    def scale_step(self, ratio: float) -> None:
        """Factors for a step of another length could throw the first correction to another root."""
        if not abs(ratio - 1.0) < ALIKE:
            self.jacobian_credit = 0

    def watch_mean_energy(self) -> None:
        """Where the energy is a small difference of large terms, their errors can swamp it."""
        self.weigh()
        scale = self.energies[1] + self.energies[2]
        self.watched_length += abs(self.h)
        self.watched_energy += abs(self.h) * scale
        usual = max(self.watched_energy / self.watched_length, LEAST_ENERGY)
        if self.energies[0] <= self.energy_limit * usual:
            self.energy_lost_in = 0  # What was lost as the motion set in has ceased to matter.
        elif self.energies[0] > self.energy_limit * scale and self.energy_lost_in == 0:
            self.energy_lost_at = self.state[0]
            self.energy_lost_in = self.steps + 1
