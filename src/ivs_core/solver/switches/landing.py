"""The part of a step that ends on a switch, in the Python that `native.lowering` compiles.

Every trial is solved with the sides that the state has, and so with a smooth Lagrangian.
"""

from __future__ import annotations

from math import inf

from ivs_core.graph.switches import TIE
from ivs_core.native.layout import Floats
from ivs_core.solver.choice.control import FASTEST_GROWTH
from ivs_core.solver.newton import EPSILON, FIRST_GUARD, NO_CONVERGENCE, NOT_FINITE, SOLVED
from ivs_core.solver.switches.scan import (
    BEYOND,
    CLEAR,
    CROSSING,
    DIP,
    LEAVING,
    RESTING,
    SwitchScan,
)

# How a switch ends a run. Each switch has these statuses, after those of the guards.
STICKS, CHATTERS, OUT_OF_RANGE = range(3)
WAYS_TO_FAIL = 3

NEGLIGIBLE = 1e-9  # of a step
MOST_TRIALS, MOST_FAILED_TRIALS = 200, 12
GROWTH = 4.0
MOST_CHANGES_OF_MIND = 2  # At a tangent, both sides may turn the motion away. Then it moves on.
NEAR_A_FAILURE = 0.99  # With no switch up to there, the failure is the step's own.


