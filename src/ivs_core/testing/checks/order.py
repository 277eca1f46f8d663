"""The order at which a problem's runs approach its exact solution."""

from __future__ import annotations

import math
import warnings
from functools import cache

import numpy as np

from ivs_core.continuous.switches import switches_of
from ivs_core.errors import IVSError, IVSWarning
from ivs_core.schemes.variational import VariationalScheme, discretization_of
from ivs_core.testing.falsify import NotApplicable, Violation
from ivs_core.testing.steps import require_given_steps
from ivs_core.testing.subject import Subject

_SHORTFALL = 0.4
_ROUNDOFF = 1e-10  # of the points' size
_MOST_DOUBLINGS, _MOST_HALVINGS = 4, 3


def convergence(subject: Subject) -> str:
    """As the step is halved, the error falls at the order that the scheme claims."""
    problem = subject.problem
    exact = problem.exact
    if exact is None:
        raise NotApplicable("the problem has no exact solution")
    scheme, run = subject.trial
    require_given_steps(scheme)
    claimed, h = _claimed_order(scheme), _step(subject)

    @cache
    def error(halvings: int) -> float:
        with warnings.catch_warnings(action="ignore", category=IVSWarning):
            solution = problem.solve(scheme, h=h / 2**halvings)
        return float(np.abs(solution.points - np.asarray(exact(solution))).max())

    def figures(first: int) -> str:
        steps = f"h = {h / 2**first:.3g} and {h / 2 ** (first + 1):.3g}"
        return f"errors {error(first):.1e} and {error(first + 1):.1e} at {steps}"

    # An error at round-off has no order, so look at longer steps.
    floor, first = _ROUNDOFF * np.abs(run.points).max(), 0
    while error(first + 1) <= floor and first > -_MOST_DOUBLINGS:
        try:
            error(first - 1)
        except IVSError:
            break
        first -= 1
    if max(error(first), error(first + 1)) <= floor:
        return f"exact to round-off: {figures(first)}"
    # The longest steps may lie before the range in which the order shows.
    # With switches that range begins late: a step should be shorter than the gaps between them.
    has_switches = bool(switches_of(problem.lagrangian))
    for pair in range(first, first + _MOST_HALVINGS * (1 + has_switches)):
        order = math.log2(max(error(pair), floor) / max(error(pair + 1), np.finfo(float).tiny))
        # An order above 10 meets round-off before it shows in full.
        if order >= claimed - max(_SHORTFALL, (claimed - 8) / 5):
            return f"order {order:.2f}, for a claim of {claimed}: {figures(pair)}"
        if error(pair + 1) <= floor:
            # The error depends on where a switch divides a step, and long steps are never whole.
            if has_switches:
                raise NotApplicable(
                    "switches divide the steps, and the error is at round-off before an order "
                    f"shows: {figures(pair)}"
                )
            break
    raise Violation(
        f"The scheme claims order {claimed}, and shows {order:.2f}. The run has {figures(pair)}."
    )


def _claimed_order(scheme: object) -> int:
    """A discrete formula of the user's own claims only to converge."""
    if isinstance(scheme, VariationalScheme) and discretization_of(scheme).rule.is_users_own:
        return 1
    order = getattr(scheme, "order", 1)
    return order if isinstance(order, int) else 1


def _step(subject: Subject) -> float:
    """A start from points implies its step: an edge's length if the group can turn the edge."""
    problem, run = subject.problem, subject.trial[1]
    if subject.needs_initial:
        return run.stats["h"]
    edge = run.points[1] - run.points[0]
    by_length = problem.group is not None and subject.motion.turns()
    return problem.keywords().get("h") or float(np.linalg.norm(edge) if by_length else edge[0])
