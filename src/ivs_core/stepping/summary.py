"""A run in a few lines of text."""

from __future__ import annotations

from collections.abc import Sequence

from ivs_core.stepping.solution import Solution

_LABELS = {"exact": "exact to round-off", "bounded": "bounded, not exact"}


def summary(solution: Solution) -> str:
    if not len(solution.points):
        return "no points"
    stats = dict(solution.stats)
    ends = [place(solution.coordinates, solution.points[row]) for row in (0, -1)]
    lines = [
        f"{len(solution.points)} points, {solution.status}",
        f"from {ends[0]}",
        f"to   {ends[1]}",
    ]
    if stats.keys() >= {"steps", "iterations", "h", "time", "largest_residual"}:
        steps, chosen = (
            stats["steps"],
            f" (chosen for tol = {stats['tol']:g})" if "tol" in stats else "",
        )
        lines.append(f"{steps} steps with h = {stats['h']:.6g}{chosen}, in {stats['time']:.2g} s")
        lines.append(
            f"{stats['iterations'] / max(steps, 1):.1f} iterations a step, "
            f"largest relative residual {stats['largest_residual']:.1e}"
        )
    else:
        lines += [f"{key.replace('_', ' ')}: {_number(value)}" for key, value in stats.items()]
    lines += [f"event {name}: {len(rows)} found" for name, rows in solution.events.items()]
    quantities = solution.quantities
    width = max([22, *(len(quantity.name) + 2 for quantity in quantities)])
    for discrete, title in ((True, "discrete quantities"), (False, "first integrals")):
        listed = [quantity for quantity in quantities if quantity.discrete == discrete]
        if listed:
            lines += ["", f"{title:<{width}}{'start':>14}{'drift':>10}"]
        for quantity in listed:
            figures = f"{quantity.values[0] + 0.0:>14.6g}{quantity.drift:>10.1e}"
            label = _LABELS.get(quantity.guarantee, quantity.guarantee)
            lines.append(f"  {quantity.name:<{width - 2}}{figures}  {label}")
    return "\n".join(lines)


def place(names: Sequence[str], point: Sequence[float], most: int = 7) -> str:
    parts = [f"{name} = {value:.6g}" for name, value in zip(names[:most], point, strict=False)]
    return ", ".join(parts + ["…"] * (len(names) > most))


def _number(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
