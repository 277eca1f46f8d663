"""The paper's way through the free scheme's breakdown: go on whether or not a step converged."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import attrs
import numpy as np
import sympy
from numpy.typing import ArrayLike

import ivs_core as ivs
from ivs_se2.comparisons import ALPHA, MU, U, X, edge_length, euler_expressions
from ivs_se2.curve import Array

_JACOBIAN_SHIFT = 1e-3
_TOLERANCE = 1e-13


@attrs.frozen
class RegularizedScheme(ivs.Scheme):
    """The equations of `free`, times (ℓ_{k−1} ℓ_k)^{5/2}, given to `scipy.optimize.root`.

    The Jacobian has 1e-3 added to its diagonal, and the guess repeats the last edge.
    """

    free: ivs.VariationalScheme

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self.free.coordinates

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.free.parameters

    @property
    def starting_points(self) -> int:
        return self.free.starting_points

    def solve(
        self,
        *,
        points: ArrayLike | None = None,
        steps: int | None = None,
        parameters: Mapping[str, float] | None = None,
        progress: bool | None = None,
        **others: Any,
    ) -> ivs.Solution:
        """`steps` new points. The stats hold `unconverged_steps` and the residuals' sizes."""
        if others or points is None or not isinstance(steps, int | np.integer) or steps < 0:
            raise ivs.InputError(
                "The regularized solve takes `points`, a whole number of `steps` and `parameters`"
                + (f", and not {', '.join(others)}." if others else ".")
                + " For any other kind of run, use the problem's default scheme."
            )
        start = self.free.solve(points=points, steps=0, parameters=parameters)
        run = _Run(self.free, start.parameters, list(start.points))
        try:
            for _ in range(steps):
                run.step()
        except KeyboardInterrupt:
            message = "Interrupted. `.solution` holds the points so far."
            raise ivs.Interrupted(message, run.solution("interrupted")) from None
        solution = run.solution("finished")
        if run.unconverged:
            warnings.warn(
                f"{run.unconverged} of {steps} steps did not converge, and the scaled equations "
                f"have residuals up to {max(run.residuals):.1e}. These points do not solve the "
                "scheme, and conserve nothing exactly. Prefer the problem's default scheme.",
                ivs.IVSWarning,
                stacklevel=2,
            )
        return solution


@attrs.define
class _Run:
    free: ivs.VariationalScheme
    parameters: Mapping[str, float]
    points: list[Array]
    residuals: list[float] = attrs.Factory(list)
    unconverged: int = 0
    started: float = attrs.Factory(time.perf_counter)

    def step(self) -> None:
        from scipy.optimize import root

        equations, jacobian = _scaled_system(self.free.lagrangian.expression)
        known = [self.parameters["mu"], self.parameters["alpha"], *np.ravel(self.points[-4:])]
        with np.errstate(all="ignore"):
            result = root(
                lambda z: equations(*known, *z),
                2 * self.points[-1] - self.points[-2],
                jac=lambda z: jacobian(*known, *z) + _JACOBIAN_SHIFT * np.eye(2),
                tol=_TOLERANCE,
            )
        if not np.isfinite([*result.x, *result.fun]).all() or (result.x == self.points[-1]).all():
            step = len(self.residuals) + 1
            message = (
                f"Step {step} failed: the regularized solve found no new point at which the "
                "equations are finite. Use the problem's default scheme instead."
            )
            raise ivs.StepError(message, self.solution("failed"), step)
        self.points.append(result.x)
        self.residuals.append(float(np.abs(result.fun).max()))
        self.unconverged += not result.success

    def solution(self, status: str) -> ivs.Solution:
        names, residuals = self.free.coordinates, self.residuals or [0.0]
        bare = ivs.Solution.from_points(names, self.points, parameters=self.parameters)
        stats = {
            "steps": len(self.residuals),
            "unconverged_steps": self.unconverged,
            "largest_residual": max(residuals),
            "median_residual": float(np.median(residuals)),
            "time": time.perf_counter() - self.started,
        }
        return ivs.Solution.from_points(
            names,
            self.points,
            conserved=self.free.conserved_on(bare),
            stats=stats,
            parameters=self.parameters,
            status=status,
        )


@cache
def _scaled_system(lagrangian: sympy.Expr) -> tuple[Callable[..., Any], Callable[..., Any]]:
    scale = (edge_length(1) * edge_length(2)) ** sympy.Rational(5, 2)
    equations = [scale * each for each in euler_expressions(lagrangian)]
    jacobian = [[each.diff(z[4]) for z in (X, U)] for each in equations]
    arguments = [MU, ALPHA, *(z[j] for j in range(5) for z in (X, U))]
    # The formulas are this plugin's own: no text of a user's is among them.
    return (
        sympy.lambdify(arguments, equations, "math", cse=True),
        sympy.lambdify(arguments, sympy.Matrix(jacobian), ["math", "numpy"], cse=True),
    )
