"""Where a solved step first passes a switch, in the Python that `native.lowering` compiles.

Each switch has an argument, which must stay between two knots. So it has two *margins*, numbered 2k
and 2k + 1, which are positive while the step is on the right side. A *share* is a part of the step.
"""

from __future__ import annotations

from math import inf

from ivs_core.graph.switches import TIE
from ivs_core.native.layout import Constant, Floats
from ivs_core.solver.newton import EPSILON
from ivs_core.solver.stepper import Stepper

# What the scan finds. A dip is seen on the step's curve alone, and not at its end. The last three
# are at the start: the motion leaves the side at once, is not on it, or stays on the switch.
CLEAR, CROSSING, DIP, LEAVING, BEYOND, RESTING = range(6)

NOISE = 16.0 * EPSILON
LEAST_NOISE = 1e-250  # A motion that dies away loses its digits before it underflows.
FAR_BEYOND = 100.0  # times the noise
SHARE_OF_A_PIECE = 1e-6  # A table's argument may inherit the noise of a kink within it.
MOST_HALVINGS = 50
RESOLVED_BEND = 0.3  # A parabola's falls to a quarter as its bracket halves.
MOST_VELOCITY_ITERATIONS = 30
LAST_MISFIT = 1e-11  # Newton's method doubles the digits, so one more correction is enough.


