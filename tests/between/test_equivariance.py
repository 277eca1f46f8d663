"""Ends that a group element moves give the moved curve, however coarse the steps."""

from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import ivs_core as ivs
from curves import ELASTICAS, elastica
from two_ends import half_plane

pytestmark = pytest.mark.filterwarnings("error::ivs_core.IVSWarning")
seeded = settings(
    max_examples=8, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)


def numbers(count, bound):
    return st.tuples(*[st.floats(-bound, bound)] * count)


def moved_end(names, end, move):
    point = np.array([end[name] for name in names], float)
    found = dict(zip(names, move(point), strict=True))
    if "tangent" in end:
        found["tangent"] = move(point + 1e-30j * np.array(end["tangent"])).imag * 1e30
    return found


@cache
def unmoved(scheme, start, end, **keywords):
    """Once for all the examples. The ends are given by their items."""
    return scheme.solve_between(start=dict(start), end=dict(end), **keywords)


def assert_equivariant(scheme, start, end, move, **keywords):
    sol = unmoved(scheme, tuple(start.items()), tuple(end.items()), **keywords)
    start, end = (moved_end(scheme.coordinates, each, move) for each in (start, end))
    moved = scheme.solve_between(start=start, end=end, **keywords)
    expected = np.array(list(map(move, sol.points)))
    assert np.abs(moved.points - expected).max() < 1e-13 * np.abs(expected).max()
    assert moved.index == sol.index and abs(moved.action - sol.action) < 1e-9
    assert len(moved.conserved) == len(scheme.symmetries)
    for values in moved.conserved.values():
        assert np.ptp(values) < 1e-11 * max(1, np.abs(values).max())
    return sol


def hyperbolic_motion(a, b, c):
    """Of the last two coordinates."""
    a = np.exp(a)
    d = (1 + b * c) / a

    def move(point):
        *others, x, u = point
        size = (c * x + d) ** 2 + (c * u) ** 2
        return np.array([*others, ((a * x + b) * (c * x + d) + a * c * u * u) / size, u / size])

    return move


@seeded
@given(numbers(3, 4))
def test_a_rod_under_rigid_motions(element):
    angle, *shift = element
    turn = Rotation.from_euler("z", angle).as_matrix()[:2, :2]
    start, end = {"x": 0, "u": 0, "tangent": (1, 0)}, {"x": 0.6, "u": 0.2, "tangent": (0, -1)}
    sol = assert_equivariant(
        elastica("plane", 4), start, end, lambda point: turn @ point + shift, length=1, steps=6
    )
    assert sol.stats["error"] > 1e-6


@seeded
@given(numbers(6, 2))
def test_a_rod_in_space(element):
    turn = Rotation.from_rotvec(element[:3]).as_matrix()
    start = {"x": 0, "u": 0, "v": 0, "tangent": (1, 0, 0)}
    end = {"x": 0.5, "u": 0.3, "v": 0.2, "tangent": (0, 0, 1)}
    assert_equivariant(
        elastica("space"), start, end, lambda point: turn @ point + element[3:], length=1, steps=6
    )


@seeded
@given(numbers(3, 1))
def test_a_geodesic_in_a_frame(element):
    start, end = {"t": 0, "x": 0, "y": 1}, {"t": 1, "x": np.tanh(1), "y": 1 / np.cosh(1)}
    sol = assert_equivariant(half_plane(), start, end, hyperbolic_motion(*element), steps=4)
    assert np.abs(sol["x"] - np.tanh(sol["t"])).max() < 1e-13 and abs(sol.action - 0.5) < 1e-13


@seeded
@given(numbers(3, 1))
def test_the_hyperbolic_elastica_in_a_frame(element):
    places = np.array([0.75, 1.5 - 1e-5, 1.5, 1.5 + 1e-5])
    middle, before, last, after = ELASTICAS["hyperbolic"].truth(places)
    start = {"x": 0, "u": 1, "tangent": (1, 0)}
    end = {"x": last[0], "u": last[1], "tangent": tuple(after - before)}
    sol = assert_equivariant(
        elastica("hyperbolic", 4), start, end, hyperbolic_motion(*element), length=1.5, steps=6
    )
    assert 1e-7 < np.abs(sol.points[3] - middle).max() < 1e-5


def test_a_curve_at_rest_does_without_the_frame():
    point = {"x": 0, "y": 1}
    with pytest.warns(ivs.IVSWarning, match="uses none"):
        sol = half_plane().solve_between(start={"t": 0} | point, end={"t": 1} | point, steps=4)
    assert np.abs(sol.points[:, 1:] - [0, 1]).max() < 1e-15
