"""The constants of a switching stepper, and the lengths of its own arrays."""

from __future__ import annotations

from ivs_core.solver.switches.watch import Watch

_INTERVALS_PER_STAGE, _FEWEST_INTERVALS = 3, 8


def switch_constants(watch: Watch) -> dict[str, int]:
    return {
        "switch_count": len(watch.watched),
        "knot_count": sum(each.last_side for each in watch.watched),
        "intervals": max(_INTERVALS_PER_STAGE * watch.inputs.graph.lanes, _FEWEST_INTERVALS),
        "velocity_count": watch.velocity_count,
        "sides_index": watch.inputs.layout.sides.start,
    }


def switch_lengths(watch: Watch) -> dict[str, int]:
    count, layout = len(watch.watched), watch.inputs.layout
    by_switch = (
        *("arguments", "blur", "true_sides", "last_sides", "is_kink", "changes_energy"),
        *("at_start", "at_finish", "last_finish", "noise", "leeway", "largest_noise"),
    )
    return (
        dict.fromkeys(by_switch, count)
        | dict.fromkeys(("knots", "misses"), 2 * count)
        | dict.fromkeys(("first_compensation", "passed"), layout.sum_count)
        | {"first_state": layout.total, "velocity": watch.velocity_count}
        | {"course": (switch_constants(watch)["intervals"] + 3) * count}
    )
