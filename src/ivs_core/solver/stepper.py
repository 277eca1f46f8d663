"""The time loop, in the subset of Python that `native.lowering` compiles.

Each step solves F(y; state) = 0 for its unknowns y. For a variational scheme, F is the discrete
Euler–Lagrange equations, and the root gives the `change`: z′ = z + Δ and p′ = p + ∂L/∂z.
"""

from __future__ import annotations

from ivs_core.native.layout import Constant, Floats, FloatsElsewhere
from ivs_core.solver.choice.control import TRY_AGAIN, WILD_LOAD, StepControl
from ivs_core.solver.newton import NO_CONVERGENCE, SOLVED

# Why `advance` returns, beside the failures of `newton`, which are positive.
PAUSED, ARRIVED, WOULD_PASS = 0, -1, -2

ENDLESS = 2**62
LARGEST_ENERGY_DEFECT = 0.1
STEPS_TO_GAIN_ENERGY = 3  # from rest, before there is an energy to compare a defect with
SETBACKS = 2
SMALLEST_STRIDE = 2.0**-10
LONGEST_PAUSE_OF_SWEEPS = 64
RETRIES_FOR_SWEEPS = 2
LARGEST_CIRCLE, SWEEPS_TO_A_CIRCLE = 1e4, 20
LIGHT_LOAD = 0.7  # Below it, the estimate has not seen what stops the sweeps.


