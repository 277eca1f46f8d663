"""The picture of how well a run conserves."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.analysis.error import require_solution
from ivs_core.analysis.lengths import has_curved_steps
from ivs_core.analysis.plots.canvas import (
    add_legend,
    axes_or_new,
    drawing_order,
    is_monotonic,
    literal,
    peaks,
)
from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, listed
from ivs_core.graph.function import Array
from ivs_core.runs.quantities import NO_VERDICT, Quantity, verdicts
from ivs_core.runs.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 4  # of the discrete quantities, and again of the first integrals
_DEPTH = 1e-4  # A drift this far below its line's height is as good as 0.


def plot_drift(source: Solution | Mapping[str, ArrayLike], *, ax: Axes | None = None) -> Axes:
    """Draw how far each conserved quantity moves from its first value.

    The scale is logarithmic, with one linear step at the bottom, so that a drift of exactly 0
    shows. A solution's first integrals, which are the physical quantities such as the energy,
    come first and are solid. Its discrete quantities, which the scheme itself conserves, are
    dashed. The legend gives the verdict of `solution.summary()` on each. Four of each kind are
    named: the energy and the bounded ones first, and then those that drift most. The rest are
    grey. Names are shown as plain text, never as Matplotlib's mathtext.

    Each line is an upper envelope. It joins the largest values of about a thousand stretches of
    the run, and skips a passing return to 0 or nearly 0.

    The horizontal axis is the independent variable, and the result of `solution.at(...)` is drawn
    in that order, whatever the order of its rows. A collocation run that turns back is drawn
    against its length. Any other run that turns back, and a dict, are drawn against the number
    of the point.

    A variational run carries its momenta from step to step, so some lines are flat by
    construction. For a check from the points alone, or for one scheme's quantities on another's
    points, draw `scheme.conserved_on(solution)`. That needs consecutive points, which a run with
    `every` or `at` does not have.

    Args:
        source: A run, or a dict from names to arrays with one value for each point.
        ax: The Matplotlib axes to draw on. By default, pyplot makes new ones.

    Returns:
        The axes. If there is no quantity to draw, they say so.

    Raises:
        InputError: If `source` is neither a `Solution` with points nor a dict of equally long
            lists of finite numbers, or if `ax` is not one set of axes.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> run = ivs.derive(L).solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.02, until=3)
        >>> ax = ivs.plot_drift(run, ax=Figure().subplots())
        >>> ax.get_legend_handles_labels()[1]
        ['energy, physical: bounded', 'energy, discrete: carried']
    """
    quantities = _quantities(source)
    ax = axes_or_new(ax)
    if not quantities:
        ax.text(0.5, 0.5, "no conserved quantities", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return ax
    name, along = _abscissa(source, len(quantities[0].values))
    colours: dict[str, str] = {}
    for discrete in (False, True):
        kind = [quantity for quantity in quantities if quantity.discrete == discrete]
        named = sorted(kind, key=_prominence)[:_MOST_NAMED]
        rest = [quantity for quantity in kind if quantity not in named]
        for quantity in kind:
            if quantity in named:
                colour = colours.setdefault(quantity.name, f"C{len(colours)}")
                _draw(ax, along, quantity, colour, _label(quantity.name, [quantity]), 2)
        for k, quantity in enumerate(rest, 1):
            _draw(ax, along, quantity, "0.75", _label(f"{k} more", rest) * (k == len(rest)), 1)
    _scale(ax)
    ax.set_xlabel(literal(name))
    ax.set_ylabel("drift from the first value")
    add_legend(ax, below=True)
    return ax


def _quantities(source: Solution | Mapping[str, ArrayLike]) -> Sequence[Quantity]:
    if not isinstance(source, Mapping):
        require_solution(source)
        rows = drawing_order(source)
        return [
            attrs.evolve(each, guarantee=verdict, values=each.values[rows])
            for each, verdict in verdicts(source).items()
        ]
    columns = {str(name): read_numbers(values, str(name)) for name, values in source.items()}
    shapes = {column.shape for column in columns.values()}
    if len(shapes) > 1 or any(len(shape) != 1 or not shape[0] for shape in shapes):
        raise InputError(
            f"The quantities are arrays of the shape {listed(sorted(map(str, shapes)), 6)}. Give "
            "each quantity as a list with one value for each point, all of the same length."
        )
    return [Quantity(name, False, "", column) for name, column in columns.items()]


def _abscissa(source: Solution | Mapping[str, ArrayLike], count: int) -> tuple[str, Array]:
    """The independent variable, or if it turns back, the length or else the points' numbers."""
    if not isinstance(source, Solution):
        return "point", np.arange(float(count))
    if is_monotonic(along := source.points[drawing_order(source), 0]):
        return source.coordinates[0], along
    if has_curved_steps(source):
        return "length", source.lengths[drawing_order(source)]
    return "point", np.arange(float(count)) * source.stats.get("every", 1)


def _prominence(quantity: Quantity) -> tuple[bool, float]:
    # The energy shows the scheme's accuracy, even where chosen steps or forces leave it unbounded.
    is_energy = not quantity.discrete and quantity.name in ("energy", "energy + work")
    shows_accuracy = is_energy or quantity.guarantee in ("bounded", NO_VERDICT)
    return not shows_accuracy, -np.nan_to_num(quantity.drift, nan=math.inf)


def _label(name: str, quantities: Sequence[Quantity]) -> str:
    promises = dict.fromkeys(each.guarantee for each in quantities)
    if "" in promises:
        return literal(name)
    kind = "discrete" if quantities[0].discrete else "physical"
    return literal(f"{name}, {kind}: {' or '.join(promises)}")


def _draw(ax: Axes, along: Array, quantity: Quantity, colour: str, label: str, layer: int) -> None:
    drift = np.abs(quantity.values - quantity.values[0])
    kept = peaks(drift)
    # Round-off often returns to 0 or nearly, and a line down there each time would hide the rest.
    moved = ~(drift[kept] <= _DEPTH * np.fmax.accumulate(drift[kept]))
    kept = kept[moved | (np.cumsum(moved) == 0) | (kept == kept[-1])]
    style = "--" if quantity.discrete else "-"
    ax.plot(along[kept], drift[kept], style, color=colour, linewidth=1, label=label, zorder=layer)


def _scale(ax: Axes) -> None:
    """Logarithmic over all the lines on this y axis, with one linear step from there down to 0."""
    lines = [line for each in ax.get_shared_y_axes().get_siblings(ax) for line in each.lines]
    drifts = np.concatenate([np.asarray(line.get_ydata(), float) for line in lines])
    positive = drifts[np.isfinite(drifts) & (drifts > 0)]
    low, high = (positive.min(), positive.max()) if len(positive) else (1e-16, 1e-16)
    top = max(math.floor(math.log10(high) + 0.2) + 1, -280)
    bottom = min(max(math.floor(math.log10(low)), top - 20), top - 1)
    stride = math.ceil((top - bottom) / 8)
    powers = range(top, bottom - stride, -stride)
    floor = 10.0 ** powers[-1]
    ax.set_yscale("symlog", linthresh=floor, linscale=0.9 * stride)
    ax.set_yticks([0, *(10.0**power for power in powers)], ["0", *(f"1e{p}" for p in powers)])
    ax.set_ylim(-0.3 * floor, 10.0**top)
    ax.set_yticks([], minor=True)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
