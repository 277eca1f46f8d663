"""`ivs.solve` beside heyoka, each with its defaults; then its tolerance, and a very long run."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import attrs
import heyoka
import numpy as np

import ivs_core as ivs
from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.contenders import heyoka_system, reference
from benchmarks.timing import once

_TURNS = 15
_TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12, None)


def one_call(_: Path) -> None:
    hard = cases.eccentric_orbit(0.999, 100.5), cases.three_bodies(20), cases.three_bodies(60)
    for case in (*(build() for build in cases.CASES), *hard, cases.stiff_spring()):
        _race(case)
    print(f"\nThe error, and the steps, at tol = {', '.join(map(str, _TOLERANCES))}")
    for case, span in (
        (cases.kepler(), 60),
        (cases.eccentric_orbit(0.9, 1), 60),
        (cases.double_pendulum(), 30),
        (cases.elastica(), 100),
        (cases.three_bodies(10), 10),
    ):
        _follow_tolerances(attrs.evolve(case, span=span))
    _run_long()


def _solve(case: Case, **keywords: Any) -> ivs.Solution:
    group, end = (
        case.group and ivs.get_group(case.group),
        "length" if case.by_arc_length else "until",
    )
    return ivs.solve(case.lagrangian, group, initial=case.initial, **{end: case.span}, **keywords)


def _error(case: Case, solution: ivs.Solution, truth: Any) -> float:
    return float(np.abs(solution.points[-1, -case.position_count :] - truth).max())


def _race(case: Case) -> None:
    """The two take turns, so that a busy machine slows both. ivs keeps every point."""
    peer = heyoka.taylor_adaptive(heyoka_system(case), np.array(case.state, float))

    def run_peer() -> None:
        peer.time, peer.state[:] = 0.0, case.state
        peer.propagate_until(float(case.span))

    solution, truth = _solve(case), reference(case)
    turns = [(once(partial(_solve, case))[0], once(run_peer)[0]) for _ in range(_TURNS)]
    ours, theirs = np.min(turns, axis=0)
    missed = np.abs(case.positions(peer.state) - truth).max()
    print(
        f"{case.name:<36} ivs {1e3 * ours:6.2f} ms, error {_error(case, solution, truth):.0e}; "
        f"heyoka {1e3 * theirs:6.2f} ms, error {missed:.0e}; ratio {ours / theirs:.2f}",
        flush=True,
    )


def _follow_tolerances(case: Case) -> None:
    truth, runs = reference(case), [_solve(case, tol=tol) for tol in _TOLERANCES]
    cells = [f"{_error(case, run, truth):.0e} ({run.stats['steps']:4})" for run in runs]
    print(f"{case.name.rsplit(',', 1)[0]:<16} to {case.span:3}: {'  '.join(cells)}", flush=True)


def _run_long() -> None:
    case = cases.eccentric_orbit(0.9, 100_000)
    print(f"\n{case.name}")
    for tol in (None, 1e-12, 1e-8):
        run = _solve(case, tol=tol, every=997, progress=False)
        drifts = (f"{each.name} {each.drift:.1e}" for each in run.quantities if not each.discrete)
        print(f"  tol {tol}: {run.stats['time']:.1f} s; drift of {', '.join(drifts)}", flush=True)
