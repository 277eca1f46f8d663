"""The state of a run under the names that docs/saved-runs.md defines.

The mathematical state is all that a run needs to go on. The stepper's *memory*, its guesses and its
factors, only makes that bit for bit, and is dropped if it does not fit.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.native.workspace import Workspace
from ivs_core.solver.sampler import Sampler
from ivs_core.solver.state import StateLayout

if TYPE_CHECKING:
    from ivs_core.integrators.integrator import Integrator

# Raise it when a field of the stepper changes its meaning. A new field starts at 0.
MEMORY_VERSION = 2
_STATED = ("h", "parameters", "compensation", "steps", "every", "iterations", "largest_misfit")
_LIMITS = ("tol", "max_step")  # stated too, where the stepper chooses its steps
# These follow from the others, or are set anew for each call of the stepper.
_NOT_MEMORY = (
    *(*_STATED, "state", "next_row_in", "fraction", "density", "mesh_is_held", "keeps_mesh_held"),
    *("rows", "row_count", "last_step", "heading", "until", "slack", "jacobians"),
    *(*_LIMITS, "strictness", "decay", "inner_strictness", "largest_turn", "energy_limit"),
    *("numbers", "partial", "partial_noise", "scratch"),
    *("origin", "by_length", *inspect.get_annotations(Sampler)),
)


def state_arrays(
    layout: StateLayout, rows: Array, regular: int, space: Workspace, overhang: float
) -> dict[str, np.ndarray]:
    stated = _STATED + _LIMITS * layout.has_chosen_steps
    arrays = {name: space[name] for name in stated} | named_parts(layout, rows, space["state"])
    arrays |= {"regular_rows": regular, "overhang": overhang, "memory_version": MEMORY_VERSION}
    kept = (name for name in space.fields if name not in _NOT_MEMORY and space.is_in_use(name))
    arrays |= {f"memory.{name}": space[name] for name in kept}
    return {name: np.asarray(value) for name, value in arrays.items()}


def named_parts(layout: StateLayout, rows: Array, last: Array) -> dict[str, Array]:
    return {
        f"{which}.{name}": states[..., part]
        for which, states in (("rows", rows), ("last", last))
        for name, part in layout.parts.items()
    }


def restored_state(
    integrator: Integrator, arrays: Mapping[str, np.ndarray]
) -> tuple[Array, int, Workspace, float]:
    """The inverse of `state_arrays`, checked so that native code can trust it."""
    layout = integrator.layout
    space = integrator.stepper.workspace(0.0, np.zeros(len(integrator.parameters)))
    try:
        rows, last = (
            np.concatenate(
                [arrays[f"{which}.{name}"] for name in layout.parts], axis=-1, dtype=float
            )
            for which in ("rows", "last")
        )
        regular, overhang = int(arrays["regular_rows"]), float(arrays["overhang"])
        is_sound = (
            _filled(space, {"state": last} | {name: arrays[name] for name in _STATED})
            and rows.shape[1:] == last.shape
            and 1 <= regular <= len(rows)
            and min(space["steps"], space["iterations"], space["every"] - 1) >= 0
        )
        if layout.has_chosen_steps:
            tol, max_step = (float(arrays[name]) for name in _LIMITS)
            is_sound = is_sound and tol > 0 and max_step > 0 and 0 < abs(space["h"]) < math.inf
            integrator.stepper.set_limits(space, tol, max_step)
    except (KeyError, TypeError, ValueError):
        is_sound = False
    if not is_sound:
        raise InputError(
            "The stored state of this run does not fit this scheme, so its file may be damaged. "
            "Start a new run from the last point, with `initial` or `points`."
        )
    space["next_row_in"] = space["every"] - space["steps"] % space["every"]
    if not _recalls(warm := space.copy(), arrays):
        (space["previous"],) = integrator.guesses(last[None], space["h"], space["parameters"])
        space["cold"] = 1
        return rows, regular, space, overhang
    return rows, regular, warm, overhang


def _recalls(space: Workspace, arrays: Mapping[str, np.ndarray]) -> bool:
    names = [name for name in space.fields if name not in _NOT_MEMORY]
    memory = {name: arrays[key] for name in names if (key := f"memory.{name}") in arrays}
    return (
        np.array_equal(arrays.get("memory_version", 0), MEMORY_VERSION)
        and "previous" in memory
        and _filled(space, memory)
        and all(0 <= row < len(space["order"]) for key in ("order", "pivots") for row in space[key])
        and all(np.isfinite(space[name]).all() for name in ("anchors", "suspects"))
    )


def _filled(space: Workspace, fields: Mapping[str, np.ndarray]) -> bool:
    for name, stored in fields.items():
        own = np.asarray(space[name])
        if (stored.shape, stored.dtype.kind) != (own.shape, own.dtype.kind):
            return False
        space[name] = stored
    return True
