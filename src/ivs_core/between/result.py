"""From a solution with no frame to the `Solution` that a user gets, in the frame if any."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ivs_core.between.actions.whole import Curve
from ivs_core.between.ends import LENGTH
from ivs_core.between.failure import failure
from ivs_core.between.guesses.search import NotSolved, Search
from ivs_core.between.guesses.sketch import through_points
from ivs_core.between.mesh import uniform
from ivs_core.between.model import Model
from ivs_core.between.refinement import FIRST_STEPS, Estimate, finished
from ivs_core.between.settling import true_action, true_index
from ivs_core.between.statement import Statement
from ivs_core.errors import IVSError
from ivs_core.graph.function import Array
from ivs_core.runs.extremal import Extremal
from ivs_core.runs.solution import Solution

_NEAR_THE_GUIDE = 0.01
_LOST_FRAME = (
    "The moving frame is singular on this curve, or its steps are too long for the frame, so the "
    "curve uses none. It keeps exactly only what `conserved` lists, and the group moves it only "
    "within its error. More steps may help."
)


def solution_of(
    model: Model, statement: Statement, found: Estimate, started: float, index: int | None = None
) -> Solution:
    """A branch gives the `index` that it has counted."""
    warnings = {}
    is_final = found.milder is not None or not model.needs_frame
    result = found if is_final else _in_frame(model, statement, found.curve)
    if result is None:
        result = _without_frame(model, statement, found.curve)
        warnings = {"frame": _LOST_FRAME} if model.scheme.is_named else {}
    if result.shortfall is not None:
        warnings["tolerance" if statement.tol else "resolution"] = result.shortfall
    curve, integrator = result.curve, result.curve.posed.action.integrator
    facts: dict[str, Any] = {
        "multipliers": dict(zip(model.held, curve.multipliers.tolist(), strict=True)),
        "problem": statement.keywords(),
    }
    if LENGTH in model.held:
        facts["length"] = curve.posed.problem.ends.integrals[LENGTH]
    states, measures = _states(curve), _measures(model, statement, found, index)
    kept = found.curve if found.milder is None else None
    source = Extremal(integrator, states, curve.h, curve.parameters, facts, measures, kept)
    stats: dict[str, Any] = {"steps": curve.steps, "every": 1, "order": integrator.order}
    stats |= {"error": result.error, "time": time.perf_counter() - started}
    stats |= {
        key: value for key, value in (("tol", statement.tol), ("warnings", warnings)) if value
    }
    points, parameters = states[:, : integrator.layout.size], dict(statement.parameters)
    return Solution(integrator.coordinates, points, parameters, stats, "finished", {}, source)


def _measures(
    model: Model, statement: Statement, found: Estimate, index: int | None
) -> dict[str, Callable[[], float]]:
    """Each may take further solving, and so waits until it is asked for."""
    curve, milder = found.curve, found.milder

    def action() -> float:
        if statement.tol is None or milder is not None:
            return curve.posed.action.value(curve) + found.action_beyond
        return true_action(model.finest, curve)

    def count() -> int:
        if index is not None:
            return index
        return true_index(model.finest, curve) if milder is None else milder.index

    return {"action": functools.cache(action), "index": functools.cache(count)}


def _in_frame(model: Model, statement: Statement, guide: Curve) -> Estimate | None:
    for guided in model.frames(guide):
        for steps in [statement.steps] if statement.steps else FIRST_STEPS:
            with suppress(NotSolved, IVSError):
                curve = guided.solved(guide, uniform(steps))
                found = finished(curve, guided.resolver(guide), statement.tol)
                # A frame on the wrong side of its section sees another Lagrangian.
                if guided.distance(guide, found.curve) < _NEAR_THE_GUIDE + 3 * found.error < 1:
                    return found
    return None


def _without_frame(model: Model, statement: Statement, guide: Curve) -> Estimate:
    plain, problem = model.plain, guide.posed.problem
    search = Search(plain.placing, problem, uniform(statement.steps or FIRST_STEPS[-1]))
    sketch = through_points(model.guide.action.dense_points(guide), turns=search.defaults.turns)
    try:
        return finished(search.from_guess(sketch), plain.resolve, statement.tol)
    except NotSolved as error:
        raise failure(model, statement, problem, error.iterate or guide, True) from None


def _states(curve: Curve) -> Array:
    """What an end fixes is met to round-off. Make that exact, so that dense output reaches it."""
    states, ends = curve.posed.action.states(curve), curve.posed.problem.ends
    for row, end in ((0, ends.start), (-1, ends.end)):
        for k, value in end.values.items():
            if k < curve.points.shape[1]:
                states[row, k] = value
    return states
