"""An end on or next to a singularity of the Lagrangian, approached from inside the domain.

No quadrature weighs a step out of a singularity rightly. The brachistochrone's discrete action is
lowest for a curve that begins with a sheer drop, however short that first step is. So the end is
first moved inward, and then back by halves, while the steps next to it are split to keep up.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import attrs
import numpy as np
from sympy import Symbol

from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.guesses.search import NotSolved, solved_near
from ivs_core.between.mesh import can_split
from ivs_core.between.model import Unframed
from ivs_core.between.refinement import Estimate, distance, distance_across, refined
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric

FIRST_SHARE = 0.5
_SMOOTH = 1e-8  # the highest term of a step that is resolved, beside its edge
_MOST_HALVINGS = 60
_MILD = 4  # halvings, after which the index is counted


def singular_ends(lagrangian: Lagrangian, problem: Problem, inside: Array) -> list[int]:
    """0 for the start and −1 for the end, if the Lagrangian is infinite there but not `inside`."""
    symbols = lagrangian.jets.symbols(lagrangian.order)
    function = numeric([lagrangian.expression], [*symbols, *map(Symbol, lagrangian.parameters)])
    rows = np.full((2, 2, len(function.inputs)), 0.37)
    rows[..., : len(inside)] = inside
    rows[..., len(symbols) :][..., : len(problem.parameters)] = problem.parameters
    for (at_end, moved), end in zip(rows, (problem.ends.start, problem.ends.end), strict=True):
        at_end[list(end.values)] = list(end.values.values())
        moved[0] = at_end[0]
    is_finite = np.isfinite(function(rows)[..., 0])
    return [row for row in (0, -1) if is_finite[row, 1] and not is_finite[row, 0]]


@attrs.frozen(eq=False)
class Approach:
    """`rows` are the ends that move, toward the point `inside`."""

    guide: Unframed
    problem: Problem
    rows: Sequence[int]
    inside: Array

    def moved(self, share: float) -> Problem:
        ends = [self.problem.ends.start, self.problem.ends.end]
        for row in self.rows:
            values = {
                k: value + share * (self.inside[k] - value) if 0 < k < len(self.inside) else value
                for k, value in ends[row].values.items()
            }
            ends[row] = attrs.evolve(ends[row], values=values)
        return attrs.evolve(
            self.problem, ends=attrs.evolve(self.problem.ends, start=ends[0], end=ends[1])
        )

    def limit(self, curve: Curve, tol: float, *, is_singular: bool) -> Estimate:
        """From the solution with the ends moved by `FIRST_SHARE`."""
        curves = [refined(curve, self.guide.resolve, max(tol, _SMOOTH)).curve]
        changes = [np.inf]
        for share in FIRST_SHARE / 2.0 ** np.arange(1, _MOST_HALVINGS):
            try:
                before = self._graded(curves[-1])
                curves.append(self._solved(before, self.moved(share)))
            except NotSolved:
                break
            changes.append(distance_across(curves[-1], before.points))
            if distance(curves[-1], before.points) <= tol / 4 and len(curves) > _MILD:
                break
        # The nearest curves may be too close to round-off to be solved on another mesh.
        for count in range(len(curves), _MILD, -1):
            with suppress(NotSolved):
                if is_singular:
                    found = self._short_of_the_end(curves[:count], changes[count - 1], tol)
                else:
                    reached = self._solved(curves[count - 1], self.problem)
                    found = refined(reached, self.guide.resolve, tol)
                return attrs.evolve(found, milder=curves[_MILD])
        raise NotSolved(curves[-1])

    def _short_of_the_end(self, curves: Sequence[Curve], change: float, tol: float) -> Estimate:
        found = refined(curves[-1], self.guide.resolve, max(tol, change))
        error, shortfall = found.error + change, None
        if error > tol:
            shortfall = (
                f"The estimated error is {error:.1e}, and not below {tol:g}: the Lagrangian is "
                "singular at an end, and round-off lets the curve come no nearer to it. Give a "
                "larger `tol`."
            )
        values = list(map(self.guide.action.value, curves[-3:]))
        posed = attrs.evolve(found.curve.posed, problem=self.problem)
        curve = attrs.evolve(found.curve, posed=posed)
        return Estimate(curve, error, shortfall, _extrapolated(values) - values[-1])

    def _solved(self, near: Curve, problem: Problem) -> Curve:
        moved = attrs.evolve(near, posed=attrs.evolve(near.posed, problem=problem))
        return solved_near(self.guide.action, moved, near.mesh)

    def _graded(self, curve: Curve) -> Curve:
        action = self.guide.action
        while True:
            edges = np.abs(np.diff(curve.points, axis=0))
            is_rough = (action.highest_terms(curve) - _SMOOTH * edges).max(axis=1) > 0
            middles = [
                (curve.mesh[:-1] + curve.mesh[1:])[row] / 2 for row in self.rows if is_rough[row]
            ]
            if not middles:
                return curve
            if not can_split(mesh := np.union1d(curve.mesh, middles)):
                raise NotSolved(curve)
            curve = self.guide.resolve(curve, mesh)


def _extrapolated(values: Sequence[float]) -> float:
    """The action's remainder is a power of the distance, so Aitken's rule finds its limit."""
    before, last = np.diff(values)
    if abs(last) <= 1e-13 * abs(values[-1]):
        return values[-1]
    if not abs(last) < 0.99 * abs(before):
        return float(np.copysign(np.inf, last))
    return float(values[-1] + last**2 / (before - last))
