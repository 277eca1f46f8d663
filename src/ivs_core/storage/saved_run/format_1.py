"""The state of a run in format 1, which held whole rows and the stepper's fields by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ivs_core.graph.function import Array
from ivs_core.solver.state import StateLayout
from ivs_core.storage.saved_run.archive import Archive, Damaged
from ivs_core.storage.saved_run.state import named_parts

_RENAMED = {"regular": "regular_rows", "overhang": "overhang", "stepper.lost": "compensation"} | {
    f"stepper.{name}": name
    for name in ("h", "parameters", "steps", "every", "iterations", "largest_misfit")
}


def state_of_format_1(
    archive: Archive, header: Mapping[str, Any], points: Array
) -> dict[str, np.ndarray]:
    old = {name: archive.read(f"checkpoint.{name}", "bif") for name in header["state"]}
    if not old:
        return {}
    try:
        rows, last = old.pop("states"), old.pop("stepper.state")
        if "states" in header["after_points"]:
            rows = np.hstack([points, rows])
        layout = _layout(header["definition"], points.shape[1], len(last))
    except (KeyError, StopIteration, TypeError, ValueError):
        raise Damaged("its header does not describe its state") from None
    renamed = {
        _RENAMED.get(name, name.replace("stepper.", "memory.")): a for name, a in old.items()
    }
    return renamed | named_parts(layout, rows, last) | {"memory_version": np.array(1)}


def _layout(definition: Mapping[str, Any], size: int, total: int) -> StateLayout:
    """No two layouts of one kind of scheme had the same length."""
    if definition["kind"] == "difference":
        return StateLayout(size, 0, (total - 1) // size - 1, ["offset"])
    stretch = ["stretch"] * (definition["mesh"] == "free")
    layouts = [StateLayout(size, 1, 1, extras + stretch) for extras in ([], ["mesh_multiplier"])]
    layouts += [
        StateLayout(size, n, max(4, 2 * n - 1), ["mesh_multiplier", *stretch, "offset"])
        for n in range(1, 12)
    ]
    return next(layout for layout in layouts if layout.total == total)
