"""The figure that `ivs run --plot` writes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ivs_core.analysis.plots.canvas import literal, new_figure
from ivs_core.analysis.plots.curve import plot_curve
from ivs_core.analysis.plots.drift import plot_drift
from ivs_core.runs.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def overview(solution: Solution, exact: ArrayLike | None, title: str) -> Figure:
    """The curve, over the exact one if it is known, beside the drift."""
    figure = new_figure(11, 4.8)
    curve, drift = figure.subplots(1, 2)
    plot_curve(solution, exact, ax=curve)
    plot_drift(solution, ax=drift)
    figure.suptitle(literal(title))
    return figure
