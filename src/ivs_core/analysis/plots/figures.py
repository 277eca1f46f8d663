"""A run beside its drift: the figure of `Solution.plot` and of `ivs run --plot`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ivs_core.analysis.error import Exact
from ivs_core.analysis.plots.canvas import literal, new_figure
from ivs_core.analysis.plots.curve import plot_curve
from ivs_core.analysis.plots.drift import plot_drift
from ivs_core.runs.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from sympy import Expr

    Pairs = Sequence[tuple[str | Expr, str | Expr]] | None

_SIZE = (11, 4.8)


def overview(solution: Solution, exact: ArrayLike | None, title: str) -> Figure:
    """The curve, over the exact one if it is known, beside the drift."""
    figure = new_figure(*_SIZE)
    figure.suptitle(literal(title))
    _draw(figure, solution, exact, None)
    return figure


def plot_solution(solution: Solution, exact: Exact | None, pairs: Pairs, ax: Axes | None) -> Axes:
    if ax is not None:
        return plot_curve(solution, exact, ax=ax, pairs=pairs)
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=_SIZE, layout="constrained")
    try:
        return _draw(figure, solution, exact, pairs)
    except BaseException:
        pyplot.close(figure)  # Or a notebook would show it, empty, under the error.
        raise


def _draw(figure: Figure, solution: Solution, exact: Exact | None, pairs: Pairs) -> Axes:
    curve, drift = figure.subplots(1, 2)
    plot_curve(solution, exact, ax=curve, pairs=pairs)
    plot_drift(solution, ax=drift)
    figure.draw_without_rendering()  # Equal scales change the ticks, which the layout must know.
    return curve
