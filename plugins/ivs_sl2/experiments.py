"""Table 2 and Figure 6 of the paper. The numbers here are the paper's, and expectations only."""

from __future__ import annotations

from functools import cache
from typing import Any

import attrs
import numpy as np

import ivs_core as ivs
from ivs_sl2.problem import ermakov

_POINTS = (200, 400, 800, 1600)
_PUBLISHED = {
    "variational": ((2.32e-6, 5.73e-7, 1.42e-7, 3.55e-8), (2.04, 2.02, 2.01, 2.00)),
    "standard": ((8.50e-6, 2.11e-6, 5.27e-7, 1.32e-7), (2.01, 2.00, 2.00, 2.00)),
}

_problem = cache(ermakov)


def table_2(findings: ivs.Findings) -> None:
    counts = np.array([100, *_POINTS])  # The first is there for the order in the first row.
    findings.column("points", _POINTS)
    for name, (errors, orders) in _PUBLISHED.items():
        study = ivs.convergence_study(_problem(), 2 / (counts - 1), scheme=name)
        by_count = attrs.evolve(study, h=1 / counts)  # The paper's orders are against 1/points.
        findings.compare(f"{name} error", study.errors["u"][1:], errors)
        findings.compare(f"{name} order", by_count.orders["u"][1:], orders)


def drift(findings: ivs.Findings) -> None:
    problem = _problem()
    variational: Any = problem.scheme("variational")
    ranges = {"variational": (0.0, 1e-12), "standard": (3e-5, 3e-4)}
    for (name, expected), ax in zip(ranges.items(), findings.axes(2, sharey=True), strict=True):
        quantities = variational.conserved_on(problem.solve(name, h=2 / 99))
        ivs.plot_drift(quantities, ax=ax).set_title(name)
        largest = max(np.abs(values - values[0]).max() for values in quantities.values())
        findings.expect_between(f"{name}, drift", largest, *expected)


EXPERIMENTS = {
    "table2": ivs.Experiment("Table 2. The Ermakov-Pinney equation", table_2),
    "figure6-sl2-drift": ivs.Experiment("Figure 6. The SL(2) quantities over 100 points", drift),
}
