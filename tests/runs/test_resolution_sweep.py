"""Over problems, orders and steps: no run far off is quiet, and none that is right warns."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy.interpolate import PPoly

import ivs_core as ivs
from reference import by_scipy, mechanical

KEPLER = "(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)"
STEPS = 1.37 * 0.5 ** np.arange(13)


class Case(NamedTuple):
    lagrangian: ivs.Lagrangian
    start: tuple
    end: float
    orders: tuple
    mesh: str | None = None
    group: str | None = None
    closed_form: Callable | None = None


def plane(text, **keywords):
    return mechanical(text, "x y", **keywords)


def line(text):
    return mechanical(text, "q")


CASES = {
    "a close pass": Case(plane(KEPLER), (1, 0, 0, 0.2), 5, (2, 8, 16)),
    "a start at the perihelion": Case(plane(KEPLER), (0.01, 0, 0, 199**0.5), 7, (2, 8)),
    "a near miss in straight flight": Case(plane(KEPLER), (-5.03, 0.02, 8, 0), 1.5, (2, 8)),
    "a pass, then exponential growth": Case(plane(f"exp(-t)*({KEPLER})"), (1, 0, 0, 0.1), 20, (4,)),
    "an adaptive mesh": Case(plane(KEPLER), (1, 0, 0, 0.02), 3, (2, 8), "(x^2 + y^2)^(3/4)"),
    "a free mesh": Case(plane(KEPLER), (0.4, 0, 0, 2), 7, (2,), "free"),
    "a damped, shaken pendulum": Case(
        line("exp(t/2)*(q_t^2/2 + (1 + 40*sin(20*t))*cos(q))"), (3, 0), 12, (2, 8)
    ),
    "a pulse from rest": Case(line("q_t^2/2 - q^2/2 + q*exp(-(t - 15)^2)"), (0, 0), 25, (2, 6)),
    "a narrow kick": Case(
        line("q_t^2/2 - q^2/2 + 30*q*exp(-2500*(t - 1.3)^2)"), (1, 0), 5, (2, 16)
    ),
    "a rounded kink": Case(line("q_t^2/2 - sqrt(q^2 + 1e-6)"), (1, 0), 30, (4, 8)),
    "a thin barrier": Case(line("q_t^2/2 - 1e-4/(sinh(q)^2 + 1e-5)"), (-3.03, 1), 6, (2,)),
    "a hard core": Case(line("q_t^2/2 - 1/q^12 + 1/q^6"), (6, -4), 3, (2, 6)),
    "a tiny stiff vibration": Case(
        plane("(x_t^2 + y_t^2)/2 - x^2/2 - 1e6*y^2/2"),
        (1, 1e-7, 0, 0),
        1.5,
        (4,),
        closed_form=lambda t: np.column_stack([np.cos(t), 1e-7 * np.cos(1000 * t)]),
    ),
    "a constraint": Case(
        plane("(x_t^2 + y_t^2)/2 - 9.81*y", constraints=["x^2 + y^2 - 1"]), (1, 0, 0, 0), 5, (2, 6)
    ),
    "a frame": Case(plane("(x_t^2 + y_t^2)/(2*y^2)"), (0, 1, 3, 2), 1.5, (2, 6), group="halfplane"),
    "a frame that is exact at any step": Case(line("q_t^2 - 1/q^2"), (3, -2), 6, (2,), group="sl2"),
    "second order": Case(line("(q_tt^2 - 26*q_t^2 + 25*q^2)/2"), (1, 0, -12, 0), 6, (2, 4, 8)),
    "second order, exact at any step": Case(line("q_tt^2/2 - q"), (0, 0, 0, 0), 6, (2,)),
}


def initial(case):
    names = [
        f"{name}_{'t' * k}" if k else name
        for k in range(2 * case.lagrangian.order)
        for name in case.lagrangian.dependent
    ]
    return {"t": 0, **dict(zip(names, case.start, strict=True))}


@cache
def truth(name):
    """Times ↦ rows of positions."""
    case = CASES[name]
    if case.closed_form:
        return case.closed_form
    dense = by_scipy(case.lagrangian, initial(case), case.end, max_step=0.02, rtol=1e-12)
    return as_one_spline(dense, len(case.lagrangian.dependent))


def as_one_spline(dense, count):
    """DOP853's own pieces of degree 7, which it would look up in Python for each point."""
    nodes, widths = (1 - np.cos(np.linspace(0, np.pi, 8))) / 2, np.diff(dense.ts)
    values = np.array(
        [
            piece(piece.t_min + nodes * (piece.t_max - piece.t_min))[:count].T
            for piece in dense.interpolants
        ]
    )
    scaled = np.linalg.solve(np.vander(nodes), values) / np.vander(widths, 8)[:, :, None]
    return PPoly(scaled.swapaxes(0, 1), dense.ts)


@pytest.mark.parametrize(
    ("name", "order"), [(name, order) for name, case in CASES.items() for order in case.orders]
)
def test_the_warning_tells_wrong_runs_from_right_ones(name, order):
    case, exact = CASES[name], truth(name)
    extent = np.ptp(exact(np.linspace(0, case.end, 4000)), axis=0).max()
    group = ivs.get_group(case.group) if case.group else []
    scheme = ivs.derive(case.lagrangian, group, order=order, mesh=case.mesh)
    finished = 0
    for h in STEPS:
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                run = scheme.solve(initial=initial(case), h=h, until=case.end)
            except ivs.IVSError:
                continue
        error = np.abs(run.points[:, 1:] - exact(run["t"])).max() / extent
        assert tuple(str(each.message) for each in caught) == run.warnings
        assert error < 0.1 or run.warnings, f"quiet at h = {h}"
        assert error > 1e-6 or not run.warnings, f"a false alarm at h = {h}"
        finished += 1
    assert finished >= 3
