"""Table 1 and Figures 1 to 5 of the paper.

The numbers here are expectations only: the paper's own, or, where it shows a picture and no
number, those of an independent computation or a range that states the paper's claim.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

import ivs_core as ivs
from ivs_se2.curve import Array, Elastica
from ivs_se2.problem import FIRST_ARC_LENGTH, elastica

_EDGE = 0.01
_TABLE_EDGES = (0.02, 0.01, 0.005, 0.0025)
_PUBLISHED_ERRORS = {
    "x": (2.98e-3, 7.14e-4, 1.74e-4, 4.24e-5),
    "u": (1.40e-2, 3.41e-3, 8.33e-4, 2.05e-4),
}
_PUBLISHED_ORDERS = {"x": (9.21, 2.03, 2.01, 2.02), "u": (6.15, 1.98, 1.98, 1.97)}
# By μ, the errors in x and u against the curve at s = −2 + kℓ, to two digits.
_GALLERY = {
    -1.2: (4.1e-3, 4.2e-3),
    0.5: (5.4e-4, 1.2e-3),
    0.0: (9.7e-4, 1.5e-3),
    -0.4: (1.9e-3, 2.5e-3),
    -0.65223: (2.7e-3, 1.4e-3),
    -0.9: (2.5e-2, 1.2e-2),
}

_problem = cache(elastica)


def table_1(findings: ivs.Findings) -> None:
    # The step 0.04 is there for the order in the first row, and is too long to resolve the loop.
    with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
        study = ivs.convergence_study(
            _problem(),
            [0.04, *_TABLE_EDGES],
            scheme="frozen-multiplier",
            start=lambda h: {"steps": round(4 / h) - 4},
        )
    findings.column("edge", _TABLE_EDGES)
    findings.column("points", study.points[1:])
    for name, published in _PUBLISHED_ERRORS.items():
        findings.compare(f"error in {name}", study.errors[name][1:], published)
        # The published orders do not follow from the published errors, so they are no target.
        orders = study.orders[name][1:]
        findings.compare(f"order in {name}", orders, _PUBLISHED_ORDERS[name], within=None)
        for edge, order in zip(_TABLE_EDGES[1:], orders[1:], strict=True):
            findings.expect(f"order in {name} at edge {edge:g}", order, 2, within=0.05)


def free_elastica(findings: ivs.Findings) -> None:
    problem = _problem(mu=0.0)
    strict = _as_far_as_it_goes(problem, "free")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ivs.IVSWarning)  # The findings say the same.
        run = problem.solve(problem.scheme("free", regularized=True), steps=500)
    (ax,) = findings.axes()
    ivs.plot_curve(run, problem.exact, ax=ax, label="regularized solve")
    ax.plot(*strict.points[-1], "x", color="C3", label="last step with a root")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(fontsize="small")
    findings.expect_between("first step with no root", strict.stats["steps"] + 1, 12, 16)
    findings.expect_between("unconverged steps of 500", run.stats["unconverged_steps"], 250, 500)
    findings.expect_between("regularized solve, largest error", _error(problem, run), 0, 5e-3)


def loop(findings: ivs.Findings) -> None:
    problem = _problem()
    variational, invariant = problem.solve("frozen-multiplier"), problem.solve("invariant-only")
    (ax,) = findings.axes()
    ivs.plot_curve(variational, problem.exact, ax=ax, label="frozen-multiplier")
    ivs.plot_curve(invariant, ax=ax, label="invariant-only")
    findings.expect_between("frozen-multiplier, last |u|", abs(variational["u"][-1]), 0, 0.01)
    findings.expect("invariant-only, last x", invariant["x"][-1], -0.24)
    findings.expect("invariant-only, last u", invariant["u"][-1], 0.72)


def loop_drift(findings: ivs.Findings) -> None:
    problem, drifts = _problem(), {}
    names = ("frozen-multiplier", "invariant-only", "variational")
    for name, ax in zip(names, findings.axes(3, sharey=True), strict=True):
        momenta = _momenta(problem, problem.solve(name))
        ivs.plot_drift(momenta, ax=ax).set_title(name)
        drifts[name] = _drift(momenta)
    # The paper plots the momenta times ℓ⁵, and gives the powers of ten that they reach.
    for name, published in (("frozen-multiplier", 1e-12), ("invariant-only", 1e-10)):
        scaled = drifts[name] * _EDGE**5
        findings.expect_between(f"{name}, drift times edge^5", scaled, published / 3, published * 3)
    findings.expect("frozen-multiplier, drift", drifts["frozen-multiplier"], 1.3e-2, within=0.05)
    # Rounding the points costs their third differences 1e-16/ℓ³.
    findings.expect_between("variational, drift", drifts["variational"], 0, 1e-8)


def non_invariant(findings: ivs.Findings) -> None:
    problem = _problem()
    run = _as_far_as_it_goes(problem, "non-invariant")
    curve, drift = findings.axes(2)
    curve.plot(*_by_arc_length(problem, 500).T, color="0.8", linewidth=4, label="exact")
    ivs.plot_curve(run, ax=curve, label="non-invariant")
    curve.plot(*run.points[-1], "x", color="C3")
    curve.set_aspect("equal", adjustable="datalim")
    ivs.plot_drift(run.conserved, ax=drift)
    dx, du = np.abs(run.points[-1] - run.points[-2])
    findings.expect("points before the breakdown", len(run.points), 163, within=0.05)
    findings.expect_between("last edge, degrees from vertical", math.degrees(dx / du), 0, 5)
    findings.expect_between("drift", _drift(run.conserved), 1, math.inf)


def gallery(findings: ivs.Findings) -> None:
    scheme = _problem().scheme()
    for (mu, expected), ax in zip(_GALLERY.items(), findings.axes(6), strict=True):
        problem = _problem(mu=mu)
        run = problem.solve(scheme, steps=996, parameters={"mu": mu})
        exact = _by_arc_length(problem, 1000)
        ivs.plot_curve(run, exact, ax=ax).set_title(f"μ = {mu:g}")
        ax.legend().set_visible(mu == min(_GALLERY))
        ax.set_aspect("equal", adjustable="datalim")
        for (name, error), value in zip(ivs.linf_error(run, exact).items(), expected, strict=True):
            findings.expect(f"mu = {mu:g}, error in {name}", error, value, within=0.05)


def _as_far_as_it_goes(problem: ivs.Problem, scheme: str) -> ivs.Solution:
    try:
        return problem.solve(scheme)
    except ivs.StepError as error:
        return error.solution


def _by_arc_length(problem: ivs.Problem, count: int) -> Array:
    return Elastica(**problem.parameters)(FIRST_ARC_LENGTH + _EDGE * np.arange(count))


def _momenta(problem: ivs.Problem, run: ivs.Solution) -> Mapping[str, Array]:
    """From the points: the momentum that a variational run carries is flat by construction."""
    scheme: Any = problem.scheme("variational")
    return scheme.conserved_on(run)


def _drift(quantities: Mapping[str, Array]) -> float:
    return max(float(np.abs(values - values[0]).max()) for values in quantities.values())


def _error(problem: ivs.Problem, run: ivs.Solution) -> float:
    assert problem.exact is not None
    return max(ivs.linf_error(run, problem.exact).values())


EXPERIMENTS = {
    "table1": ivs.Experiment("Table 1. The elastica by Algorithm 1", table_1),
    "figure1-free-elastica": ivs.Experiment("Figure 1. The free elastica", free_elastica),
    "figure2-loop": ivs.Experiment("Figure 2. The loop by two schemes", loop),
    "figure3-loop-drift": ivs.Experiment("Figure 3. The momenta along the loop", loop_drift),
    "figure4-non-invariant": ivs.Experiment("Figure 4. The non-invariant scheme", non_invariant),
    "figure5-gallery": ivs.Experiment("Figure 5. Six elasticae", gallery),
}