class SwitchLanding(SwitchScan):
    largest_noise: Floats  # among the trials
    short: float  # The part that is sought lies between these two.
    long: float
    last_trial: float
    last_finish: Floats  # the arguments at its end
    arrives: int  # The part ends on the knot of `met`.
    hovers: int  # It has never been farther from that knot than round-off.
    idle_parts: int  # in a row
    crossed: int  # switches that the step has passed so far

    def solve_trial(self, fraction: float, has_root: bool) -> int:
        reach = min(fraction / self.fraction, FASTEST_GROWTH)  # A polynomial is wild beyond that.
        if has_root:
            self.guess_from_root(reach)
        else:
            self.rescale_guess(reach)
        self.scale_step(fraction / self.fraction)
        self.fraction = fraction
        return self.solve_step()

    def settle(self, whole: float, status: int) -> int:
        """Make the step end on the first switch, or at `whole`, from a trial with this status.

        `fraction` becomes 0 if the motion leaves its side at once. A part may also end at a dip
        that proves to pass no switch.
        """
        self.short = 0.0
        self.long = inf
        self.last_trial = 0.0
        self.arrives = 0
        self.hovers = 0
        for k in range(self.switch_count):
            self.largest_noise[k] = 0.0
        failure = SOLVED
        failures = 0
        finding = CLEAR
        for _ in range(MOST_TRIALS):
            trial = self.fraction
            if status == SOLVED and not self.read_step():
                status = NOT_FINITE
            if status != SOLVED:  # The side's formula may not reach far beyond a switch.
                failure = status
                failures += 1
                if failures > MOST_FAILED_TRIALS:
                    return failure
                self.long = trial
                status = self.solve_trial(0.5 * (self.short + self.long), False)
                continue
            earlier = finding
            finding = self.scan()
            for k in range(self.switch_count):
                self.largest_noise[k] = max(self.largest_noise[k], self.noise[k])
            is_in_noise = finding == CLEAR and self.is_in_noise()
            if is_in_noise and earlier == LEAVING and self.idle_parts < MOST_CHANGES_OF_MIND:
                return self.change_side(LEAVING)
            if self.leaves_at_once(finding, whole):
                return self.change_side(finding)
            if finding == CLEAR and (trial == whole or earlier == DIP or self.ends_on_any()):
                return SOLVED
            if is_in_noise and failure == SOLVED and self.long < inf:
                self.arrives = 1
                self.hovers = 1 if earlier == LEAVING else 0
                return SOLVED
            if finding != CLEAR:
                failure = SOLVED
            elif failure != SOLVED and trial > NEAR_A_FAILURE * self.long:
                return failure
            following = self.next_trial(finding, whole)
            if self.arrives:
                return SOLVED
            status = self.solve_trial(following, True)
        return NO_CONVERGENCE

    def is_in_noise(self) -> bool:
        """Whether the trial ends on the knot of `met`, for all that round-off tells."""
        return not self.margin_in_course(self.met, self.intervals) > self.noise[self.met // 2]

    def leaves_at_once(self, finding: int, whole: float) -> bool:
        """From a start on a switch, ever shorter trials look for a stay on the state's side."""
        if finding == LEAVING:
            is_tied = self.state[self.sides_index + self.met // 2] == TIE
            return is_tied or self.fraction < NEGLIGIBLE * whole
        return finding >= BEYOND

    def next_trial(self, finding: int, whole: float) -> float:
        """Narrow the bracket. If the last trial is as good as any, it `arrives`."""
        trial = self.fraction
        if finding == CLEAR:
            self.short = trial
        else:
            self.long = trial if finding != DIP else inf
            self.short = self.short if self.short < self.met_share * trial else 0.0
        following = self.proposal(finding)
        if finding == CLEAR and self.long == inf:
            following = min(GROWTH * trial, whole)
        elif finding != DIP and finding != LEAVING:
            # It arrives from beyond the knot, since the argument may jump there as an angle does.
            least = 4.0 * EPSILON * whole
            if finding == CROSSING and min(abs(following - trial), trial - self.short) <= least:
                self.arrives = 1
            elif self.long - self.short <= least:
                following = self.long
            elif not (self.short < following and following < self.long):
                following = 0.5 * (self.short + self.long)
        self.last_trial = trial
        for k in range(self.switch_count):
            self.last_finish[k] = self.at_finish[k]
        return following

    def proposal(self, finding: int) -> float:
        """By the secant method near a switch, and else as the curve suggests; inf for none."""
        trial = self.fraction
        is_near = finding == CROSSING and (1.0 - self.met_share) * self.intervals < 1.0
        if finding != CLEAR and not (is_near and self.last_trial > 0.0):
            return self.met_share * trial
        now = self.margin(self.met, self.at_finish[self.met // 2])
        before = self.margin(self.met, self.last_finish[self.met // 2])
        if self.last_trial == 0.0 or now == before:
            return inf
        return trial - now * (trial - self.last_trial) / (now - before)

    def ends_on_any(self) -> bool:
        found = False
        for j in range(2 * self.switch_count):
            found = found or self.ends_on(j)
        return found

    def side_beyond(self, j: int) -> float:
        side = self.state[self.sides_index + j // 2]
        stride = TIE if side == TIE else 1.0
        return side + stride if j % 2 else side - stride

    def change_side(self, finding: int) -> int:
        """Change the state's own side, and take no step."""
        k = self.met // 2
        side = self.state[self.sides_index + k]
        following = TIE if finding == RESTING else self.side_beyond(self.met)
        if finding == BEYOND and abs(self.true_sides[k] - side) > 1.0:
            following = self.true_sides[k]
        if following < 0.0 or following > self.last_sides[k]:
            return self.failure_at(k, OUT_OF_RANGE)
        self.state[self.sides_index + k] = following
        self.leeway[k] = self.largest_noise[k]
        self.may_rest = 0
        if self.changes_energy[k] > 0.0 and self.sense_end(0.0):
            self.state[self.dimension] = self.time_momentum
        self.guess_from_root(0.0)
        self.fraction = 0.0
        self.crossed += 0 if side == TIE or following == TIE else 1
        return SOLVED

    def cross(self) -> None:
        """Give the solved step the sides beyond each knot that it ends on, unless a table ends."""
        has_new_energy = False
        for j in range(2 * self.switch_count):
            k = j // 2
            side = self.side_beyond(j)
            is_met = (self.arrives != 0 and j == self.met) or self.ends_on(j)
            if is_met and side >= 0.0 and side <= self.last_sides[k]:
                self.change[self.sides_index + k] = side
                self.leeway[k] = self.largest_noise[k]
                self.crossed += 1
                has_new_energy = has_new_energy or self.changes_energy[k] > 0.0
        if has_new_energy:
            self.swap_sides()
            if self.sense_end(1.0):
                self.change[self.dimension] = self.time_momentum - self.state[self.dimension]
            self.swap_sides()

    def swap_sides(self) -> None:
        """Those before the step with those after it."""
        for i in range(self.sides_index, self.sides_index + self.switch_count):
            before = self.state[i]
            self.state[i] = self.change[i]
            self.change[i] = before

    def failure_at(self, k: int, way: int) -> int:
        return FIRST_GUARD + self.guard_count + WAYS_TO_FAIL * k + way
