"""Time against error for every contender on every case, as a table, a CSV file and a plot."""

from __future__ import annotations

import csv
import math
from pathlib import Path

import heyoka
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.cases import CASES
from benchmarks.contenders import CONTENDERS, Result, reference

MATCHED_ERRORS = (1e-4, 1e-8)
_COLOURS = {"ivs": "C3", "heyoka": "C0", "IAS15": "C2", "DOP853": "C7"}

Scored = list[tuple[float, Result]]


def work_precision(folder: Path) -> None:
    heyoka.llvm_state.set_diskcache_enabled(False)
    figure = Figure(figsize=(13, 11), layout="constrained")
    with (folder / "work-precision.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["case", "contender", "setting", "compile seconds", "seconds", "error"])
        for build, axes in zip(CASES, figure.subplots(3, 3).flat, strict=True):
            case = build()
            print(f"\n{case.name}", flush=True)
            truth = reference(case)
            for contender in CONTENDERS:
                scored = [
                    (float(np.abs(each.positions - truth).max()), each) for each in contender(case)
                ]
                table.writerows(
                    [
                        case.name,
                        each.contender,
                        each.setting,
                        each.compile_seconds,
                        each.seconds,
                        error,
                    ]
                    for error, each in scored
                )
                if scored:
                    _report(scored)
                    _draw(axes, scored)
            axes.set(title=case.name, xlabel="final position error", ylabel="run time (s)")
            axes.grid(alpha=0.3)
            axes.legend()
    figure.savefig(folder / "work-precision.png", dpi=90)


def _report(scored: Scored) -> None:
    for wanted in MATCHED_ERRORS:
        line = f"  {scored[0][1].contender:<7} error ≤ {wanted:.0e}: "
        enough = [pair for pair in scored if pair[0] <= wanted]
        if enough:
            error, quickest = min(enough, key=lambda pair: pair[1].seconds)
            line += f"{1e3 * quickest.seconds:8.1f} ms, compile {quickest.compile_seconds:.2f} s"
            print(f"{line}, error {error:.1e} ({quickest.setting})", flush=True)
        else:
            print(f"{line}not reached; the best is {min(error for error, _ in scored):.1e}")


def _draw(axes: Axes, scored: Scored) -> None:
    """A dot for each setting, and a line through those that no other beats on both counts."""
    name = scored[0][1].contender
    points = sorted((each.seconds, error) for error, each in scored)
    front: list[tuple[float, float]] = []
    for seconds, error in points:
        if error < (front[-1][1] if front else math.inf):
            front.append((seconds, error))
    axes.loglog(*np.transpose(points)[::-1], ".", color=_COLOURS[name], alpha=0.4)
    axes.loglog(*np.transpose(front)[::-1], "o-", color=_COLOURS[name], markersize=4, label=name)
