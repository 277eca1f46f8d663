"""From the keywords of `solve_between` to a `Solution`."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import attrs
import numpy as np
from sympy import Expr

from ivs_core.between import diagnosis
from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.approach import FIRST_SHARE, Approach, singular_ends
from ivs_core.between.collocated import collocated
from ivs_core.between.ends import LENGTH, ends_of, held_integrands
from ivs_core.between.failure import failure, family, undetermined
from ivs_core.between.guesses.given import read_guess
from ivs_core.between.guesses.search import NotSolved, Search, uniform
from ivs_core.between.guesses.sketch import through_points
from ivs_core.between.model import Model, Unframed
from ivs_core.between.refinement import Estimate, Resolve, estimated, refined
from ivs_core.between.statement import DEFAULT_TOLERANCE, Reader, Statement
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.errors import InputError, IVSError, warn
from ivs_core.first_use import BUILDING
from ivs_core.graph.function import Array
from ivs_core.runs.extremal import Extremal
from ivs_core.runs.solution import Solution

_FIRST_STEPS = (8, 64)  # of the meshes that are tried, if only a tolerance is given
_COARSE_STEPS = (128, 1024)
_GUIDES_TOLERANCE = 1e-10
_NEAR_THE_GUIDE = 0.01
_GRADED = (
    "The Lagrangian is singular at an end, where no equal steps are right. So the curve has {} "
    "graded steps of order 16 instead, and an estimated error of {:.1e}. Give `tol` in place of "
    "`steps`."
)
_LOST_FRAME = (
    "The moving frame is singular on this curve, or its steps are too long for the frame, so the "
    "curve uses none. It keeps exactly only what `conserved` lists, and the group moves it only "
    "within its error. More steps may help."
)


class Solver:
    """That of one scheme. It keeps what it has compiled."""

    def __init__(self, request: Request, discretization: Discretization) -> None:
        self.scheme, self._sides = collocated(request, discretization)
        assert isinstance(request.lagrangian, Lagrangian)
        assert isinstance(self.scheme.rule, Collocation)
        self.lagrangian, self.length = request.lagrangian, self.scheme.rule.length
        self.reader, self._is_named = Reader(self.lagrangian), request.group is not None
        self._models: dict[tuple[tuple[str, ...], tuple[tuple[str, Expr], ...]], Model] = {}

    def model(self, statement: Statement) -> Model:
        held = held_integrands(statement, self.scheme.jets, self.length)
        key = tuple(statement.parameters), tuple(held.items())
        with BUILDING:
            if key not in self._models:
                self._models[key] = Model(self.scheme, self._sides, key[0], held)
            return self._models[key]

    def problem(self, model: Model, statement: Statement) -> Problem:
        model.searched.action.integrator.require_parameters(statement.parameters)
        ends = ends_of(statement, self.reader.fixable, len(self.scheme.jets.names), model.held)
        problem = Problem(ends, statement.end_cost, np.array(list(statement.parameters.values())))
        for name in model.arc_lengths:
            diagnosis.require_within_reach(ends, name)
        return problem

    def solve(self, given: Mapping[str, Any]) -> Solution:
        started, statement = time.perf_counter(), self.reader.statement(given)
        model = self.model(statement)
        solution = self.solution(
            model, statement, self.first(model, statement, given["guess"]), started
        )
        for message in solution.warnings:
            warn(message)
        return solution

    def first(self, model: Model, statement: Statement, guess: object) -> Estimate:
        """A solution with no frame, on its final mesh."""
        diagnosis.require_enough(statement)
        problem = self.problem(model, statement)
        if self.lagrangian.constraints:
            diagnosis.require_on_constraints(self.lagrangian, problem)
        steps = None if model.needs_frame else statement.steps
        found = curve = None
        try:
            curve = _search(model.searched, problem, steps, guess, statement)
            self._require_single(model, statement, curve)
            found = _finished(
                curve, model.searched.resolve, self.searched_tolerance(model, statement)
            )
        except NotSolved as error:
            iterate = error.iterate
        if found is not None and found.shortfall is None:
            return found
        with suppress(NotSolved):
            found = (
                self._approached(model, statement, problem, guess, None if found else curve)
                or found
            )
        if found is None:
            raise failure(model, statement, problem, iterate, guess is not None)
        return found

    def _require_single(self, model: Model, statement: Statement, curve: Curve) -> None:
        problem = curve.posed.problem
        if self.lagrangian.constraints:
            diagnosis.require_ends_met(curve, self.reader.fixable)
        # Only a symmetry that the steps keep exactly makes their Jacobian singular.
        steps = curve.posed.action.integrator.discretization
        if len(steps.symmetries) < len(steps.integrals) and (
            name := model.free_symmetries(problem.end_cost).moving(problem, curve.points)
        ):
            raise family(name, statement, curve)
        if not diagnosis.is_determined(curve):
            raise undetermined(model, statement, curve)

    def _approached(
        self,
        model: Model,
        statement: Statement,
        problem: Problem,
        guess: object,
        coarse: Curve | None,
    ) -> Estimate | None:
        """If an end is singular, or is where a `coarse` solution could not be refined."""
        search = Search(model.searched.placing, problem, uniform(2))
        given = (
            search.outline().straight()
            if guess is None
            else read_guess(guess, search, statement.parameters)
        )
        inside = (
            given.points[given.steps // 2]
            if isinstance(given, Curve)
            else given(np.array([0.5]), 0)[0]
        )
        singular = rows = singular_ends(model.loaded.lagrangian, problem, inside)
        if not singular and coarse is not None:
            terms = coarse.posed.action.highest_terms(coarse)[:, 1:].max(axis=1)
            rows = [row for row in (0, -1) if terms[row] > terms.max() / 2]
        if not rows or model.guide.action.integrator.rule.length != self.length:
            return None
        approach = Approach(model.guide, problem, rows, inside)
        curve = _search(model.guide, approach.moved(FIRST_SHARE), None, guess, statement)
        found = approach.limit(
            curve, statement.tol or DEFAULT_TOLERANCE, is_singular=bool(singular)
        )
        if statement.tol is None:
            return attrs.evolve(found, shortfall=_GRADED.format(found.curve.steps, found.error))
        return found

    def searched_tolerance(self, model: Model, statement: Statement) -> float | None:
        return min(statement.tol or 1.0, _GUIDES_TOLERANCE) if model.needs_frame else statement.tol

    def again(self, model: Model, statement: Statement, solution: Solution) -> Curve:
        """That of a solution which comes from a file, another process or another scheme."""
        curve = self.first(model, statement, solution).curve
        if curve.posed.action is not model.searched.action:
            raise InputError(
                "The Lagrangian is singular at an end of this solution, so it cannot be followed. "
                "Move that end into the domain, or call `solve_between` for each value."
            )
        return curve

    def solution(
        self,
        model: Model,
        statement: Statement,
        found: Estimate,
        started: float,
        index: int | None = None,
    ) -> Solution:
        """`found` is a solution of the searched action."""
        searched, warnings = found.curve.posed.action, {}
        assert isinstance(searched, PlainAction)
        is_final = found.milder is not None or not model.needs_frame
        result = found if is_final else self._in_frame(model, statement, found.curve)
        if result is None:
            result = self._without_frame(model, statement, found.curve)
            warnings = {"frame": _LOST_FRAME} if self._is_named else {}
        if result.shortfall is not None:
            warnings["tolerance" if statement.tol else "resolution"] = result.shortfall
        curve, action = result.curve, result.curve.posed.action
        stats: dict[str, Any] = {"steps": curve.steps, "every": 1, "error": result.error}
        stats["order"] = action.integrator.order
        stats |= {"tol": statement.tol} if statement.tol else {}
        stats |= {"warnings": warnings} if warnings else {}
        facts = {
            "action": searched.value(found.curve) + found.action_beyond,
            "multipliers": dict(zip(model.held, curve.multipliers.tolist(), strict=True)),
            "problem": statement.keywords(),
        }
        if LENGTH in model.held:
            facts["length"] = curve.posed.problem.ends.integrals[LENGTH]
        states = _on_the_ends(action.states(curve), curve)
        counted = found.milder or found.curve
        count = partial(getattr, counted, "index") if index is None else partial(int, index)
        source = Extremal(
            action.integrator, states, curve.h, curve.parameters, facts, count, found.curve
        )
        points, names = states[:, : curve.points.shape[1]], self.scheme.jets.names
        stats["time"] = time.perf_counter() - started
        return Solution(names, points, dict(statement.parameters), stats, "finished", {}, source)

    def _in_frame(self, model: Model, statement: Statement, guide: Curve) -> Estimate | None:
        for guided in model.frames(guide):
            for steps in _FIRST_STEPS if statement.steps is None else [statement.steps]:
                with suppress(NotSolved, IVSError):
                    curve = guided.solved(guide, uniform(steps))
                    found = _finished(curve, guided.resolver(guide), statement.tol)
                    # A frame on the wrong side of its section sees another Lagrangian.
                    if guided.distance(guide, found.curve) < _NEAR_THE_GUIDE + 3 * found.error < 1:
                        return found
        return None

    def _without_frame(self, model: Model, statement: Statement, guide: Curve) -> Estimate:
        plain, searched, problem = model.plain, model.searched.action, guide.posed.problem
        points = searched.sampled(guide, searched.places(guide.mesh))[0][:, : guide.points.shape[1]]
        search = Search(plain.placing, problem, uniform(statement.steps or _FIRST_STEPS[-1]))
        try:
            curve = search.from_guess(through_points(points, turns=search.turns))
            return _finished(curve, plain.resolve, statement.tol)
        except NotSolved as error:
            raise failure(model, statement, problem, error.iterate or guide, True) from None


def _search(
    unframed: Unframed, problem: Problem, steps: int | None, guess: object, statement: Statement
) -> Curve:
    if guess is None and steps is not None and steps > 2 * _COARSE_STEPS[0]:
        # The search takes many iterations, and a coarse mesh that resolves the curve serves it.
        coarse = _first_found(unframed, problem, _COARSE_STEPS, None, statement)
        with suppress(NotSolved):
            if estimated(coarse, unframed.resolve).shortfall is None:
                return unframed.resolve(coarse, uniform(steps))
    return _first_found(unframed, problem, [steps] if steps else _FIRST_STEPS, guess, statement)


def _first_found(
    unframed: Unframed, problem: Problem, counts: Sequence[int], guess: object, statement: Statement
) -> Curve:
    for count in counts:
        search = Search(unframed.placing, problem, uniform(count))
        try:
            if guess is None:
                return search.from_nothing()
            return search.from_guess(read_guess(guess, search, statement.parameters))
        except NotSolved as error:
            last = error
    raise last


def _finished(curve: Curve, resolve: Resolve, tol: float | None) -> Estimate:
    return estimated(curve, resolve) if tol is None else refined(curve, resolve, tol)


def _on_the_ends(states: Array, curve: Curve) -> Array:
    """What an end fixes is met to round-off. Make that exact, so that dense output reaches it."""
    ends, size = curve.posed.problem.ends, curve.points.shape[1]
    for row, end in ((0, ends.start), (-1, ends.end)):
        for k, value in end.values.items():
            if k < size:
                states[row, k] = value
    return states
