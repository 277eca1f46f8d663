"""The errors of a search that found no single curve. Each carries the last one tried."""

from __future__ import annotations

import warnings
from contextlib import suppress

import attrs
import numpy as np
from sympy import Expr, S

from ivs_core.between.actions.loaded import Loaded
from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.checks.conditions import require_longer
from ivs_core.between.checks.families import FreeSymmetries
from ivs_core.between.ends import End, Ends
from ivs_core.between.guesses.search import NotSolved, Search
from ivs_core.between.mesh import uniform
from ivs_core.between.model import Model, Unframed
from ivs_core.between.statement import Statement
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import LAST_ITERATE, ConvergenceError, InputError, IVSError, IVSWarning
from ivs_core.first_use import BUILDING
from ivs_core.runs.solution import Solution


def _error(message: str, statement: Statement, iterate: Curve) -> ConvergenceError:
    names, stats = iterate.posed.action.integrator.coordinates, {"steps": iterate.steps}
    solution = Solution.from_points(
        names, iterate.points, stats=stats, parameters=statement.parameters, status="failed"
    )
    return ConvergenceError(message + LAST_ITERATE, solution)


def family(symmetry: str, statement: Statement, iterate: Curve) -> ConvergenceError:
    return _error(
        f"There are too few conditions: the ends leave free the symmetry of {symmetry}. It moves "
        "any solution to another, so there is a whole family of them, or none at all. In `start` "
        "or `end`, fix a coordinate or a direction that it changes, which may be the independent "
        "variable.",
        statement,
        iterate,
    )


def undetermined(model: Model, statement: Statement, curve: Curve) -> ConvergenceError:
    if name := _free_symmetry(model, curve):
        return family(name, statement, curve)
    return _error(
        "The ends do not determine the curve: some small change of it keeps both the ends and "
        "the equations. So there is a family of solutions, or none, as when an oscillator's end "
        "lies half a period after its start (a conjugate point). Fix more at an end, or change "
        "an end or a parameter a little.",
        statement,
        curve,
    )


def unsettled(statement: Statement, coarse: Curve) -> ConvergenceError:
    return _error(
        f"A curve was found on {coarse.steps} steps, but Newton's method does not converge to it "
        "on finer meshes. It may run into a singularity, or have a part, such as a thin front, "
        "that can move at almost no cost. Try a higher order, more `steps` beside `tol`, or a "
        "`guess`.",
        statement,
        coarse,
    )


def failure(
    model: Model, statement: Statement, problem: Problem, iterate: Curve | None, was_guessed: bool
) -> IVSError:
    if iterate is None:
        which = "The guess" if was_guessed else "Every default guess"
        return InputError(
            f"{which} leaves the domain of the Lagrangian, or has no length. Check that the ends "
            "differ and lie in the domain, and give a `guess` along which the Lagrangian is finite."
        )
    for name, integrand in model.held.items():
        if name not in model.arc_lengths and (least := _least(model, problem, integrand)):
            try:
                require_longer(problem.ends.integrals[name], least, name)
            except InputError as error:
                return error
    if symmetry := _free_symmetry(model, iterate):
        return family(symmetry, statement, iterate)
    is_singular = iterate.equations().linearized(iterate.unknowns) is None
    if is_singular and not model.held:  # With an integral, a straight iterate often is.
        return undetermined(model, statement, iterate)
    more = "more steps, " if statement.steps else ""
    return _error(
        "Newton's method did not converge to a curve between these ends, and there may be none. "
        f"{'Check that a curve can have these integrals. ' * bool(statement.integrals)}"
        f"Try {more}a {'closer ' * was_guessed}`guess`, or `follow` from a value of a parameter "
        "at which the problem is easier.",
        statement,
        iterate,
    )


def _free_symmetry(model: Model, curve: Curve) -> str | None:
    """A scheme with a named group has not looked for all symmetries, and now it is worth it."""
    loaded, problem = model.loaded, curve.posed.problem
    with BUILDING, warnings.catch_warnings():
        warnings.simplefilter("ignore", IVSWarning)
        found = FreeSymmetries(loaded, loaded.lagrangian.symmetries(), problem.end_cost)
    known = model.free_symmetries(problem.end_cost)
    name = known.moving(problem, curve.points) or found.moving(problem, curve.points)
    # Newton's method may have slid so far along the symmetry that the curve's shape is lost.
    return name or known.moving(problem, curve.points, across=False)


def _least(model: Model, problem: Problem, integrand: Expr) -> float | None:
    """The distance between the ends, if the integrand is of the first order and has a minimum."""
    scheme, own = model.loaded.scheme, model.loaded.rule.continuous
    size, names = len(own.jets.names), list(model.loaded.lagrangian.parameters)
    if own.jets.order_of(integrand) != 1:
        return None
    values = dict(zip(names, problem.parameters.tolist(), strict=False))
    metric = Lagrangian(integrand, own.independent, own.dependent, values, own.constraints)
    rule = attrs.evolve(model.loaded.rule, lagrangian=metric)
    start, end = (
        End({k: v for k, v in each.values.items() if k < size}, np.empty((0, size)), None, False)
        for each in (problem.ends.start, problem.ends.end)
    )
    with suppress(NotSolved, IVSError), BUILDING:
        bare = attrs.evolve(scheme, rule=rule, integrals=())
        shortest = Unframed(Loaded(bare, list(values), []).guide(), 0)
        between = Problem(Ends(start, end, {}), S.Zero, problem.parameters)
        found = Search(shortest.placing, between, uniform(16)).from_nothing()
        return None if found.index else shortest.action.value(found)
    return None
