"""The stepper of a Lagrangian with switches, in the Python that `native.lowering` compiles.

A step of a given length is taken in parts that end on the switches, and a run sees only their sum.
A step whose length is chosen simply ends on the first switch.
"""

from __future__ import annotations

from ivs_core.native.layout import Constant, Floats
from ivs_core.solver.choice.control import TRY_AGAIN
from ivs_core.solver.newton import EPSILON, SOLVED
from ivs_core.solver.screen import SHARPEST
from ivs_core.solver.switches.landing import CHATTERS, GROWTH, NEGLIGIBLE, STICKS, SwitchLanding

MOST_IDLE_PARTS = 16  # in a row, and 4 more for each switch
MOST_PARTS = 1000  # in a step, and 2 more for each knot
LOST_IN_LENGTH = 1e-13


class SwitchingStepper(SwitchLanding):
    knot_count: Constant
    first_state: Floats  # These two are as they were before the step's first part.
    first_compensation: Floats
    passed: Floats  # the sum of the parts' changes
    parts: int  # of the last step; 2 for a chosen one that was cut short
    good_fraction: float  # of a step that fails at a switch
    switches: int  # that the run has passed

    def find_step(self) -> int:
        self.crossed = 0
        self.good_fraction = 0.0
        if not self.is_choosing():
            self.idle_parts = 0
        if self.idle_parts == 0:
            self.may_rest = 1
            if self.steps == 0:  # The sampler's starts must not depend on one another.
                self.forget_switches()
        if self.is_choosing():
            return self.find_step_to_switch()
        return self.find_step_in_parts()

    def forget_switches(self) -> None:
        self.parts = 1
        for k in range(self.switch_count):
            self.leeway[k] = 0.0

    def take_step(self) -> None:
        super().take_step()
        self.switches += self.crossed
        if self.is_choosing() and (self.crossed > 0 or self.parts > 1):
            self.ratio = 0.0  # The last step's polynomial says nothing of what comes now.
            self.take_guess()
        elif self.crossed > 0 or self.parts > 1:
            self.cold = 1

    def is_stuck(self, is_negligible: bool) -> bool:
        is_idle = is_negligible or self.hovers != 0
        self.idle_parts = self.idle_parts + 1 if is_idle else 0
        self.may_rest = 0 if is_idle else 1
        return self.idle_parts > MOST_IDLE_PARTS + 4 * self.switch_count

    def find_step_to_switch(self) -> int:
        """The whole step is judged on one side. A part of it is then good too, however short."""
        planned = abs(self.h)
        status = self.judge(self.solve_step())
        if status != SOLVED:
            return status
        self.keeps_mesh_held = 1  # The trials get every means of solving, and choose no length.
        status = self.settle(1.0, status)
        self.keeps_mesh_held = 0
        part = self.fraction
        self.fraction = 1.0
        if status != SOLVED:
            return status if status >= self.failure_at(0, 0) else self.judge(status)
        lost = LOST_IN_LENGTH * self.state[self.length_index]
        if self.is_stuck(part < 1.0 and part * planned <= max(NEGLIGIBLE * planned, lost)):
            return self.failure_at(self.met // 2, STICKS)
        if part == 0.0:
            self.switches += self.crossed
            return TRY_AGAIN
        self.parts = 1 if part == 1.0 else 2
        longest = planned if part * GROWTH > 1.0 else 0.5 * planned
        if part < 1.0 and abs(self.next_h) > longest:
            self.next_h = self.rounded(longest)
        self.h *= part
        self.cross()
        return SOLVED

    def find_step_in_parts(self) -> int:
        whole = self.fraction
        for i in range(self.state_size):
            self.first_state[i] = self.state[i]
        for i in range(self.sum_count):
            self.first_compensation[i] = self.compensation[i]
            self.passed[i] = 0.0
        if self.parts > GROWTH:  # A piece of a table may be wild so far from its own knots.
            self.fraction = whole * GROWTH / self.parts
        self.parts = 1
        status = self.settle(whole, self.solve_step())
        if status == SOLVED and self.fraction == whole:
            status = self.reviewed(status)
            self.cross()
            return status
        return self.take_parts(whole, status)

    def take_parts(self, whole: float, status: int) -> int:
        """From a first part that is settled, with this status."""
        left = whole
        is_rough = False
        while status == SOLVED:
            part = self.fraction
            if part > 0.0:
                is_rough = is_rough or self.is_rough_part()
                self.take_part()
            left -= part
            if left <= 4.0 * EPSILON * whole:
                self.rewind(whole)
                self.screen_parts(is_rough)
                return SOLVED
            self.parts += 1
            if self.is_stuck(part <= NEGLIGIBLE * whole):
                status = self.failure_at(self.met // 2, STICKS)
            elif self.parts > MOST_PARTS + 2 * self.knot_count:
                status = self.failure_at(self.met // 2, CHATTERS)
            else:
                is_dense = self.parts > GROWTH and part > 0.0
                self.fraction = (
                    min(left, GROWTH * (whole - left) / self.parts) if is_dense else left
                )
                self.jacobian_credit = 0
                status = self.settle(left, self.solve_step())
        self.rewind(whole)
        self.good_fraction = whole - left
        self.parts = 1
        return status

    def take_part(self) -> None:
        self.cross()
        for i in range(self.sum_count):
            self.passed[i] += self.change[i]
        self.update_state()
        for i in range(self.size):
            self.previous[i] = self.unknowns[i]
        self.shift = 1.0
        self.ratio = 0.0
        if self.chooses_steps:
            self.take_guess()
        self.cold = 1

    def is_rough_part(self) -> bool:
        """With few stages, roughness is a difference of whole steps."""
        if self.chooses_steps or self.differenced:
            return False
        self.gauge()
        return self.excess > 0.0

    def rewind(self, whole: float) -> None:
        """Go back to the step's start, with all its parts as one `change`."""
        for i in range(self.state_size):
            self.change[i] = self.state[i]
            self.state[i] = self.first_state[i]
        for i in range(self.sum_count):
            self.change[i] = self.passed[i]
            self.compensation[i] = self.first_compensation[i]
        for i in range(self.dimension):
            self.change[self.last_advance_index + i] = self.passed[i]
        self.fraction = whole
        if self.chooses_steps:
            self.change[self.length_index - 1] = self.h * whole

    def screen_parts(self, is_rough: bool) -> None:
        if not self.chooses_steps:
            self.is_suspect()
            if is_rough or self.crossed > self.switch_count:
                self.nominate(SHARPEST, 2.0)
