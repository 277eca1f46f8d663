"""4096 short orbits beside heyoka's batch mode, in processor time and at an error of 1e-8."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import heyoka
import numpy as np

import ivs_core as ivs

_MEMBERS = 4096
_ERROR = 1e-8  # the largest, among the members' last positions
_TURNS = 9
_ORDERS = (8, 10, 12, 16)
_TOLERANCES = [10 ** (-k / 2) for k in range(10, 26)]
Setting = tuple[str, Callable[[], Any]]  # its name, and a run that returns the last positions


@attrs.frozen
class Orbits:
    name: str
    lagrangian: ivs.Lagrangian
    rates: Callable[..., Sequence[Any]]
    starts: Any  # a row for each position, and then for each velocity
    span: float
    steps: Mapping[str, float]  # for each mesh, an h that is too long at any order


def kepler() -> Orbits:
    def rates(x: Any, y: Any, x_t: Any, y_t: Any) -> Sequence[Any]:
        pull = -((x * x + y * y) ** -1.5)
        return x_t, y_t, pull * x, pull * y

    e = np.linspace(0, 0.6, _MEMBERS)
    return Orbits(
        "Kepler, e from 0 to 0.6, 3 periods",
        ivs.Lagrangian("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)", "t", ["x", "y"]),
        rates,
        np.array([1 - e, 0 * e, 0 * e, np.sqrt((1 + e) / (1 - e))]),
        6 * math.pi,
        {"uniform": 0.5, "(x^2 + y^2)^0.75": 2.0},
    )


def henon_heiles() -> Orbits:
    return Orbits(
        "Hénon–Heiles, t = 20",
        ivs.Lagrangian("(x_t^2 + y_t^2 - x^2 - y^2)/2 - x^2*y + y^3/3", "t", ["x", "y"]),
        lambda x, y, x_t, y_t: (x_t, y_t, -x - 2 * x * y, -y - x * x + y * y),
        np.random.default_rng(0).uniform(-0.22, 0.22, (4, _MEMBERS)),
        20.0,
        {"uniform": 3.0},
    )


def pendulums() -> Orbits:
    return Orbits(
        "Pendulums from rest at up to 3 radians, t = 20",
        ivs.Lagrangian("q_t^2/2 + cos(q)", "t", ["q"]),
        lambda q, q_t: (q_t, -heyoka.sin(q)),
        np.array([np.linspace(0.1, 3, _MEMBERS), np.zeros(_MEMBERS)]),
        20.0,
        {"uniform": 3.0},
    )


def batches(_: Path) -> None:
    print(f"\n{_MEMBERS} orbits, each side at its best setting with an error below {_ERROR:g}")
    for orbits in (kepler(), henon_heiles(), pendulums()):
        race(orbits)


def race(orbits: Orbits) -> None:
    truth = _with_heyoka(orbits, heyoka.recommended_simd_size(), tol=1e-18)()
    sides = {"ivs": _our_settings(orbits, truth), "heyoka": _peer_settings(orbits, truth)}
    best = {side: min(each, key=lambda s: _seconds(s[1], 3)) for side, each in sides.items()}
    # In turns, so that both see the same state of the machine.
    turns = [[_seconds(run, 1) for _, run in best.values()] for _ in range(_TURNS)]
    seconds = np.min(turns, axis=0)
    print(f"{orbits.name}: ratio {seconds[0] / seconds[1]:.2f}")
    for (side, (name, run)), each in zip(best.items(), seconds, strict=True):
        error = np.abs(run() - truth).max()
        print(f"  {side:<7}{1e3 * each:6.1f} ms, error {error:.0e}, {name}", flush=True)


def _seconds(run: Callable[[], Any], repeats: int) -> float:
    """Of all threads together."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        run()
        times.append(time.process_time() - started)
    return min(times)


def _accurate(settings: Iterator[Setting], truth: Any, count: int = 1) -> list[Setting]:
    """The first that are accurate enough, of settings from the loosest on."""
    found = []
    for name, run in settings:
        if np.abs(run() - truth).max() <= _ERROR:
            found.append((name, run))
        if len(found) == count:
            break
    return found


def _our_settings(orbits: Orbits, truth: Any) -> Iterator[Setting]:
    names = [*orbits.lagrangian.dependent, *(f"{z}_t" for z in orbits.lagrangian.dependent)]
    initial = dict(zip(names, orbits.starts, strict=True))

    def run(scheme: Any, **step: float) -> Any:
        with warnings.catch_warnings(action="ignore"):
            batch = scheme.solve_batch(
                initial=initial, until=orbits.span, every=10**9, progress=False, **step
            )
        return batch.points[:, -1, 1:].T

    for order in _ORDERS:
        for mesh in (*orbits.steps, *["auto"] * (order > 8)):
            scheme = ivs.derive(orbits.lagrangian, order=order, mesh=mesh)
            settings = (
                (
                    ", ".join(
                        [f"order {order}, mesh {mesh}", *(f"{k} {step[k]:.3g}" for k in step)]
                    ),
                    partial(run, scheme, **step),
                )
                for step in _steps(orbits, order, mesh)
            )
            # The longest steps are not always the quickest, since they take more iterations.
            yield from _accurate(settings, truth, 3)


def _steps(orbits: Orbits, order: int, mesh: str) -> list[dict[str, float]]:
    """From the longest on. Uniform ones fit the span, and chosen ones start near their length."""
    if mesh == "auto":
        return [{"tol": tol, "h": orbits.span / 200} for tol in _TOLERANCES if tol <= 10 * _ERROR]
    fewest = orbits.span / (orbits.steps[mesh] * order / 16)
    counts = sorted({round(fewest * 1.06**k) for k in range(30)})
    return [{"h": orbits.span / count} for count in counts]


def _peer_settings(orbits: Orbits, truth: Any) -> Iterator[Setting]:
    for lanes in (heyoka.recommended_simd_size() * each for each in (1, 2, 4)):
        for fast in (False, True):
            settings = (
                (
                    f"{lanes} lanes, tol {tol:.3g}{', fast_math' * fast}",
                    _with_heyoka(orbits, lanes, tol=tol, fast_math=fast),
                )
                for tol in _TOLERANCES
            )
            yield from _accurate(settings, truth)


def _with_heyoka(orbits: Orbits, lanes: int, **options: Any) -> Callable[[], Any]:
    starts = orbits.starts
    variables = heyoka.make_vars(*(f"s{i}" for i in range(len(starts))))
    system = list(zip(variables, orbits.rates(*variables), strict=True))
    integrator = heyoka.taylor_adaptive_batch(system, starts[:, :lanes].copy(), **options)

    def run() -> Any:
        ends, state = np.empty_like(starts), integrator.state
        for first in range(0, _MEMBERS, lanes):
            integrator.set_time(0.0)
            state[:] = starts[:, first : first + lanes]
            integrator.propagate_until(orbits.span)
            ends[:, first : first + lanes] = state
        return ends[: len(ends) // 2]

    return run
