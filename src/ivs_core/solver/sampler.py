"""States between the steps, in the subset of Python that `native.lowering` compiles.

From each of several starts, it steps on to the places that belong to that start, and reaches each
by a shortened step that it solves and does not take.
"""

from __future__ import annotations

from math import inf

from ivs_core.native.layout import Floats, FloatsElsewhere
from ivs_core.solver.newton import EPSILON, FIRST_SWEEP_RATE, NO_CONVERGENCE, SOLVED
from ivs_core.solver.stepper import ARRIVED, ENDLESS, PAUSED, WOULD_PASS, Stepper

MOST_TRIES = 60
CLOSE_ENOUGH = 1e-11
FARTHEST_GUESS = 2.0
LONGEST_FRACTION = 4.0  # A free mesh is held to its last step, and its next may be longer.


class Sampler(Stepper):
    # A row has a state, a guess of its step's unknowns, h, the reach, and its number of places.
    starts: FloatsElsewhere
    wanted: FloatsElsewhere  # the ways from their starts, in x or in length
    found: FloatsElsewhere  # A row has a state, and the steps from its start to it.
    wanted_count: int
    found_count: int
    start_count: int
    places_left: float
    reach: float  # how far the next step goes, or 0 if that is not known
    is_enclosed: int  # All places of the start lie within its next step.
    whole_root: Floats
    root_fraction: float  # of the step that `unknowns` solve, or 0

    def sample(self) -> int:
        """Fill in `found` and return ARRIVED, or pause, or fail."""
        allowance = self.iterations + self.iterations_at_once
        while self.found_count < self.wanted_count:
            if self.iterations > allowance:
                return PAUSED
            if self.places_left == 0.0:
                self.load_start()
            self.until = self.wanted[self.found_count]
            is_beyond = self.reach == 0.0 or self.heading * (self.remaining() - self.reach) > 0.0
            if is_beyond and not self.is_enclosed and self.approach() == PAUSED:
                return PAUSED
            if self.land() != SOLVED:
                return NO_CONVERGENCE
            self.places_left -= 1.0
            self.found_count += 1
        return ARRIVED

    def load_start(self) -> None:
        first = self.start_count * (self.state_size + self.size + 3)
        for i in range(self.state_size):
            self.state[i] = self.starts[first + i]
        first += self.state_size
        for i in range(self.size):
            self.whole_root[i] = self.starts[first + i]
        self.guess_whole_root()
        first += self.size
        self.h = self.starts[first]
        self.reach = self.starts[first + 1]
        self.is_enclosed = 1 if self.reach != 0.0 else 0
        self.places_left = self.starts[first + 2]
        self.start_count += 1
        self.origin = self.state[self.length_index if self.by_length else 0]
        self.forget()

    def forget(self) -> None:
        """What is found past one start must not depend on the other starts."""
        for i in range(self.history_depth * self.size):
            self.history[i] = 0.0
        for i in range(self.sum_count):
            self.compensation[i] = 0.0
            self.liveliest[i] = 0.0
        self.steps = 0
        self.mirrors = 0
        self.mirrors_after = 0
        self.sweep_rate = FIRST_SWEEP_RATE
        self.sweep_pause = 0
        self.sweeps_resume_in = 0
        self.jitter = 0
        self.ceiling_pause = 0
        self.ceiling_lifts_in = 0
        self.retries = 0
        self.length_excess = 0.0
        self.last_ideal = 0.0
        self.orientation = 0.0
        self.determinant = 0.0
        self.root_fraction = 0.0
        self.jacobian_credit = 0
        self.solved = 0
        self.cold = 1

    def approach(self) -> int:
        """Take the whole steps before the place. If one fails, a part of it may yet get there."""
        if self.reach != 0.0:
            self.guess_whole_root()
            self.solved = 0
        self.reach = 0.0
        self.scale_step(self.fraction)
        self.fraction = 1.0
        self.keeps_mesh_held = 0
        self.slack = 0.0
        self.last_step = ENDLESS
        status = self.advance()
        if status != PAUSED:
            self.measure_next_step()
        return status

    def guess_whole_root(self) -> None:
        for i in range(self.size):
            self.previous[i] = self.whole_root[i]

    def measure_next_step(self) -> None:
        self.root_fraction = 1.0 if self.solved else 0.0
        self.reach = self.advance_of_step() if self.solved else self.state[self.last_advance_index]
        if self.by_length:
            self.reach = abs(self.h)
        for i in range(self.size):
            self.whole_root[i] = self.unknowns[i] if self.solved else self.previous[i]

    def sample_next_step(self) -> int:
        """Find one place within the step that a run stands before."""
        self.measure_next_step()
        return self.land()

    def land(self) -> int:
        """The secant method on the share of the way that a fraction covers, within a bracket."""
        way = self.remaining()
        fraction = min(abs(way / self.reach), 1.0)
        is_lost_in_x = self.by_length != 0 or abs(way) <= EPSILON * abs(self.state[0])
        if not fraction > EPSILON and is_lost_in_x:
            self.keep_found(0.0)
            return SOLVED
        short = 0.0
        long = LONGEST_FRACTION
        last_fraction = 0.0
        last_miss = -1.0
        for _ in range(MOST_TRIES):
            proposal = -1.0
            is_warm = self.is_near_last_root(fraction)
            if self.solve_part(fraction):
                miss = self.advance_of_step() / way - 1.0
                is_close = abs(miss * way) <= CLOSE_ENOUGH * max(abs(self.reach), abs(way))
                if abs(miss) <= 4.0 * EPSILON or (is_close and abs(miss) >= 0.5 * abs(last_miss)):
                    self.keep_found(fraction)
                    return SOLVED
                short = fraction if miss < 0.0 else short
                long = long if miss < 0.0 else fraction
                proposal = fraction - miss * (fraction - last_fraction) / (miss - last_miss)
                last_fraction = fraction
                last_miss = miss
            elif is_warm:
                continue  # The last root may have been a poor guess.
            else:
                long = fraction
            fraction = proposal if short <= proposal and proposal <= long else 0.5 * (short + long)
        return NO_CONVERGENCE

    def is_near_last_root(self, fraction: float) -> bool:
        """The root of a far shorter step is mostly round-off, and may lead to another branch."""
        return fraction <= FARTHEST_GUESS * self.root_fraction

    def solve_part(self, fraction: float) -> bool:
        if self.is_near_last_root(fraction):
            self.guess_from_root(fraction / self.root_fraction)
        else:
            self.guess_whole_root()
            self.rescale_guess(min(fraction, 1.0))
        self.scale_step(self.root_fraction / fraction)
        self.fraction = fraction
        self.keeps_mesh_held = 1
        self.solved = 0
        self.slack = 0.0 - inf  # so that any step would pass the end
        self.last_step = ENDLESS
        is_solved = self.advance() == WOULD_PASS
        self.root_fraction = fraction if is_solved else 0.0
        return is_solved

    def keep_found(self, fraction: float) -> None:
        first = self.found_count * (self.state_size + 1)
        for i in range(self.sum_count):
            change = self.change[i] if fraction > 0.0 else 0.0
            self.found[first + i] = self.state[i] + (change + self.compensation[i])
        for i in range(self.sum_count, self.state_size):
            self.found[first + i] = self.change[i] if fraction > 0.0 else self.state[i]
        self.found[first + self.state_size] = self.steps + fraction
