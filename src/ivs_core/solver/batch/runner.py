"""The members of a batch, in the subset of Python that `native.lowering` compiles.

Each lane takes every `lanes`-th member. A member starts from a blank workspace, so its result does
not depend on the members before it.
"""

from __future__ import annotations

from ivs_core.native.layout import Constant, Floats, FloatsElsewhere, IntegersElsewhere
from ivs_core.solver.compiling.source import SwitchingSampler
from ivs_core.solver.newton import EPSILON, NO_CONVERGENCE, SOLVED
from ivs_core.solver.sampler import Sampler
from ivs_core.solver.stepper import ARRIVED, PAUSED, WOULD_PASS

# What becomes of a lane, beside the stepper's statuses.
IDLE, NEEDS_ROWS, STOPPED = -4, -5, -6

EFFORT_OF_A_COPY = 8  # of the workspace, in iterations


class Runner(Sampler):
    lanes: Constant
    stepper_slots: Constant  # The scratch memory and the matrix follow them, then the runner's own.
    matrix_slots: Constant
    given_count: Constant
    report_count: Constant
    memory: Floats  # It is laid over the whole workspace.
    spare: Floats
    spare_matrix: Floats
    blank: FloatsElsewhere
    given: FloatsElsewhere  # a row for each member
    given_slots: IntegersElsewhere  # where its entries belong
    reports: FloatsElsewhere  # likewise
    report_slots: IntegersElsewhere
    member: int
    member_count: int
    outcome: int
    is_under_way: int
    effort: int  # since the last pause
    capacity: int  # of each member's rows
    kept: int
    overhangs: int  # The last row lies within a step.
    final_step: int
    # The member is to reach each of `offset + stretch * stops[k]`. The last is its end.
    stops: FloatsElsewhere
    stop_count: int
    next_stop: int
    offset: float
    stretch: float
    first_x: float
    keeps_steps: int  # or else only the stops
    lands_past_failure: int  # A part of a step may reach a stop, however far, if the whole fails.

    def begin_members(self) -> int:
        """Report what `begin` makes of each member."""
        while self.member < self.member_count:
            self.read_member()
            self.begin()
            self.report()
        return PAUSED

    def run_members(self) -> int:
        """Until the lane has no member left, or for some hundredths of a second."""
        self.effort = 0
        while self.member < self.member_count and self.effort <= self.iterations_at_once:
            if not self.is_under_way:
                self.start_member()
            if self.outcome != STOPPED:
                self.outcome = self.run_member()
            if self.outcome == PAUSED or self.outcome == NEEDS_ROWS:
                break
            self.report()
            self.effort += self.iterations + self.steps + EFFORT_OF_A_COPY
            self.is_under_way = 0
            self.outcome = IDLE
        return PAUSED

    def read_member(self) -> None:
        first = self.member * self.given_count
        for i in range(self.given_count):
            self.memory[self.given_slots[i]] = self.given[first + i]

    def report(self) -> None:
        first = self.member * self.report_count
        for i in range(self.report_count):
            self.reports[first + i] = self.memory[self.report_slots[i]]
        self.member += self.lanes

    def start_member(self) -> None:
        for i in range(self.stepper_slots):
            self.memory[i] = self.blank[i]
        self.clear_matrix()
        self.read_member()
        self.first_x = 0.0 if self.by_length else self.state[0]
        self.kept = 0
        self.next_stop = 0
        self.is_under_way = 1
        if self.keeps_steps:
            self.keep_found(0.0)
        self.aim()

    def is_matrix_used(self) -> bool:
        """It may be huge, and most runs never touch it."""
        return self.matrix_slots > 0 and self.matrix[0] != 0.0

    def clear_matrix(self) -> None:
        if self.is_matrix_used():
            for i in range(self.matrix_slots):
                self.matrix[i] = 0.0

    def aim(self) -> None:
        """An end within round-off of a whole step is that step."""
        self.until = self.offset + self.stretch * self.stops[self.next_stop]
        size = max(abs(self.until), abs(self.until - self.first_x))
        in_x = min(2.0 * EPSILON * size, 1e-3 * abs(self.state[self.last_advance_index]))
        in_length = (2.0 if self.chooses_steps else 4.0) * EPSILON * size
        self.slack = in_length if self.by_length else in_x

    def run_member(self) -> int:
        """ARRIVED at the member's end, a failure, or a reason to come back."""
        allowance = self.iterations + self.iterations_at_once
        while self.kept < self.capacity:
            status = self.advance_within_rows()
            if status == PAUSED and self.steps < self.final_step:
                return NEEDS_ROWS if self.kept == self.capacity else PAUSED
            if status == WOULD_PASS or (status > 0 and self.may_reach_stop()):
                if not self.land_aside():
                    return status if status > 0 else NO_CONVERGENCE
            elif status > 0:
                return status
            else:
                self.kept -= 1 if self.keeps_steps and self.next_row_in == self.every else 0
                self.keep_found(0.0)
            if self.heading != 0.0 and not self.by_length:
                self.rows[(self.member * self.capacity + self.kept - 1) * self.state_size] = (
                    self.until
                )
            self.next_stop += 1
            if self.next_stop == self.stop_count:
                return ARRIVED
            self.aim()
            allowance -= EFFORT_OF_A_COPY
            if self.iterations > allowance:
                return PAUSED
        return NEEDS_ROWS

    def advance_within_rows(self) -> int:
        first = self.member * self.capacity
        self.row_count = first + self.kept
        self.last_step = self.final_step
        if self.keeps_steps:
            room = self.next_row_in + (self.capacity - self.kept - 1) * self.every
            self.last_step = min(self.final_step, self.steps + room)
        status = self.advance()
        self.kept = self.row_count - first
        return status

    def may_reach_stop(self) -> bool:
        step = self.h if self.by_length else self.state[self.last_advance_index]
        is_near = self.lands_past_failure != 0 or abs(self.remaining()) < abs(step)
        return self.heading != 0.0 and is_near

    def land_aside(self) -> bool:
        """Keep the state at the stop, and leave the member's own steps as they are."""
        for i in range(self.stepper_slots):
            self.spare[i] = self.memory[i]
        has_factors = self.is_matrix_used()
        if has_factors:
            for i in range(self.matrix_slots):
                self.spare_matrix[i] = self.matrix[i]
        status = self.sample_next_step()
        if has_factors:
            for i in range(self.matrix_slots):
                self.matrix[i] = self.spare_matrix[i]
        else:
            self.clear_matrix()
        for i in range(self.stepper_slots):
            self.memory[i] = self.spare[i]
        return status == SOLVED

    def keep_found(self, fraction: float) -> None:
        """The state after the solved part of a step, or the state itself for a fraction of 0."""
        first = (self.member * self.capacity + self.kept) * self.state_size
        for i in range(self.sum_count):
            moved = self.state[i] + (self.change[i] + self.compensation[i])
            self.rows[first + i] = moved if fraction > 0.0 else self.state[i]
        for i in range(self.sum_count, self.state_size):
            self.rows[first + i] = self.change[i] if fraction > 0.0 else self.state[i]
        self.kept += 1
        self.overhangs = 1 if fraction > 0.0 else 0


class SwitchingRunner(Runner, SwitchingSampler):
    """It joins the methods of both."""
