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
from ivs_core.errors import InputError, kind_of
from ivs_core.runs.arguments import finite
from ivs_core.runs.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_branch(
    *branches: Branch,
    measure: str | Expr | Callable[[Solution], float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw branches of solutions against their parameter, as a bifurcation diagram.

    A branch is a family of curves between two ends, along which a parameter changes. Each curve
    is drawn as one number, its measure. Stable parts of a branch are solid, and unstable parts
    are dashed. A square marks a fold, where the parameter turns back. A dot marks a bifurcation,
    where another branch crosses. Names are shown as plain text, never as Matplotlib's mathtext.

    `follow` finds folds and bifurcations by a change of the index or of the parameter's
    direction, so two that undo each other within one of its steps go unseen. Such a step is at
    most a twentieth of the parameter's interval.

    Args:
        *branches: One or more results of `scheme.follow` or `branch.switch`, each in a colour of
            its own.
        measure: What the vertical axis shows. It is `"action"`, a function from a solution to a
            number, or a column such as `"u"`, whose value farthest from zero is taken. The
            default is the first dependent variable. If that value of it is the same in all the
            solutions, as at a fixed end, the default is its mean along the curve.
        ax: The Matplotlib axes to draw on. By default, pyplot makes new ones.

    Returns:
        The axes.

    Raises:
        InputError: If no branch is given or an argument is not a `Branch`, if `measure` does not
            give one finite number for each solution, or if `ax` is not one set of axes.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme = ivs.derive(L)
        >>> swing = scheme.solve_between(start={"t": 0, "q": 0}, end={"t": 0.5, "q": 1}, steps=8)
        >>> branch = scheme.follow(swing, "g", between=(9, 10))
        >>> ivs.plot_branch(branch, measure="action", ax=Figure().subplots())
        <Axes: xlabel='g', ylabel='action'>
    """
    others = [each for each in branches if not isinstance(each, Branch)]
    if others or not branches:
        raise InputError(
            "Expected one or more branches, as `scheme.follow` returns them, but got "
            f"{kind_of(others[0]) if others else 'none'}. Give each branch as an argument of its "
            'own, as in plot_branch(first, second, measure="u").'
        )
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
        raise InputError(
            '`measure` must be a column\'s name, "action", or a function from a solution to a '
            f"number, not {kind_of(measure)}."
        )
    if measure == "action":
        return measure, lambda solution: solution.action

    def extreme(solution: Solution) -> float:
        column = np.nan_to_num(solution[measure])
        # Of two extremes that are equal but for round-off, the first counts.
        return column[np.argmax(np.abs(column) >= (1 - 1e-6) * np.abs(column).max())]

    return f"extreme of {measure}", extreme
