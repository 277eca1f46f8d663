"""The solution of one step's equations, in the subset of Python that `native.lowering` compiles.

A residual is measured in units of its own round-off bound, so no test here has a scale or a
tolerance to tune. An iteration goes on past round-off until its estimated remainder is
negligible: a remainder has the same sign step after step, and would add up to a drift.
"""

from __future__ import annotations

from math import inf, sqrt

from ivs_core.native.layout import Constant, Floats
from ivs_core.solver.linear import LinearSolver

SOLVED, NOT_FINITE, SINGULAR, NO_CONVERGENCE, TOO_SHORT, FIRST_GUARD = range(6)

EPSILON = 2.0**-52
TINY = 2.0**-960
ROUNDOFF = 4.0
LARGEST_REMAINDER = 0.01
STEPS_OF_A_SHORT_RUN = 10_000
LEFT_BY_MIRRORING = 0.01
FIRST_SWEEP_RATE, SLOWEST_SWEEP = 0.5, 0.6
ROUNDS = 2
SLOWEST_CHORD = 0.25
NEAR_A_ROOT = 1e6
NEAR_AN_EDGE, MOST_SWEEPS_FOR_AN_EDGE = 1e-7, 16
CURVATURE = 30.0  # a generous constant of Newton's quadratic convergence