class Stepper(StepControl):
    sum_count: Constant  # the state's first entries accumulate; the others are replaced
    last_advance_index: Constant  # in the state
    has_sweep: Constant
    history_depth: Constant
    mesh_is_free: Constant
    keeps_orientation: Constant
    iterations_at_once: Constant
    jacobian_cost: Constant  # in iterations
    compensation: Floats  # what rounding took from each sum
    change: Floats
    parameters: Floats
    history: Floats  # backward differences of the errors of `guess`
    density: float  # the mesh's, at a start
    fraction: float  # of a whole step
    mesh_is_held: float  # 1 holds a free mesh to its last step, 0 releases it
    keeps_mesh_held: int
    solved: int  # `change` holds a step that is not yet taken
    sweeps_resume_in: int
    sweep_pause: int  # it doubles with each failure in a row
    orientation: float  # the sign of the last step's determinant
    largest_misfit: float
    largest_energy: float
    last_step: int
    heading: float  # the sign of the way to `until`, or 0 with no end
    until: float
    origin: float  # what `until` is measured from
    by_length: int  # `until` is a length, and not an x
    slack: float
    every: int
    next_row_in: int
    row_count: int
    rows: FloatsElsewhere

    def legendre(self) -> None:
        """Kernel: the state of a start and what goes with it, from the derivatives put there."""

    def begin(self) -> int:
        self.legendre()
        return PAUSED

    def advance(self) -> int:
        """Step until there is a reason to stop, or for some hundredths of a second at most."""
        self.jacobians = 0
        allowance = self.steps + self.iterations + self.iterations_at_once
        while self.steps < self.last_step:
            if self.steps + self.iterations + self.jacobians * self.jacobian_cost > allowance:
                break
            remaining = self.remaining()
            if self.heading != 0.0 and self.heading * remaining <= self.slack:
                return ARRIVED
            if not self.solved:
                status = self.find_step()
                if self.chooses_steps and status == TRY_AGAIN:
                    continue
                if status != SOLVED:
                    return status
                self.solved = 1
            if self.heading * (self.advance_of_step() - remaining) > self.slack:
                return WOULD_PASS
            self.take_step()
        return PAUSED

    def find_step(self) -> int:
        return self.reviewed(self.solve_step())

    def reviewed(self, status: int) -> int:
        """Judge or screen the step, and seek another root if this one may be on a wrong branch."""
        if self.chooses_steps:
            if self.is_choosing():
                return self.judge(status)
            if status == SOLVED and not self.swept and self.find_load() > WILD_LOAD:
                return self.solve_by_continuation()
        elif status == SOLVED and self.is_suspect() and self.has_lost_energy():
            return self.solve_by_continuation()
        return status

    def remaining(self) -> float:
        chosen = self.state[self.length_index] - self.origin
        travelled = chosen if self.chooses_steps else self.steps * abs(self.h)
        ahead = (self.until - (self.state[0] - self.origin)) - self.compensation[0]
        return self.until - travelled if self.by_length else ahead

    def advance_of_step(self) -> float:
        return abs(self.h * self.fraction) if self.by_length else self.change[0]

    def is_choosing(self) -> bool:
        return self.chooses_steps != 0 and not self.keeps_mesh_held

    def sweeps_choose(self) -> bool:
        """Whether their failure shortens a step. In a frame it depends on the coordinates."""
        return self.is_choosing() and self.has_sweep != 0 and not self.finds_edge_first

    def predict(self) -> None:
        """Add to the guess each backward difference that would have improved the last one."""
        n = self.size
        self.extrapolate()
        for i in range(n):
            value = 0.0
            term = self.history[i]
            limit = abs(term) + abs(self.history[n + i])
            for k in range(1, self.history_depth):
                following = self.history[k * n + i]
                value += term if 2.0 * abs(following) < min(abs(term), limit) else 0.0
                term = following
            self.unknowns[i] = self.guess[i] + value
        if self.cold:
            self.restart_from_previous()

    def restart_from_previous(self) -> None:
        for i in range(self.size):
            self.unknowns[i] = self.previous[i]

    def solve_step(self) -> int:
        self.mesh_is_held = 1.0 if self.keeps_mesh_held else 0.0
        self.predict()
        if self.has_sweep:
            if self.sweeps_resume_in == 0:
                if self.cold or self.iterations == 0:
                    self.assess()
                patience = self.iterations + SWEEPS_TO_A_CIRCLE
                if self.solve_by_sweeps() and not self.has_flipped():
                    self.sweep_pause = 0
                    self.swept = 1
                    return SOLVED
                # They fail on a step that is long beside some mode, however faint that is.
                # But where they only circle in round-off, a shorter step would do no better.
                is_circling = self.misfit < LARGEST_CIRCLE and self.iterations < patience
                if self.sweeps_choose() and self.retries < RETRIES_FOR_SWEEPS and not is_circling:
                    if self.load < LIGHT_LOAD:
                        self.lower_ceiling()
                    return NO_CONVERGENCE
                self.sweep_pause = min(2 * self.sweep_pause + 1, LONGEST_PAUSE_OF_SWEEPS)
                self.sweeps_resume_in = self.sweep_pause
                self.jacobian_credit = 0
                self.predict()
            self.sweeps_resume_in -= 1
        self.swept = 0
        status = self.solve_by_newton(SETBACKS)
        if status == SOLVED and self.has_flipped():
            status = NO_CONVERGENCE
        # A poor guess must not decide a step's length, but each retry is a continuation already.
        if status == SOLVED or self.sweeps_choose() or (self.is_choosing() and self.retries > 0):
            return status
        self.mesh_is_held = 1.0
        status = self.solve_by_continuation()
        if self.mesh_is_free and not self.keeps_mesh_held and status == SOLVED:
            self.mesh_is_held = 0.0
            self.jacobian_credit = 0
            return self.solve_by_newton(SETBACKS)
        return status

    def has_flipped(self) -> bool:
        return self.keeps_orientation != 0 and self.orientation * self.determinant < 0.0

    def has_lost_energy(self) -> bool:
        """Whether the root may be on another branch, which only continuation can tell."""
        self.weigh()
        self.largest_energy = max(self.largest_energy, self.energies[1])
        allowed = LARGEST_ENERGY_DEFECT * self.largest_energy
        return self.energies[0] > allowed and self.steps >= STEPS_TO_GAIN_ENERGY

    def solve_by_continuation(self) -> int:
        """Follow the root from a short step up to the whole one, so that it is the forward root."""
        whole = self.fraction
        reached = 0.0
        stride = 0.5
        status = NO_CONVERGENCE
        self.restart_from_previous()
        while reached < 1.0 and stride >= SMALLEST_STRIDE:
            # `guess` is not needed again before `take_step` recomputes it.
            for i in range(self.size):
                self.guess[i] = self.unknowns[i]
            attempt = min(reached + stride, 1.0)
            self.fraction = whole * attempt
            self.jacobian_credit = 0
            status = self.solve_by_newton(SETBACKS if reached == 0.0 else 0)
            if status == SOLVED and self.has_flipped():
                status = NO_CONVERGENCE
            if status == SOLVED:
                reached = attempt
                stride *= 1.5
            else:
                stride *= 0.25
                for i in range(self.size):
                    self.unknowns[i] = self.guess[i]
        self.fraction = whole
        self.extrapolate()
        return status

    def take_step(self) -> None:
        length = self.state[self.length_index]
        self.update_state()
        self.remember_root()
        if self.is_choosing():
            self.follow_plan(length)
        self.solved = 0
        self.steps += 1
        self.next_row_in -= 1
        if self.next_row_in == 0:
            self.keep_row()

    def update_state(self) -> None:
        """z += Δ and p += ∂L/∂z by Knuth's two-sum, with the small parts folded back in."""
        for i in range(self.sum_count):
            old = self.state[i]
            change = self.change[i]
            rough = old + change
            added = rough - old
            small = self.compensation[i] + ((old - (rough - added)) + (change - added))
            new = rough + small
            self.state[i] = new
            self.compensation[i] = small - (new - rough)
        for i in range(self.sum_count, self.state_size):
            self.state[i] = self.change[i]

    def remember_root(self) -> None:
        for i in range(self.size):
            self.previous[i] = self.unknowns[i]
            difference = 0.0 if self.cold else self.unknowns[i] - self.guess[i]
            for k in range(self.history_depth):
                older = self.history[k * self.size + i]
                self.history[k * self.size + i] = difference
                difference -= older
        self.largest_misfit = max(self.largest_misfit, self.misfit)
        if self.determinant != 0.0:
            self.orientation = 1.0 if self.determinant > 0.0 else -1.0
        self.cold = 0

    def keep_row(self) -> None:
        self.next_row_in = self.every
        first = self.row_count * self.state_size
        for i in range(self.state_size):
            self.rows[first + i] = self.state[i]
        self.row_count += 1
