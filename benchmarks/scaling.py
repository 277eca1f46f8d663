"""How time and memory grow with the steps, and how ensembles use the cores."""

from __future__ import annotations

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import ivs_core as ivs
from benchmarks.timing import best, once

_START = {"t": 0, "x": 0.4, "y": 0, "x_t": 0, "y_t": 2}


def _kepler(**options: object) -> ivs.VariationalScheme:
    return ivs.derive(ivs.get_problem("kepler").lagrangian, **options)  # type: ignore[arg-type]


def _members(count: int) -> list[dict[str, object]]:
    return [{"initial": _START | {"y_t": 2 - 0.02 * k / count}} for k in range(count)]


def long_runs(_: Path) -> None:
    solve = partial(_kepler(order=8).solve, initial=_START, h=0.05, progress=False)
    solve(steps=1)
    print("\nKepler at order 8")
    for kept in (1, 1000):
        short, long = (
            best(partial(solve, steps=n, every=kept), 5, 9)[0] for n in (10**6 // 2, 10**7 // 2)
        )
        print(f"  ten times the steps, every={kept}: {long / short:.1f} times the time")
    for steps in (10**6, 10**7):
        tracemalloc.start()
        solve(steps=steps, every=steps // 1000)
        print(
            f"  {steps:.0e} steps with 1001 points kept: "
            f"{tracemalloc.get_traced_memory()[1] / 1e3:.0f} kB at most"
        )
        tracemalloc.stop()


def ensembles(_: Path) -> None:
    solve_many = partial(
        _kepler(order=8).solve_many, _members(10_000), h=0.05, every=1000, progress=False
    )
    print("\nAn ensemble of 10,000 Kepler orbits at order 8")

    def timed(steps: int, threads: int) -> float:
        with ThreadPoolExecutor(threads) as executor:
            return once(partial(solve_many, steps=steps, executor=executor))[0]

    for steps in (100, 1000, 3000):
        # In turns, so that both see the same state of the machine.
        one, two = np.min([(timed(steps, 1), timed(steps, 2)) for _ in range(3)], axis=0)
        print(
            f"  {steps} steps each: {one:.2f} s on one thread, {two:.2f} s on two: ×{one / two:.2f}"
        )
