"""Curves between two ends: the race with SciPy's solve_bvp, and the growth with the steps."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_bvp

import ivs_core as ivs
from benchmarks.timing import best

Array = NDArray[np.float64]

_TIPS = {1: (0.943566763717, 0.301720773800), 10: (0.445004402246, 0.810609024880)}
_TEN_DIGITS = 1e-10


def _rod(order: int) -> ivs.VariationalScheme:
    bending = ivs.Lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))", "x", ["u"])
    return ivs.derive(bending, ivs.get_group("se2"), order=order)


def _our_tip(rod: ivs.VariationalScheme, load: float, **mesh: float) -> Array:
    clamp = {"x": 0, "u": 0, "u_x": 0}
    cost = {"end_cost": "-load*u", "parameters": {"load": load}}
    return rod.solve_between(start=clamp, end={}, length=1, **cost, **mesh).points[-1]


def _scipys_tip(load: float, nodes: int, tol: float) -> Array:
    """In the arc length, with the angle and the curvature, and with all Jacobians by hand."""

    def rates(_: Array, y: Array) -> Array:
        return np.array([np.cos(y[2]), np.sin(y[2]), y[3], -load * np.cos(y[2])])

    def slopes(_: Array, y: Array) -> Array:
        found = np.zeros((4, 4, y.shape[1]))
        found[:, 2] = -np.sin(y[2]), np.cos(y[2]), 0 * y[2], load * np.sin(y[2])
        found[2, 3] = 1
        return found

    at_start, at_end = np.diag([1.0, 1, 1, 0]), np.diag([0.0, 0, 0, 1])
    mesh, straight = np.linspace(0, 1, nodes), np.zeros((4, nodes))
    straight[0] = mesh
    found = solve_bvp(
        rates,
        lambda first, last: at_start @ first + at_end @ last,
        mesh,
        straight,
        fun_jac=slopes,
        bc_jac=lambda first, last: (at_start, at_end),
        tol=tol,
        max_nodes=100_000,
    )
    return found.y[:2, -1]


def _quickest(settings: Iterable[Callable[[], Array]], load: int) -> float:
    """The time of the best setting that gives ten digits, in milliseconds."""
    right = (each for each in settings if np.abs(each() - _TIPS[load]).max() <= _TEN_DIGITS)
    return 1e3 * min(best(each, 50, 0.2)[0] for each in right)


def two_ends(_: Path) -> None:
    rod = _rod(16)
    print("\nThe cantilever to ten digits, from a straight guess, in milliseconds")
    print(f"  {'load':>4}{'ivs':>8}{'with tol':>10}{'solve_bvp':>11}{'tuned':>8}")
    for load in _TIPS:
        ours = _quickest((partial(_our_tip, rod, load, steps=n) for n in (2, 3, 4)), load)
        untuned = _quickest([partial(_our_tip, rod, load, tol=_TEN_DIGITS)], load)
        tols = (1e-5, 1e-6, 1e-7, 3e-8, 1e-8)
        usual = _quickest((partial(_scipys_tip, load, 11, tol) for tol in tols), load)
        meshes = ((n, tol) for n in (11, 51, 101, 151, 201, 301, 401) for tol in tols)
        tuned = _quickest((partial(_scipys_tip, load, *each) for each in meshes), load)
        print(f"  {load:>4}{ours:>8.2f}{untuned:>10.2f}{usual:>11.2f}{tuned:>8.2f}")

    print("\nThe cantilever under a load of 10 at order 4, for each step")
    rod = _rod(4)
    for steps in (1000, 10_000, 100_000):
        solve = partial(_our_tip, rod, 10, steps=steps)
        seconds = best(solve, 3, 5)[0]
        tracemalloc.start()
        solve()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"  {steps:>7} steps: {1e6 * seconds / steps:.0f} µs, {peak / steps / 1e3:.1f} kB")
