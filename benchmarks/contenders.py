"""Each integrator on a case, over a range of its settings."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs
import heyoka
import numpy as np
from scipy.integrate import solve_ivp

import ivs_core as ivs
from benchmarks.cases import Case
from benchmarks.timing import best, once


@attrs.frozen
class Result:
    """`compile_seconds` is all that comes before the first step, with empty caches."""

    contender: str
    setting: str
    compile_seconds: float
    seconds: float
    positions: Any


def with_ivs(case: Case) -> Iterator[Result]:
    group = ivs.get_group(case.group) if case.group else None
    for (order, mesh), steps in case.steps.items():
        deriving, scheme = once(partial(ivs.derive, case.lagrangian, group, order=order, mesh=mesh))
        solve = partial(scheme.solve, initial=case.initial, every=10**9)
        compiling, _ = once(partial(solve, h=steps[-1], steps=3))
        for h in steps:
            end = {"length" if case.by_arc_length else "until": case.span}
            try:
                with warnings.catch_warnings(action="error", category=ivs.IVSWarning):
                    seconds, solution = best(partial(solve, h=h, progress=False, **end))
            except (ivs.StepError, ivs.IVSWarning):
                print(f"  ivs     h = {h:g} does not resolve the motion")
                continue
            positions = solution.points[-1, -case.position_count :]
            yield Result(
                "ivs",
                f"order {order}, mesh {mesh}, h {h:g}",
                deriving + compiling,
                seconds,
                positions,
            )


def heyoka_system(case: Case) -> Any:
    if case.heyoka_system is not None:
        return case.heyoka_system()
    variables = heyoka.make_vars(*(f"s{i}" for i in range(len(case.state))))
    return list(zip(variables, case.rates(variables, heyoka), strict=True))


def reference(case: Case) -> Any:
    """The final positions, from heyoka in extended precision."""
    state = np.array(case.state, np.longdouble)
    integrator = heyoka.taylor_adaptive(
        heyoka_system(case), state, fp_type=np.longdouble, compact_mode=True
    )
    integrator.propagate_until(np.longdouble(case.span))
    return case.positions(integrator.state)


def with_heyoka(case: Case) -> Iterator[Result]:
    def run(integrator: Any) -> Any:
        integrator.time, integrator.state[:] = 0.0, case.state
        integrator.propagate_until(float(case.span))
        return case.positions(integrator.state)

    for fast_math in (False, True):
        for tol in (1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15, 2.2e-16, 1e-18):
            state = np.array(case.state, float)
            compiling, integrator = once(
                partial(
                    heyoka.taylor_adaptive,
                    heyoka_system(case),
                    state,
                    tol=tol,
                    fast_math=fast_math,
                )
            )
            setting = f"tol {tol:g}{', fast_math' * fast_math}"
            yield Result("heyoka", setting, compiling, *best(partial(run, integrator)))


def with_ias15(case: Case) -> Iterator[Result]:
    def run(bodies: Any, epsilon: float) -> Any:
        simulation = bodies()
        simulation.integrator.epsilon = epsilon
        with warnings.catch_warnings(action="ignore"):  # It objects to the loosest settings.
            simulation.integrate(case.span)
        positions = np.array([body.xyz for body in simulation.particles])
        return positions.ravel() if positions.size == case.position_count else positions[1, :2]

    for epsilon in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9) if case.bodies else ():
        yield Result(
            "IAS15", f"epsilon {epsilon:g}", 0.0, *best(partial(run, case.bodies, epsilon))
        )


def with_dop853(case: Case) -> Iterator[Result]:
    def run(tol: float) -> Any:
        span = (0, case.span)
        found = solve_ivp(
            lambda _, y: case.rates(y, math),
            span,
            case.state,
            "DOP853",
            span[1:],
            rtol=tol,
            atol=tol,
        )
        return case.positions(found.y[:, -1])

    for tol in (1e-9, 1e-11, 1e-13, 3e-14):
        yield Result("DOP853", f"tol {tol:g}", 0.0, *best(partial(run, tol)))


CONTENDERS = (with_ivs, with_heyoka, with_ias15, with_dop853)