class RootFinder(LinearSolver):
    guard_count: Constant
    has_matrix: Constant
    finds_edge_first: Constant
    sweep_is_newton: Constant
    unknowns: Floats
    previous: Floats
    guess: Floats
    fallback: Floats
    bounds: Floats
    guards: Floats
    direction: Floats
    column: Floats
    overshoot: float
    stages_are_held: float
    edge_change: float  # in the last sweep, as a part of the edge
    mirrors_after: int  # sweeps
    mirrors: int
    measure: float
    misfit: float
    sweep_rate: float
    jacobian_credit: int  # iterations that the old factors may still waste
    steps: int
    iterations: int
    jacobians: int

    def evaluate(self) -> None:
        """Kernel: `residuals` with `bounds`, `weights` and `misfit`; `guards`; and `change`."""

    def linearize(self) -> None:
        """Kernel: the Jacobian's `column` along `direction`."""

    def sweep(self) -> None:
        """Kernel: `measure` the residuals, and correct `unknowns` by a written-out solve."""

    def assess(self) -> float:
        """Evaluate, and return the largest residual in units of its round-off."""
        self.evaluate()
        return self.misfit

    def matters(self, remainder: float) -> bool:
        """Remainders that shrink like 1/√steps add up like √steps, as round-off does."""
        share = remainder * (1.0 / LARGEST_REMAINDER)
        return share * share * (self.steps + STEPS_OF_A_SHORT_RUN) > 1.0

    def verdict(self) -> int:
        for i in range(self.guard_count):
            if not self.guards[i] > 0.0:
                return FIRST_GUARD + i
        return SOLVED

    def forget_solver_noise(self) -> None:
        for i in range(self.size):
            self.solver_noise[i] = 0.0

    def solve_by_sweeps(self) -> bool:
        """The cheap iteration, with no safeguard. It converges if the step resolves the motion.

        A round may stop too soon, since it takes its rate and its weights from the step before.
        """
        for _ in range(ROUNDS):
            if self.sweep_is_newton:
                self.sweep_quadratically()
            else:
                if self.finds_edge_first:
                    self.find_edge()
                self.sweep_linearly()
            # New weights would grow with a diverging iterate.
            if not self.measure * EPSILON < 1e-3:
                self.misfit = inf
                return False
            self.forget_solver_noise()
            if self.assess() <= ROUNDOFF:
                return self.verdict() == SOLVED
            if not self.misfit < NEAR_A_ROOT:
                break
            self.sweep_rate = FIRST_SWEEP_RATE
        return False

    def sweep_quadratically(self) -> None:
        last = inf
        for _ in range(6):
            self.sweep()
            self.iterations += 1
            if not (
                self.matters(CURVATURE * EPSILON * self.measure * self.measure)
                and self.measure < last
            ):
                break
            last = self.measure

    def find_edge(self) -> None:
        """In a frame the stages are much as in the last step, and a poor edge would spoil them."""
        self.stages_are_held = 1.0
        for _ in range(MOST_SWEEPS_FOR_AN_EDGE):
            self.sweep()
            self.iterations += 1
            if not self.edge_change > NEAR_AN_EDGE:
                break
        self.stages_are_held = 0.0

    def sweep_linearly(self) -> None:
        # Every other step, a doubled correction mirrors the guess's error. An iteration that
        # always came from one side would settle, on average, a little to that side of the root.
        self.mirrors = 1 - self.mirrors
        rate = self.sweep_rate
        remainder = inf
        last = inf
        before_last = inf
        for count in range(60):
            if self.mirrors and count == self.mirrors_after:
                self.overshoot = 1.0
                self.sweep()
                self.overshoot = 0.0
                self.iterations += 1
            self.sweep()
            self.iterations += 1
            measure = self.measure * (1.0 / self.size)
            is_falling = count <= 3 or measure < SLOWEST_SWEEP * SLOWEST_SWEEP * before_last
            if measure > 1e5 and is_falling:  # The next sweep need not wait for the rate.
                before_last = last
                last = measure
                continue
            if measure > 1.0:
                if count > 0:
                    rate = sqrt(measure / before_last) if count > 1 else measure / last
                if count > 3 and not rate < SLOWEST_SWEEP:
                    break
                rate = min(SLOWEST_SWEEP, rate)
                remainder = measure
            elif count > 0 and last > 1.0:
                rate = min(rate, 1.0 / last)  # It has come down to round-off in one sweep.
            remainder = min(measure, remainder) * rate
            if not (self.matters(LEFT_BY_MIRRORING * remainder) or measure > 1e5):
                break
            before_last = last
            last = measure
        self.sweep_rate = min(SLOWEST_SWEEP, rate)
        # The guess of a long step is poor, and its mirror image may be out of the sweeps' reach.
        self.mirrors_after = 3 if count > 6 else 0

    def refresh_jacobian(self) -> bool:
        """Columns that share no row are found together."""
        n = self.size
        apart = min(2 * self.bandwidth + 1, n)
        self.matrix[0] = 1.0
        if self.is_reordered:
            for slot in range(1, self.row(n - 1) + n):
                self.matrix[slot] = 0.0
        for first in range(apart):
            count = (n - first + apart - 1) // apart
            for k in range(count):
                self.direction[self.number(first + k * apart)] = 1.0
            self.linearize()
            for k in range(count):
                j = first + k * apart
                self.direction[self.number(j)] = 0.0
                top = max(j - self.bandwidth, 0) if self.is_reordered else 0
                for i in range(top, self.within(j, self.bandwidth)):
                    self.matrix[self.row(i) + j] = self.column[self.number(i)]
        self.jacobians += 1
        regular = self.factor()
        self.jacobian_credit = self.size if regular else 0
        return regular

    def correct(self) -> float:
        """Take one Newton step, shortened if it leaves the domain, and assess the result."""
        self.substitute()
        self.iterations += 1
        length = 1.0
        for i in range(self.size):
            self.fallback[i] = self.unknowns[i]
        while True:
            for i in range(self.size):
                self.unknowns[i] = self.fallback[i] - length * self.correction[i]
            if self.assess() < inf or length < 0.01:
                return self.misfit
            length *= 0.5

    def undo_correction(self) -> int:
        for i in range(self.size):
            self.unknowns[i] = self.fallback[i]
        self.assess()
        return self.verdict()

    def solve_by_newton(self, setbacks: int) -> int:
        """Newton's method, which keeps a Jacobian for as long as that is the cheaper way.

        It gives up when a fresh Jacobian has failed to lower the misfit more than `setbacks` times.
        """
        if not self.has_matrix:
            return NO_CONVERGENCE
        self.forget_solver_noise()
        misfit = self.assess()
        refresh = self.jacobian_credit <= 0
        rate = SLOWEST_CHORD
        remainder = misfit
        for count in range(40):
            if not misfit < inf:
                return NOT_FINITE
            if misfit == 0.0:
                return self.verdict()
            if refresh:
                if not self.refresh_jacobian():
                    return self.verdict() if misfit <= ROUNDOFF else SINGULAR
                rate = min(CURVATURE * EPSILON * misfit, SLOWEST_CHORD)
            elif count > 1:
                self.jacobian_credit -= 1
            previous = misfit
            misfit = self.correct()
            if misfit <= ROUNDOFF:
                rate = min(rate, max(misfit, 1.0) / previous)
                remainder = min(remainder, previous) * rate
                if not self.matters(remainder):
                    return self.verdict()
                refresh = False
            elif previous <= ROUNDOFF:
                # Only a nearly singular system is made worse by polishing its root.
                return self.undo_correction()
            else:
                if refresh and not misfit < previous:
                    setbacks -= 1
                    if setbacks < 0:
                        break
                rate = min(misfit / previous, SLOWEST_CHORD)
                remainder = misfit
                refresh = rate >= SLOWEST_CHORD or (self.jacobian_credit <= 0 and rate > 1e-4)
        return NO_CONVERGENCE
