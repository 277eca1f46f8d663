"""A run in a few lines of text."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from ivs_core.errors import IVSError
from ivs_core.runs.quantities import CARRIED, NO_VERDICT, verdicts
from ivs_core.storage.contents import Contents, source_of

_LABELS = {
    "exact": "exact to round-off",
    "bounded": "bounded, not exact",
    NO_VERDICT: "no verdict: the drift is not small",
}
_TITLES = {False: "first integrals", True: "discrete quantities"}
_ON_CARRIED = "A carried quantity is exact to round-off only because no step changes it."


def summary(solution: Contents) -> str:
    if not len(solution.points):
        return "no points"
    stats = dict(solution.stats)
    ends = [place(solution.coordinates, solution.points[row]) for row in (0, -1)]
    lines = [
        f"{len(solution.points)} points, {solution.status}",
        f"from {ends[0]}",
        f"to   {ends[1]}",
    ]
    for warning in solution.warnings:
        lines += textwrap.wrap(f"warning: {warning}", 100, subsequent_indent="  ")
    if between := source_of(solution).between():
        lines += _between_ends(solution, between)
    elif stats.keys() >= {"steps", "iterations", "h", "time", "largest_residual"}:
        steps = stats["steps"]
        lines.append(f"{steps} steps {_step_sizes(stats)}, in {stats['time']:.2g} s")
        lines.append(
            f"{stats['iterations'] / max(steps, 1):.1f} iterations a step, "
            f"largest relative residual {stats['largest_residual']:.1e}"
        )
    else:
        lines += [f"{key.replace('_', ' ')}: {_number(value)}" for key, value in stats.items()]
    lines += [f"event {name}: {len(rows)} found" for name, rows in solution.events.items()]
    return "\n".join(lines + _tables(solution))


def _step_sizes(stats: Mapping[str, Any]) -> str:
    sizes = f"with h = {stats['h']:.6g}"
    if stats.get("longest_step"):
        sizes = f"of {_number(stats.get('shortest_step'))} to {_number(stats['longest_step'])}"
    if "tol" not in stats:
        return sizes
    is_checked = "error" in stats and stats["steps"] <= stats.get("checked_steps", 0)
    estimate = f", estimated error {stats['error']:.1e}" if is_checked else ""
    return f"{sizes} (chosen for tol = {stats['tol']:g}{estimate})"


def _between_ends(solution: Contents, between: Mapping[str, Any]) -> list[str]:
    stats, (action, index) = solution.stats, map(source_of(solution).measured, ("action", "index"))
    chosen = f" (chosen for tol = {stats['tol']:g})" if "tol" in stats else ""
    kind = "a local minimum" if index == 0 else "not a minimum"
    return [
        f"{stats.get('steps')} steps{chosen}, estimated error {_number(stats.get('error'))}",
        f"action {action:.12g}, index {index}: {kind}",
        *(f"multiplier of {name}: {value:.12g}" for name, value in between["multipliers"].items()),
    ]


def _tables(solution: Contents) -> list[str]:
    try:
        judged, lines = verdicts(solution), []
    except IVSError as error:
        return ["", *textwrap.wrap(f"The quantities cannot be computed. {error}", 100)]
    width = max([22, *(len(quantity.name) + 2 for quantity in judged)])
    for discrete, listed in groupby(judged, lambda quantity: quantity.discrete):
        lines += ["", f"{_TITLES[discrete]:<{width}}{'start':>14}{'drift':>10}"]
        for quantity in listed:
            verdict = judged[quantity]
            drift = "-" if verdict == CARRIED else f"{quantity.drift:.1e}"
            figures = f"{quantity.values[0] + 0.0:>14.6g}{drift:>10}"
            lines.append(
                f"  {quantity.name:<{width - 2}}{figures}  {_LABELS.get(verdict, verdict)}"
            )
    return lines + ["", _ON_CARRIED] * (CARRIED in judged.values())


def place(names: Sequence[str], point: Sequence[float], most: int = 7) -> str:
    parts = [f"{name} = {value:.6g}" for name, value in zip(names[:most], point, strict=False)]
    return ", ".join(parts + ["…"] * (len(names) > most))


def _number(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
