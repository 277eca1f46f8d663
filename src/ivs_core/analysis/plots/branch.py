"""The bifurcation diagram of branches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from sympy import Expr
from sympy.core.function import UndefinedFunction

from ivs_core.analysis.columns import column_name
from ivs_core.analysis.plots.canvas import add_legend, axes_or_new, literal
from ivs_core.between.following.branch import Branch
from ivs_core.errors import InputError
from ivs_core.runs.arguments import finite
from ivs_core.runs.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_branch(
    *branches: Branch,
    measure: str | Expr | Callable[[Solution], float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measure of each solution against the parameter: solid if stable, dashed if not.

    `measure` is "action", a function of a solution, or a column, whose value farthest from zero is
    taken. By default it is the first dependent variable, or its mean if that value is an end's.
    """
    if not branches or not all(isinstance(each, Branch) for each in branches):
        raise InputError("Expected one or more branches, as `scheme.follow` returns them.")
    if isinstance(measure, str | Expr | UndefinedFunction):  # SymPy's objects can be called too.
        measure = column_name(branches[0].solutions[0], measure)
    label, of = _default_measure(branches) if measure is None else _measure(measure)
    ax = axes_or_new(ax)
    for k, branch in enumerate(branches):
        heights, first = np.array([finite(of(each), "A measure") for each in branch.solutions]), 0
        indices = np.array([each.index for each in branch.solutions])
        for is_stable, steps in groupby(np.maximum(indices[:-1], indices[1:]) == 0):
            part = slice(first, (first := first + len(list(steps))) + 1)
            style = "-" if is_stable else "--"
            ax.plot(branch.values[part], heights[part], style, color=f"C{k}", linewidth=1.4)
        for marked, marker in ((branch.folds, "s"), (branch.bifurcations, "o")):
            rows = np.isin(branch.values, marked)
            ax.plot(branch.values[rows], heights[rows], marker, color="k", markersize=4, zorder=3)
    indices = np.array([each.index for branch in branches for each in branch.solutions])
    shown = {
        ("-", "stable"): (indices == 0).any(),
        ("--", "unstable"): (indices > 0).any(),
        ("s", "fold"): any(each.folds for each in branches),
        ("o", "bifurcation"): any(each.bifurcations for each in branches),
    }
    for (style, name), is_drawn in shown.items():
        if is_drawn and name not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], style, color="k", markersize=4, linewidth=1.4, label=name)
    ax.set_xlabel(literal(branches[0].parameter))
    ax.set_ylabel(literal(label))
    add_legend(ax)
    return ax


def _default_measure(branches: Sequence[Branch]) -> tuple[str, Callable[[Solution], float]]:
    solutions = [each for branch in branches for each in branch.solutions]
    name = solutions[0].coordinates[1]
    label, extreme = _measure(name)
    if np.ptp(list(map(extreme, solutions))) > 1e-9 * abs(extreme(solutions[0])):
        return label, extreme

    def mean(solution: Solution) -> float:
        lengths = np.linalg.norm(np.diff(solution.points, axis=0), axis=1)
        return float(np.average(solution[name][1:] + solution[name][:-1], weights=lengths) / 2)

    return f"mean of {name}", mean


def _measure(measure: object) -> tuple[str, Callable[[Solution], float]]:
    if callable(measure):
        name = getattr(measure, "__name__", "")
        return (name.replace("_", " ") if name.isidentifier() else ""), measure
    if not isinstance(measure, str):
        raise InputError('`measure` is a column\'s name, "action", or a function of a solution.')
    if measure == "action":
        return measure, lambda solution: solution.action

    def extreme(solution: Solution) -> float:
        column = np.nan_to_num(solution[measure])
        # Of two extremes that are equal but for round-off, the first counts.
        return column[np.argmax(np.abs(column) >= (1 - 1e-6) * np.abs(column).max())]

    return f"extreme of {measure}", extreme
