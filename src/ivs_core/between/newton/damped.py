"""Newton's method, damped so that each step shortens the next correction.

That test does not depend on the units of the equations, and it serves saddles as well as minima
(Deuflhard, "Newton Methods for Nonlinear Problems").
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol, TypeAlias

import attrs
import numpy as np

from ivs_core.between.newton.chain import Solve
from ivs_core.graph.function import EPSILON, Array

Norm: TypeAlias = Callable[[Array], float]

_NEGLIGIBLE = 1e-10  # A correction this small leaves an error of about its square.
_NOISE = 1e-7  # Below this, a correction that the next does not undercut is round-off.
_LEAST_DAMPING = 1e-4
_RESCALING = 0.1  # A smaller correction leaves the sizes of the unknowns as they are.


class System(Protocol):
    def residuals(self, unknowns: Array) -> Array:
        """They are not finite outside the domain."""

    def linearized(self, unknowns: Array) -> Solve | None: ...

    def norm(self, unknowns: Array, correction: Array) -> Norm:
        """The size of a change, relative to these unknowns and their correction."""


@attrs.frozen(eq=False)
class Outcome:
    unknowns: Array
    converged: bool
    iterations: int


@np.errstate(all="ignore")
def newton(system: System, unknowns: Array, most: int, *, damps: bool = True) -> Outcome:
    residuals, damping, size = system.residuals(unknowns), 1.0, math.inf
    for iteration in range(1, most + 1):
        if (solve := system.linearized(unknowns)) is None:
            break
        correction = solve(residuals)
        if size > _RESCALING:
            norm = system.norm(unknowns, correction)
        if not math.isfinite(size := norm(correction)):
            break
        if size <= _NEGLIGIBLE:
            unknowns = unknowns - correction
            # The norm does not see multipliers, which may be far off in a guess's Jacobian.
            if iteration > 1 or size <= 8 * EPSILON:
                return Outcome(unknowns, True, iteration)
            residuals = system.residuals(unknowns)
            continue
        while True:
            trial = unknowns - damping * correction
            residuals = system.residuals(trial)
            following = solve(residuals)
            contraction = norm(following) / size
            is_noise = size <= _NOISE and 0.5 < contraction < math.inf
            is_exact = damping == 1 and contraction * contraction * size <= EPSILON / 2
            if is_noise or (is_exact and iteration > 1):
                return Outcome(trial - following, True, iteration)
            if contraction <= 1 - damping / 4:
                break
            # The best damping if the equations were quadratic
            bend = norm(following - (1 - damping) * correction)
            best = size * damping * damping / (2 * bend) if 0 < bend < math.inf else damping / 4
            damping = min(max(best, damping / 10), damping / 2)
            if damping < _LEAST_DAMPING or not damps:
                return Outcome(unknowns, False, iteration)
        unknowns, damping = trial, min(1.0, 4 * damping)
    return Outcome(unknowns, False, iteration)
