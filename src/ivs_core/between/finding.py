"""From a problem to a single solution with no frame, on its final mesh."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import attrs
import numpy as np

from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.approach import FIRST_SHARE, Approach, singular_ends
from ivs_core.between.checks import conditions
from ivs_core.between.checks.families import is_determined
from ivs_core.between.failure import failure, family, undetermined, unsettled
from ivs_core.between.guesses.defaults import Defaults
from ivs_core.between.guesses.given import read_guess
from ivs_core.between.guesses.search import NotSolved, Search
from ivs_core.between.mesh import uniform
from ivs_core.between.model import Model, Unframed
from ivs_core.between.refinement import FIRST_STEPS, Estimate, estimated, finished
from ivs_core.between.statement import DEFAULT_TOLERANCE, Statement
from ivs_core.graph.function import Array

_COARSE_STEPS = (128, 1024)
_FEWEST_STAGES = 512
_DOUBTFUL = 1e-4
_GRADED = (
    "The Lagrangian is singular at an end or beside it, where no equal steps are right. So the "
    "curve has {} steps of order 16 instead, which shrink toward that end, and an estimated "
    "error of {:.1e}. Give `tol` in place of `steps`."
)


def _sounder(found: Curve, saddle: Curve | None, unframed: Unframed) -> Curve:
    """A descent may end in a singularity, such as a chart's pole, that only the mesh holds off."""
    if saddle is None or saddle is found:
        return found
    error, other = (estimated(each, unframed.resolve).error for each in (found, saddle))
    return saddle if error > max(_DOUBTFUL, 30 * other) else found


class Finding:
    def __init__(self, model: Model, statement: Statement, guess: object) -> None:
        self.model, self.statement, self.guess = model, statement, guess
        conditions.require_enough(statement)
        self.problem = model.problem(statement)
        conditions.require_room(statement.steps, model.searched.action)
        if model.scheme.lagrangian.constraints:
            conditions.require_on_constraints(model.scheme.lagrangian, self.problem)

    def found(self) -> Estimate:
        model, statement = self.model, self.statement
        steps = None if model.needs_frame else statement.steps
        found = coarse = None
        try:
            coarse = self._search(model.searched, self.problem, steps)
            self._require_single(coarse)
            tol = model.searched_tolerance(statement)
            first = coarse if tol is None else self._sampling_densely(coarse)
            found = finished(first, model.searched.resolve, tol)
        except NotSolved as error:
            iterate = error.iterate
        if found is None or found.shortfall is not None:
            with suppress(NotSolved):
                found = self._approached(None if found else coarse) or found
        if found is None and coarse is not None:
            raise unsettled(statement, coarse)
        if found is None:
            raise failure(model, statement, self.problem, iterate, self.guess is not None)
        return found

    def _search(self, unframed: Unframed, problem: Problem, steps: int | None) -> Curve:
        if self.guess is None and steps is not None and steps > 2 * _COARSE_STEPS[0]:
            # The search takes many iterations, and a coarse mesh that resolves the curve serves it.
            coarse = self._first_found(unframed, problem, _COARSE_STEPS)
            with suppress(NotSolved):
                if estimated(coarse, unframed.resolve).shortfall is None:
                    return unframed.resolve(coarse, uniform(steps))
        return self._first_found(unframed, problem, [steps] if steps else FIRST_STEPS)

    def _first_found(self, unframed: Unframed, problem: Problem, counts: Sequence[int]) -> Curve:
        for count in counts:
            search = Search(unframed.placing, problem, uniform(count))
            try:
                if self.guess is None:
                    return _sounder(search.from_nothing(), search.saddle, unframed)
                guess = read_guess(self.guess, search.defaults, self.statement.parameters)
                return search.from_guess(guess)
            except NotSolved as error:
                last = error
        raise last

    def _sampling_densely(self, curve: Curve) -> Curve:
        """A narrow load that lies between all stages would leave no trace in an estimate."""
        searched = self.model.searched
        steps = _FEWEST_STAGES // searched.action.stages
        if curve.steps >= steps or not self.model.depends_on_x:
            return curve
        return searched.resolve(curve, uniform(steps))

    def _require_single(self, curve: Curve) -> None:
        model, problem = self.model, self.problem
        if model.scheme.lagrangian.constraints:
            conditions.require_ends_met(curve, model.scheme.lagrangian.jets.names)
        if name := model.free_symmetries(problem.end_cost).moving(problem, curve.points):
            raise family(name, self.statement, curve)
        if not is_determined(curve):
            raise undetermined(model, self.statement, curve)

    def _approached(self, coarse: Curve | None) -> Estimate | None:
        """If an end is singular, or is where a `coarse` solution could not be refined."""
        model, tol, inside = self.model, self.statement.tol, self._middle_of_guess()
        singular = rows = singular_ends(model.loaded.lagrangian, self.problem, inside)
        if not singular and coarse is not None:
            terms = coarse.posed.action.highest_terms(coarse)[:, 1:].max(axis=1)
            rows = [row for row in (0, -1) if terms[row] > terms.max() / 2]
        if not rows or model.guide.action.integrator.rule.length != model.scheme.length:
            return None
        approach = Approach(model.guide, self.problem, rows, inside)
        curve = self._search(model.guide, approach.moved(FIRST_SHARE), None)
        found = approach.limit(curve, tol or DEFAULT_TOLERANCE, is_singular=bool(singular))
        if tol is None:
            return attrs.evolve(found, shortfall=_GRADED.format(found.curve.steps, found.error))
        return found

    def _middle_of_guess(self) -> Array:
        defaults = Defaults(self.model.searched.placing, self.problem)
        if self.guess is None:
            return defaults.outline().straight()(np.array([0.5]), 0)[0]
        given = read_guess(self.guess, defaults, self.statement.parameters)
        if isinstance(given, Curve):
            return given.points[given.steps // 2]
        return given(np.array([0.5]), 0)[0]
