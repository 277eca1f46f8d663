"""The lengths of the stepper's arrays."""

from __future__ import annotations

from ivs_core.graph.nodes import size_of
from ivs_core.solver.screen import screen_lengths
from ivs_core.solver.switches.sizes import switch_lengths
from ivs_core.solver.system import StepSystem

_LIKE_UNKNOWNS = (
    *("order", "residuals", "correction", "solver_noise", "unknowns", "fallback"),
    *("bounds", "weights", "direction", "column", "previous", "guess", "whole_root"),
    *("numbers", "pivots", "partial", "partial_noise"),
)


def anchor_size(system: StepSystem) -> int:
    return system.inputs.layout.total + size_of(system.unknowns) + 1


def history_depth(system: StepSystem) -> int:
    """How many backward differences improve a guess.

    Many stages make a good one by themselves, and a long history of a large system fits no cache.
    """
    stages = min(unknown.size for unknown in system.unknowns)
    return 3 if stages >= 6 or (stages >= 4 and size_of(system.unknowns) > 256) else 8


def stepper_lengths(system: StepSystem) -> dict[str, int]:
    layout, size = system.inputs.layout, size_of(system.unknowns)
    return (
        dict.fromkeys(_LIKE_UNKNOWNS, size)
        | dict.fromkeys(("state", "change"), layout.total)
        | dict.fromkeys(("compensation", "liveliest"), layout.sum_count)
        | {
            "matrix": 0,
            "scratch": 0,
            "history": history_depth(system) * size,
            "guards": len(system.guards),
        }
        | {"parameters": len(system.inputs.parameters)}
        | screen_lengths(layout.size, anchor_size(system))
        | (switch_lengths(system.watch) if system.watch else {})
    )
