"""The picture of a run."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from sympy import Expr

from ivs_core.analysis.columns import column_name
from ivs_core.analysis.error import Exact, exact_points, require_solution
from ivs_core.analysis.lengths import may_turn_between_ends
from ivs_core.analysis.plots.canvas import (
    add_legend,
    axes_or_new,
    drawing_order,
    is_monotonic,
    literal,
    peaks,
)
from ivs_core.analysis.plots.smooth import between_points
from ivs_core.errors import InputError, listed, shown
from ivs_core.graph.function import Array
from ivs_core.runs.kept import has_chosen_steps, has_every_step
from ivs_core.runs.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Pair = tuple[str, str]
_MOST_LABELS = 10
_MOST_MARKED = 200
_MOST_JOINED, _MOST_DOTS = 20_000, 100_000


def plot_curve(
    solution: Solution,
    exact: Exact | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    pairs: Sequence[tuple[str | Expr, str | Expr]] | None = None,
) -> Axes:
    """Draw a run, over the exact solution if one is given.

    Dependent variables named `x, y` or `x1, y1, x2, y2, …` are drawn as paths in the plane, and
    any others against the independent variable. `pairs` chooses other columns. The result of
    `solution.at(...)` is drawn in the order of the independent variable, whatever the order of
    its rows. Names and labels are shown as plain text, never as Matplotlib's mathtext.

    A path of more than 20,000 points, or with its points far apart, is drawn as dots. There are
    at most 100,000 of them, sampled with a fixed seed.

    The mesh `"auto"` and collocation schemes take long steps, which straight lines would not
    follow. Their runs are drawn by dense output, which is the solution between its points. The
    exact points are then grey dots, and a run of up to 200 points has them marked on its line.
    Such a run is drawn from its points alone in these cases:

    - It has more than 10,000 steps.
    - `every` or `at` has thinned it.
    - It is a collocation run and `pairs` names a derivative, unless it is on the mesh `"auto"`
      and never turns back.

    Args:
        solution: The run to draw.
        exact: The true points, which are drawn in grey under the run. As in `linf_error`, it is
            an array like `solution.points`, a function from the solution to one, or a more
            accurate run.
        ax: The Matplotlib axes to draw on. By default, pyplot makes new ones.
        label: The run's name in the legend.
        pairs: A list with the horizontal and the vertical column of each line, such as
            `[("q", "q_t")]`. A column is a name or a formula, as in `solution[...]`. With `exact`,
            it must be a coordinate.

    Returns:
        The axes.

    Raises:
        InputError: If `solution` is not a `Solution` with points, if `exact` does not fit it, if
            `pairs` is not a list of pairs of its columns, or if `ax` is not one set of axes.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> run = ivs.derive(L).solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.02, until=3)
        >>> left, right = Figure().subplots(1, 2)
        >>> ivs.plot_curve(run, ax=left)
        <Axes: xlabel='t', ylabel='q'>
        >>> ivs.plot_curve(run, ax=right, pairs=[("q", "q_t")])
        <Axes: xlabel='q', ylabel='q_t'>
    """
    require_solution(solution)
    names, rows = solution.coordinates, drawing_order(solution)
    pairs = _default_pairs(names) if pairs is None else _checked(solution, pairs)
    lines = [(solution[across][rows], solution[up][rows]) for across, up in pairs]
    true_lines = []
    if exact is not None:
        truth = dict(zip(names, exact_points(solution, exact)[rows].T, strict=True))
        if not truth.keys() >= {name for pair in pairs for name in pair}:
            raise InputError(
                f"The exact solution has only the columns {listed(names)}, and `pairs` names "
                "another. Leave out `exact`, or draw only those columns."
            )
        true_lines = [(truth[across], truth[up]) for across, up in pairs]

    ax, label = axes_or_new(ax), None if label is None else str(label)
    parts, between = between_points(solution, set(chain(*pairs)))
    may_join = not (has_chosen_steps(solution) and has_every_step(solution))
    for k, line in enumerate(true_lines):
        style: dict[str, Any] = {"color": "0.8", "zorder": 1, "label": None if k else "exact"}
        if between is None:
            _draw(ax, *line, may_join=may_join, linewidth=4, **style)
        else:  # Its chords would look like an error of the smooth curve.
            ax.plot(*line, "o", markersize=7, **style)
    for (across, up), line in zip(pairs, lines, strict=True):
        if len(pairs) == 1:
            text = label or ("computed" if true_lines else "")
        else:
            text = f"{label or ''} {up if across == names[0] else f'{across}, {up}'}".strip()
        style = {"linewidth": 1.2, "label": literal(text) if len(pairs) <= _MOST_LABELS else None}
        if between is None:
            _draw(ax, *line, may_join=may_join, **style)
        else:
            if len(solution.points) <= _MOST_MARKED:
                style |= {"marker": ".", "markevery": parts, "markersize": 4}
            ax.plot(between[across], between[up], **style)
    horizontal, vertical = zip(*pairs, strict=True)
    ax.set_xlabel(_axis_label(horizontal))
    ax.set_ylabel(_axis_label(vertical))
    is_path = pairs == _plane_pairs(names[1:]) or (
        names[0] in horizontal
        and (may_turn_between_ends(solution) or not is_monotonic(solution.points[rows, 0]))
    )
    if is_path:
        ax.set_aspect("equal", adjustable="datalim")
    add_legend(ax)
    return ax


def _checked(solution: Solution, pairs: Any) -> list[Pair]:
    is_list = isinstance(pairs, list | tuple) and pairs
    if not is_list or not all(map(_is_pair, pairs)):
        raise InputError(
            "`pairs` must be a list of pairs of columns by their names, such as [('q', 'q_t')], "
            f"not {shown(pairs)}."
        )
    return [(column_name(solution, across), column_name(solution, up)) for across, up in pairs]


def _is_pair(given: object) -> bool:
    """Two whole numbers are meant as indices, but would be drawn as constant formulas."""
    return (
        isinstance(given, list | tuple)
        and len(given) == 2
        and not all(isinstance(each, int | np.integer) for each in given)
    )


def _default_pairs(names: Sequence[str]) -> list[Pair]:
    return _plane_pairs(names[1:]) or [(names[0], name) for name in names[1:]]


def _plane_pairs(dependent: Sequence[str]) -> list[Pair]:
    """The names that differ only in an x for a y, if with their z's they are all there is."""
    pairs = [
        (name, partner)
        for name in dependent
        if "x" in name and (partner := name.replace("x", "y", 1)) in dependent
    ]
    return pairs if 3 * len(pairs) >= len(dependent) else []


def _axis_label(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return literal(", ".join(distinct if len(distinct) <= 4 else [*distinct[:3], "…"]))


def _draw(ax: Axes, across: Array, up: Array, *, may_join: bool, **style: Any) -> None:
    """A line; or dots for a path whose points are too many to join, or too far apart."""
    if is_monotonic(across):
        kept = np.union1d(peaks(up), peaks(-up))
        ax.plot(across[kept], up[kept], marker="." if len(up) == 1 else "", **style)
        return
    stride = max(np.median(np.abs(np.diff(z))) / (np.ptp(z) or 1) for z in (across, up))
    if may_join and len(up) <= _MOST_JOINED and stride < 0.15:
        ax.plot(across, up, **style)
        return
    # A regular stride could fall in step with an orbit, and show only a few of its points.
    kept = np.sort(np.random.default_rng(0).permutation(len(up))[:_MOST_DOTS])
    size = style["linewidth"] * (1 if len(up) > 2000 else 2)
    ax.plot(across[kept], up[kept], "o", markersize=size, markeredgewidth=0, **style)
