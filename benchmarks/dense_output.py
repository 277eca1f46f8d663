"""The time of dense output for each point, by how many points a step holds."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

import ivs_core as ivs
from benchmarks.timing import best

_PER_STEP = (1, 10, 100, 1000)


def dense_output(_: Path) -> None:
    def plane(text: str, *constraints: str) -> ivs.Lagrangian:
        return ivs.Lagrangian(text, "t", ["x", "y"], constraints=constraints)

    def start(*values: float) -> dict[str, float]:
        return dict(zip(("x", "y", "x_t", "y_t"), values, strict=True))

    kepler, orbit = plane("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)"), start(0.4, 0, 0, 2)
    rod = plane("(x_t^2 + y_t^2)/2 - y", "x^2 + y^2 - 1")
    geodesic = plane("(x_t^2 + y_t^2)/(2*y^2)")
    runs = {
        "Kepler, one call": ivs.solve(kepler, initial=orbit, steps=1000),
        "Kepler, order 8": ivs.derive(kepler, order=8).solve(initial=orbit, h=0.05, steps=1000),
        "a constraint": ivs.solve(rod, initial=start(1, 0, 0, 0), steps=1000),
        "a moving frame": ivs.solve(geodesic, initial=start(0, 1, 1, 0), steps=100),
    }
    print(f"\nDense output, in µs a point, with {_PER_STEP} points in a step")
    for name, run in runs.items():
        cells = []
        for count in _PER_STEP:
            times = np.linspace(0, run["t"][-1], count * run.stats["steps"])
            cells.append(f"{1e6 * best(partial(run, times))[0] / len(times):6.2f}")
        print(f"  {name:<20}{' '.join(cells)}", flush=True)
