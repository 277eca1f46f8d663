"""The memory for a run's kept states."""

from __future__ import annotations

import os

import numpy as np

from ivs_core.errors import InputError
from ivs_core.graph.function import Array

_DEFAULT_GIGABYTES = 4.0


class OutputTooLarge(InputError):
    def __init__(self, rows: float, width: int, room: str) -> None:
        super().__init__(
            f"{rows:.3g} points would take {8e-9 * rows * width:.3g} GB, more than {room}. "
            "Keep fewer with every=, or take fewer steps."
        )


def _limit_in_gigabytes() -> float:
    given = os.environ.get("IVS_MAX_OUTPUT_GB")
    try:
        return _DEFAULT_GIGABYTES if given is None else float(given)
    except ValueError:
        raise InputError(
            f"The environment variable IVS_MAX_OUTPUT_GB must be a number, not {given!r}. Set it "
            "to the gigabytes that a run may take, such as 4."
        ) from None


def most_rows(width: int) -> float:
    return _limit_in_gigabytes() * 1e9 / (8 * width)


def require_room(needed: float, width: int) -> float:
    """The most rows that fit, if they are enough."""
    if needed > (most := most_rows(width)):
        room = f"the limit of {_limit_in_gigabytes():g} GB (IVS_MAX_OUTPUT_GB)"
        raise OutputTooLarge(needed, width, room)
    return most


def with_room(kept: Array, needed: float, wanted: float = 0) -> Array:
    """A new array that starts with `kept` and has `needed` rows, or up to `wanted` if they fit."""
    width = kept.shape[1]
    most = require_room(needed, width)
    try:
        rows = np.empty((int(min(max(needed, wanted), most)), width))
    except MemoryError:
        raise OutputTooLarge(max(needed, wanted), width, "this process can have") from None
    rows[: len(kept)] = kept
    return rows
