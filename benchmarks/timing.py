"""Wall-clock times."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def once(work: Callable[[], Result]) -> tuple[float, Result]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def best(work: Callable[[], Result], repeats: int = 9, budget: float = 1.0) -> tuple[float, Result]:
    """The shortest of several runs, or of as many as start within `budget` seconds."""
    seconds, result = once(work)
    times = [seconds]
    while len(times) < repeats and sum(times) < budget:
        times.append(once(work)[0])
    return min(times), result
