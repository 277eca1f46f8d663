"""Runs that end at a length, and what they tell by length."""

import pickle

import numpy as np
import pytest

import ivs_core as ivs
from curves import ELASTICAS, curve_lagrangian, elastica, jet

pytestmark = pytest.mark.filterwarnings("error")

# The paper's scheme, collocation with no frame, and collocation in a frame
SCHEMES = [("plane", 2, 0.01, 1e-3), ("plane", 8, 0.1, 1e-10), ("hyperbolic", 8, 0.05, 1e-10)]


@pytest.fixture(params=SCHEMES, ids=lambda each: f"{each[0]}-{each[1]}")
def case(request):
    name, order, h, error = request.param
    curve, scheme = ELASTICAS[name], elastica(name, order)

    def solve(**keywords):
        return scheme.solve(**{"initial": curve.initial, "h": h, "length": 4.003} | keywords)

    return curve, scheme, solve, error


def test_points_and_tangents_by_length(case):
    curve, _, solve, error = case
    run, between = solve(every=3), np.array([0.0137, 1.5, 2.777, 4.001])
    assert run.lengths[0] == 0 and run.lengths[-1] == pytest.approx(4.003, abs=1e-14)
    assert run.points == pytest.approx(curve.truth(run.lengths), abs=error)
    assert run.along(between) == pytest.approx(curve.truth(between), abs=error)
    ahead, behind = (curve.truth(run.lengths[1:] + shift) for shift in (1e-5, -1e-5))
    assert run.tangents[1:] == pytest.approx((ahead - behind) / 2e-5, abs=error + 1e-7)
    with pytest.raises(ivs.InputError, match="does not extrapolate"):
        run.along(4.1)


def test_a_backward_run_is_the_mirror_image(case):
    _, _, solve, error = case
    run = solve()
    assert solve(h=-run.stats["h"]).points == pytest.approx(run.points * [-1, 1], abs=error)


def test_a_saved_run_goes_on_bit_for_bit(case, tmp_path):
    _, scheme, solve, _ = case
    part = solve(length=1.234)
    part.save(tmp_path / "run.npz")
    saved = ivs.load(tmp_path / "run.npz")
    for copy in (saved, pickle.loads(pickle.dumps(part))):  # noqa: S301
        assert np.array_equal(copy.lengths, part.lengths)
        assert np.array_equal(copy.tangents, part.tangents)
        assert np.array_equal(copy.along(0.555), part.along(0.555))
    assert np.array_equal(scheme.resume(saved, length=4.003).points, solve().points)
    with pytest.raises(ivs.InputError, match="length of the whole curve"):
        scheme.resume(saved, length=1)


def test_events_and_dense_output_by_x(case):
    curve, _, solve, error = case
    (point,) = curve.truth([0.777])
    run = solve(events=ivs.Event(f"x - {point[0]}", terminal=True))
    assert run.status == "event" and run.lengths[-1] == pytest.approx(0.777, abs=error)
    assert solve(length=1)(point[0]) == pytest.approx(point, abs=error)


def test_a_tolerance_and_an_ensemble(case):
    curve, scheme, solve, error = case
    run = solve(h=None, tol=error)
    assert run.points == pytest.approx(curve.truth(run.lengths), abs=5 * error)
    steep = curve.initial | {"u_x": 0.2}
    members = scheme.solve_many([{"initial": curve.initial}, {"initial": steep}], h=0.02, length=2)
    assert np.array_equal(members[1].points, solve(initial=steep, h=0.02, length=2).points)


def test_loops_inflections_and_a_straight_start():
    scheme = elastica(order=8)
    run = scheme.solve(initial=ELASTICAS["plane"].initial, h=0.05, length=30)
    turning = np.diff(np.unwrap(np.arctan2(*run.tangents.T[::-1])))
    assert turning.min() < 0 < turning.max() and run.tangents[:, 0].min() < 1e-4
    assert np.hypot(*run.tangents.T) == pytest.approx(1, abs=1e-15)
    line = elastica("space").solve(initial=jet(0, u=[0, 2, 0, 0], v=[0, 2, 0, 0]), h=0.5, length=3)
    assert line.points[-1] == pytest.approx([1, 2, 2], abs=1e-14)


def test_a_first_order_curve_at_a_high_order(tmp_path):
    lagrangian = curve_lagrangian("sqrt(1 + u_x^2) + u")
    scheme, start = ivs.derive(lagrangian, ivs.get_group("se2"), order=8), jet(0, u=[0, 0])
    scheme.solve(initial=start, h=0.1, length=2.05).save(tmp_path / "run.npz")
    run = scheme.resume(ivs.load(tmp_path / "run.npz"), length=10)
    circle = np.column_stack([np.sin(run.lengths), 1 - np.cos(run.lengths)])
    assert run.points == pytest.approx(circle, abs=1e-12)
    with pytest.raises(ivs.InputError, match="with `length` as the end"):
        _ = scheme.solve(initial=start, h=0.1, steps=3).lengths


def test_with_no_frame_the_length_is_x():
    scheme = ivs.derive(curve_lagrangian("u_xx^2"), [], order=4)
    run = scheme.solve(initial=jet(1, u=[0, 0, 0, 6]), h=0.3, length=2)
    assert run.lengths == pytest.approx(run["x"] - 1) and run["u"][-1] == pytest.approx(8)
    assert run.tangents[-1] == pytest.approx([1, 12])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"length": -1}, "length"),
        ({"length": float("nan")}, "length"),
        ({"length": 1, "steps": 3}, "length"),
        ({"length": 1e300}, "larger h"),
        ({"length": 1, "initial": None, "h": None, "points": np.eye(4, 2)}, "initial"),
    ],
)
def test_a_bad_end_or_start(keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        elastica().solve(**{"initial": ELASTICAS["plane"].initial, "h": 0.1} | keywords)