class SwitchScan(Stepper):
    switch_count: Constant
    intervals: Constant  # into which the scan divides a step
    velocity_count: Constant  # with the constraints' multipliers; 0 if no argument holds one
    sides_index: Constant  # in the state
    share: float
    at_end: float  # 1 for the step's end, and 0 for its start
    arguments: Floats
    blur: Floats  # their round-off
    knots: Floats  # for each margin
    true_sides: Floats  # those in which the arguments lie
    last_sides: Floats  # the highest that each switch has
    is_kink: Floats  # 1, or 0 for a table
    changes_energy: Floats  # 1 for each switch at which the Lagrangian jumps
    time_momentum: float  # minus the energy, if there is such a switch
    velocity: Floats
    velocity_misfit: float  # of its momenta before the last correction, over their size
    at_start: Floats  # These three hold arguments.
    at_finish: Floats
    course: Floats  # for each share of the scan, and for one more on either side
    misses: Floats  # of the curve, at the start and at the end
    noise: Floats
    leeway: Floats  # how far from its knot an argument may have been when its side last changed
    may_rest: int  # 0 once a side has been changed, since a tie may have been left just now
    met: int  # the first margin that the step breaches
    met_share: float

    def trace(self) -> None:
        """Kernel: the `arguments` at a `share` of the step's curve."""

    def sense(self) -> None:
        """Kernel: the `arguments` at one end of the step, and the fields after them."""

    def correct_velocity(self) -> None:
        """Kernel: a step of Newton's method toward the `velocity` of the momenta at one end."""

    def sense_end(self, at_end: float) -> bool:
        """Only the ends have the scheme's order. False if the momenta there have no velocity."""
        self.at_end = at_end
        if self.velocity_count:
            for i in range(self.velocity_count):
                self.velocity[i] = 0.0
            for i in range(1, self.dimension):
                self.velocity[i - 1] = self.change[i] / self.change[0]
            for _ in range(MOST_VELOCITY_ITERATIONS):
                self.correct_velocity()
                if self.velocity_misfit <= LAST_MISFIT:
                    break
            if not self.velocity_misfit <= LAST_MISFIT:
                return False
        self.sense()
        return True

    def read_step(self) -> bool:
        """Fill in the `course`: the curve's, but tilted to pass through the ends."""
        count = self.switch_count
        if not self.sense_end(1.0):
            return False
        for k in range(count):
            self.at_finish[k] = self.arguments[k]
            self.noise[k] = self.blur[k]
        if not self.sense_end(0.0):
            return False
        for k in range(count):
            self.at_start[k] = self.arguments[k]
        for i in range(self.intervals + 3):
            self.share = (i - 1) / (1.0 * self.intervals)
            self.trace()
            for k in range(count):
                self.course[i * count + k] = self.arguments[k]
        for k in range(count):
            self.tilt_course(k)
        return True

    def tilt_course(self, k: int) -> None:
        count = self.switch_count
        last = (self.intervals + 1) * count + k
        self.misses[2 * k] = self.at_start[k] - self.course[count + k]
        self.misses[2 * k + 1] = self.at_finish[k] - self.course[last]
        variation = 0.0
        for i in range(self.intervals + 3):
            self.course[i * count + k] += self.tilt(k, (i - 1) / (1.0 * self.intervals))
            variation = max(variation, abs(self.course[i * count + k] - self.at_start[k]))
        self.course[count + k] = self.at_start[k]
        self.course[last] = self.at_finish[k]
        self.noise[k] = NOISE * (max(self.noise[k], self.blur[k]) + variation) + LEAST_NOISE

    def tilt(self, k: int, share: float) -> float:
        """It is 0 where the argument has no value at an end, as in a case that is not in force."""
        tilt = (1.0 - share) * self.misses[2 * k] + share * self.misses[2 * k + 1]
        return tilt if abs(tilt) < inf else 0.0

    def margin(self, j: int, argument: float) -> float:
        return self.knots[j] - argument if j % 2 else argument - self.knots[j]

    def margin_in_course(self, j: int, interval: int) -> float:
        """At the end of that interval. The step starts at the end of interval 0."""
        return self.margin(j, self.course[(interval + 1) * self.switch_count + j // 2])

    def margin_on_curve(self, j: int, share: float) -> float:
        self.share = share
        self.trace()
        return self.margin(j, self.arguments[j // 2] + self.tilt(j // 2, share))

    def scan(self) -> int:
        """Call it after `read_step`. It sets `met` and `met_share`, unless the step is CLEAR."""
        first = inf
        finding = CLEAR
        for j in range(2 * self.switch_count):
            kind = self.breach(j)
            if self.share < first:
                first = self.share
                finding = kind
                self.met = j
        self.met_share = first
        return finding

    def breach(self, j: int) -> int:
        """The first of one margin. It leaves its place in `share`, which is infinite for none."""
        noise = self.noise[j // 2]
        self.share = 0.0
        if self.margin_in_course(j, 0) < 0.0 - self.allowance(j // 2):
            return BEYOND
        if self.may_rest and self.comes_to_rest(j // 2):
            return RESTING
        has_risen = False
        inside = 0
        for i in range(self.intervals + 1):
            here = self.margin_in_course(j, i)
            before = self.margin_in_course(j, i - 1)
            doubt = noise if i == 0 or i == self.intervals else self.doubt(j // 2)
            has_risen = has_risen or here > doubt
            inside = i if here >= 0.0 else inside
            if i > 0 and here < min(self.margin_in_course(j, 0), 0.0) - doubt:
                return self.breach_after(j, inside, i, has_risen)
            if here < before:
                self.share = self.dip_near(j, i)
                if self.share < inf:
                    return DIP
        self.share = inf
        return CLEAR

    def allowance(self, k: int) -> float:
        """How far beyond a knot a step may start, since the last landing was no more exact."""
        piece = 0.0 if self.is_kink[k] > 0.0 else self.knots[2 * k + 1] - self.knots[2 * k]
        return FAR_BEYOND * (self.noise[k] + self.leeway[k]) + SHARE_OF_A_PIECE * piece

    def comes_to_rest(self, k: int) -> bool:
        """Whether a kink's argument is 0 throughout the step, and its side does not say so."""
        is_zero = self.is_kink[k] > 0.0 and self.state[self.sides_index + k] != TIE
        for i in range(self.intervals + 1):
            is_zero = is_zero and self.course[(i + 1) * self.switch_count + k] == 0.0
        return is_zero

    def breach_after(self, j: int, inside: int, outside: int, has_risen: bool) -> int:
        if not has_risen:
            self.share = 1.0 / self.intervals
            return LEAVING
        if not self.margin_in_course(j, self.intervals) < 0.0 - self.noise[j // 2]:
            self.share = outside / (1.0 * self.intervals)
            return DIP
        last = self.margin_in_course(j, inside)
        self.share = (
            inside + last / (last - self.margin_in_course(j, inside + 1))
        ) / self.intervals
        return CROSSING

    def doubt(self, k: int) -> float:
        """Within the step, the curve is no better than it is at the ends."""
        return self.noise[k] + abs(self.tilt(k, 0.0)) + abs(self.tilt(k, 1.0))

    def dip_near(self, j: int, interval: int) -> float:
        """A share near the end of this interval at which the margin is negative, if there is one.

        The least of three values keeps a bracket that halves, so a sharp dip is not lost.
        """
        before = self.margin_in_course(j, interval - 1)
        here = self.margin_in_course(j, interval)
        after = self.margin_in_course(j, interval + 1)
        if not here <= after:
            return inf
        reach = 1.0 / self.intervals
        share = interval * reach
        floor = min(self.margin_in_course(j, 0), 0.0) - self.doubt(j // 2)
        last_bend = 0.0
        for _ in range(MOST_HALVINGS):
            bend = before - 2.0 * here + after
            if here < floor and share > 0.0 and share < 1.0:
                return share
            is_resolved = bend < RESOLVED_BEND * last_bend
            if not bend > self.noise[j // 2] or (is_resolved and here > bend):
                break
            last_bend = bend
            reach *= 0.5
            left = self.margin_on_curve(j, share - reach)
            right = self.margin_on_curve(j, share + reach)
            if left < here and left <= right:
                share -= reach
                after = here
                here = left
            elif right < here:
                share += reach
                before = here
                here = right
            else:
                before = left
                after = right
        return inf

    def ends_on(self, j: int) -> bool:
        """Whether the step arrives at that knot, to round-off."""
        last = self.margin_in_course(j, self.intervals)
        noise = self.noise[j // 2]
        return abs(last) <= noise and self.margin_in_course(j, self.intervals - 1) > last + noise
