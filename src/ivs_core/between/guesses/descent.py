"""Two uses of a spring that ties each unknown to where it stands, apart from the multipliers.

A very stiff one tells the multipliers that suit a guess. One that is relaxed by stages leads
downhill to a local minimum, from much farther away than Newton's method reaches.
"""

from __future__ import annotations

import attrs
import numpy as np

from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Equations
from ivs_core.between.newton.chain import Band, Solve
from ivs_core.between.newton.damped import Norm, Outcome, newton
from ivs_core.graph.function import Array

_RIGID = 1e8
_SLACK = 1e-4  # of a spring on the state, beside one on the controls, which keeps a curve smooth
_MOST_STAGES = 60
_SETTLED = 0.03


def _springs(action: PlainAction, equations: Equations, unknowns: Array) -> Array:
    """Their sum of squares is about 1 for a change of the curve by its own size."""
    own = equations.weights(unknowns) ** 2
    own[-action.node : action.count - action.node] *= _SLACK
    shares = equations.chain.shares
    return equations.shape.repeated(shares[:, None] * own, len(shares))


def _natural_stiffness(band: Band, residuals: Array, springs: Array) -> float:
    """That at which the springs are as strong as the action."""
    tied = springs > 0
    bending = np.abs(band.diagonal[tied] / springs[tied]).max()
    pull = np.sqrt(_SLACK * (residuals[tied] ** 2 / springs[tied]).sum())
    return float(max(bending, pull)) or 1.0


@np.errstate(all="ignore")
def with_multipliers(action: PlainAction, equations: Equations, unknowns: Array) -> Array:
    """Those for which the action is nearest to stationary, by least squares."""
    springs, residuals = _springs(action, equations, unknowns), equations.residuals(unknowns)
    band = equations.jacobian(unknowns)
    primal = action.primal(equations.posed, len(equations.mesh) - 1)
    band.diagonal[:] += _RIGID * _natural_stiffness(band, residuals, springs) * springs
    if (solve := band.factored()) is None:
        return unknowns
    return unknowns - (1 - primal) * solve(primal * residuals)


@attrs.frozen(eq=False)
class _Tied:
    equations: Equations
    springs: Array
    anchor: Array

    def residuals(self, unknowns: Array) -> Array:
        return self.equations.residuals(unknowns) + self.springs * (unknowns - self.anchor)

    def jacobian(self, unknowns: Array) -> Band:
        band = self.equations.jacobian(unknowns)
        band.diagonal[:] += self.springs
        return band

    def linearized(self, unknowns: Array) -> Solve | None:
        return self.jacobian(unknowns).factored()

    def norm(self, unknowns: Array, correction: Array) -> Norm:
        return self.equations.norm(unknowns, correction)


@np.errstate(all="ignore")
def descend(action: PlainAction, equations: Equations, unknowns: Array) -> Array | None:
    springs, residuals = _springs(action, equations, unknowns), equations.residuals(unknowns)
    stiffness = _natural_stiffness(equations.jacobian(unknowns), residuals, springs)

    def is_minimum(tied: _Tied, outcome: Outcome) -> bool:
        posed = equations.posed
        return outcome.converged and not action.index_of(tied.jacobian(outcome.unknowns), posed)

    failures = 0
    for _ in range(_MOST_STAGES):
        tied = _Tied(equations, stiffness * _springs(action, equations, unknowns), unknowns)
        outcome = newton(tied, unknowns, 15)
        if not is_minimum(tied, outcome):
            stiffness, failures = 8 * stiffness, failures + 1
            if failures > 5:
                break
            continue
        move = outcome.unknowns - unknowns
        unknowns, stiffness, failures = outcome.unknowns, stiffness / 3, 0
        if equations.norm(unknowns, move)(move) < _SETTLED:
            last = newton(equations, unknowns, 8, damps=False)
            if is_minimum(_Tied(equations, 0 * springs, unknowns), last):
                return last.unknowns
    return None
