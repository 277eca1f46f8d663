"""What all plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import InputError, kind_of
from ivs_core.graph.function import Array
from ivs_core.runs.solution import Solution
from ivs_core.storage.contents import source_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BUCKETS = 1000


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        if not hasattr(ax, "set_xlabel"):
            raise InputError(
                f"`ax` must be one set of Matplotlib axes, not {kind_of(ax)}. Make it with "
                "`figure, ax = plt.subplots()`, and of several give one, such as ax[0]."
            )
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def new_figure(width: float, height: float) -> Figure:
    """A figure that pyplot does not know of, and that needs no display."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def literal(text: str) -> str:
    """Text that matplotlib shows as it is: $ starts no formula, and _ hides no legend entry."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def add_legend(ax: Axes, *, below: bool = False) -> None:
    """`below` the axes only if the figure's layout will make room for it there."""
    if not ax.get_legend_handles_labels()[0]:
        return
    if below and ax.figure.figure.get_layout_engine() is not None:
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.5,
            ncols=2,
            columnspacing=1,
            fontsize="x-small",
            frameon=False,
        )
    else:
        ax.legend(loc="best", fontsize="small", framealpha=0.85)


def drawing_order(solution: Solution) -> slice | NDArray[np.intp]:
    """The rows as they lie along the curve. Those of `Solution.at` may come in any order."""
    along = solution.points[:, 0]
    # Only dense output has a scheme and no statistics of a run.
    if is_monotonic(along) or solution.stats or not source_of(solution).definition():
        return slice(None)
    return np.unique(along, return_index=True)[1]


def is_monotonic(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def peaks(values: Array) -> NDArray[np.intp]:
    """The indices of both ends and of the largest value in each of about a thousand stretches."""
    size = -(-len(values) // _BUCKETS)
    stretches = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    largest = np.nan_to_num(stretches, nan=-np.inf).argmax(axis=1)
    return np.union1d(size * np.arange(len(stretches)) + largest, [0, len(values) - 1])
