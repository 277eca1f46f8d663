"""Large systems: the wait for a first answer, and the time of a run beside SciPy's DOP853."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import resource
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import ivs_core as ivs
from benchmarks.timing import best, once

_MATCHED_ERROR = 1e-8


class System(NamedTuple):
    text: str
    names: list[str]
    state: np.ndarray  # the positions, and then the velocities
    span: float
    accelerations: Callable[[np.ndarray], np.ndarray] | None = None
    constraints: tuple[str, ...] = ()

    def lagrangian(self) -> ivs.Lagrangian:
        return ivs.Lagrangian(self.text, "t", self.names, constraints=self.constraints)

    @property
    def initial(self) -> dict[str, float]:
        keys = [*self.names, *(f"{name}_t" for name in self.names)]
        return dict(zip(keys, self.state.tolist(), strict=True))

    def by_dop853(self, tol: float) -> np.ndarray:
        count, accelerations = len(self.names), self.accelerations
        assert accelerations is not None

        def rates(_: float, state: np.ndarray) -> np.ndarray:
            return np.concatenate([state[count:], accelerations(state[:count])])

        span = 0, self.span
        return solve_ivp(rates, span, self.state, "DOP853", span[1:], rtol=tol, atol=tol).y[
            :count, 0
        ]


def springs(count: int) -> System:
    names = [f"q{i}" for i in range(count)]
    terms = [f"{q}_t^2/2" for q in names]
    terms += [f"-({b} - {a})^2/2 - ({b} - {a})^4/4" for a, b in itertools.pairwise(names)]

    def accelerations(q: np.ndarray) -> np.ndarray:
        stretches = q[1:] - q[:-1]
        pulls = stretches + stretches * stretches * stretches
        found = np.zeros(count)
        found[:-1] = pulls
        found[1:] -= pulls
        return found

    state = np.append(np.random.default_rng(0).uniform(-0.3, 0.3, count), np.zeros(count))
    return System(" + ".join(terms), names, state, 100, accelerations)


def toda_ring(count: int) -> System:
    names = [f"q{i}" for i in range(count)]
    terms = [f"{q}_t^2/2 - 0.64*exp({q} - {names[(i + 1) % count]})" for i, q in enumerate(names)]
    following, preceding = np.roll(range(count), -1), np.roll(range(count), 1)

    def accelerations(q: np.ndarray) -> np.ndarray:
        pushes = 0.64 * np.exp(q - q[following])
        return pushes[preceding] - pushes

    state = np.append(np.exp(-(np.linspace(-0.5, 0.5, count) ** 2) / 0.02), np.zeros(count))
    return System(" + ".join(terms), names, state, 120, accelerations)


def bodies(count: int) -> System:
    random = np.random.default_rng(0)
    masses = np.round(random.uniform(0.5, 1.5, count) / count, 6)
    names = [f"{axis}{i}" for i in range(count) for axis in "xyz"]
    terms = [f"{m}*(x{i}_t^2 + y{i}_t^2 + z{i}_t^2)/2" for i, m in enumerate(masses)]
    for i, j in itertools.combinations(range(count), 2):
        distance = " + ".join(f"({axis}{i} - {axis}{j})^2" for axis in "xyz")
        terms.append(f"{masses[i]}*{masses[j]}/sqrt({distance})")
    state = np.append(random.normal(size=3 * count), 0.3 * random.normal(size=3 * count))
    return System(" + ".join(terms), names, state, 1)


def rods(count: int) -> System:
    names = [f"{axis}{i}" for axis in "xy" for i in range(count)]
    text = " + ".join(f"(x{i}_t^2 + y{i}_t^2)/2 - y{i}" for i in range(count))
    held = [f"(x{i} - x{i - 1})^2 + (y{i} - y{i - 1})^2 - 1" for i in range(1, count)]
    places = np.outer([np.sin(0.3), -np.cos(0.3)], np.arange(1, count + 1)).ravel()
    return System(text, names, np.append(places, 0 * places), 10, None, ("x0^2 + y0^2 - 1", *held))


def _first_answer(build: Callable[[int], System], count: int) -> list[float]:
    """The seconds to a first answer with all defaults and to its summary, and the megabytes."""
    system, solve = build(count), ivs.solve
    with tempfile.TemporaryDirectory() as cache:
        os.environ["IVS_CACHE_DIR"] = cache
        run = {"initial": system.initial, "until": system.span / 10, "progress": False}
        first, solution = once(lambda: solve(system.lagrangian(), **run))
    summary, _ = once(solution.summary)
    return [first, summary, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3]


def _beside_dop853(name: str, system: System, runs: dict[str, Callable[[], Any]]) -> None:
    """Each of our runs is held against SciPy's quickest with no larger an error, or 1e-8."""
    lagrangian, initial = system.lagrangian(), system.initial
    truth = ivs.solve(
        lagrangian, initial=initial, until=system.span, max_step=0.1, at=[system.span]
    )
    peers = []
    for tol in [*10.0 ** -np.arange(7, 13.1, 0.5), 3e-14]:
        seconds, found = best(partial(system.by_dop853, tol), 5)
        peers.append((seconds, np.abs(found - truth.points[-1, 1:]).max()))
    print(f"  {name}: DOP853's least error is {min(error for _, error in peers):.0e}")
    for setting, run in runs.items():
        run()
        seconds, solution = best(run)
        error = np.abs(solution.points[-1] - truth.points[-1]).max()
        line = f"    {setting}: {1e3 * seconds:.1f} ms, error {error:.0e}"
        for wanted in (_MATCHED_ERROR, max(error, min(each for _, each in peers))):
            if error <= wanted:
                peer = min(each for each, its_error in peers if its_error <= wanted)
                line += f"; {seconds / peer:.2f} of DOP853's {1e3 * peer:.0f} ms for {wanted:.0e}"
        print(line, flush=True)


def large_runs(_: Path) -> None:
    print("\nLarge systems beside DOP853 on a NumPy field")
    ring, chain = toda_ring(200), springs(2000)
    runs: dict[str, Callable[[], Any]] = {}
    for order, h in ((4, 0.1), (8, 0.1), (8, 0.5), (8, 0.75)):
        solve = ivs.derive(ring.lagrangian(), order=order).solve
        runs[f"order {order}, h = {h}"] = partial(
            solve, initial=ring.initial, h=h, until=ring.span, every=10**9
        )
    _beside_dop853("A Toda ring of 200", ring, runs)
    one_call = partial(ivs.solve, chain.lagrangian(), initial=chain.initial, until=chain.span)
    runs = {"defaults": one_call, "tol = 1e-8": partial(one_call, tol=1e-8, every=10**9)}
    _beside_dop853("2000 springs", chain, runs)

    print("\nChains of rigid rods at order 8, h = 0.01")
    for count in (5, 50, 500):
        system = rods(count)
        solve = partial(ivs.derive(system.lagrangian(), order=8).solve, initial=system.initial)
        solve(h=0.01, steps=1)
        seconds, _run = best(partial(solve, h=0.01, steps=2000, every=10**9))
        print(f"  {count} rods: {1e6 * seconds / 2000:.3g} µs a step", flush=True)


def first_answers(_: Path) -> None:
    print("\nFrom text to the first answer in a new process, with all defaults")
    sizes = [*((springs, n) for n in (200, 2000, 20_000)), (bodies, 100), (rods, 50)]
    for build, count in sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            first, summary, memory = process.submit(_first_answer, build, count).result()
        print(
            f"  {count} {build.__name__}: {first:.1f} s, summary {summary:.2g} s, {memory:.0f} MB",
            flush=True,
        )
