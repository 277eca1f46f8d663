"""A batch for each kind of scheme, against the true motion."""

import numpy as np
import pytest

import ivs_core as ivs
from reference import by_scipy, kepler

pytestmark = pytest.mark.filterwarnings("error")

SHARES = np.linspace(0, 1, 7)
HALF_PLANE = ivs.Lagrangian("(x_t^2 + y_t^2)/(2*y^2)", "t", ["x", "y"])
ELASTICA = ivs.Lagrangian("u_xx^2/(1 + u_x^2)^(5/2)", "x", ["u"])


def test_geodesics_in_a_frame():
    y, y_t = 1 + SHARES, np.zeros(7)
    y[3], x_t = 0, y * np.cos(np.pi * SHARES)
    batch = ivs.derive(HALF_PLANE, order=4).solve_batch(
        initial={"x": 0, "y": y, "x_t": x_t, "y_t": y_t}, h=0.02, until=1.01, every=10
    )
    assert batch.status[3] == "failed" and "outside the domain" in batch.cause(3)
    assert np.isnan(batch.points[3]).all() and np.isnan(batch.conserved["energy"][3]).all()
    good = np.flatnonzero(batch.status == "finished")
    arcs = (x_t / np.where(y, y, 1))[good, None] * batch["t"][good]
    assert len(good) == 6 and len(batch.conserved) == 4
    assert batch["x"][good] == pytest.approx(y[good, None] * np.tanh(arcs), abs=1e-8)
    assert max(np.ptp(each[good], axis=1).max() for each in batch.conserved.values()) < 1e-13


def test_switches():
    """A ball under a force of constant size is back at rest after each half period."""
    heights = 0.2 + SHARES
    scheme = ivs.derive(ivs.Lagrangian("q_t^2/2 - abs(q)", "t", ["q"]))
    batch = scheme.solve_batch(
        initial={"q": heights, "q_t": 0}, h=0.01, until=6 * np.sqrt(2 * heights), every=10**6
    )
    assert batch["q"][:, -1] == pytest.approx(-heights, abs=1e-12)


@pytest.mark.usefixtures("one_lane")
def test_chosen_steps_and_a_collision(monkeypatch):
    scheme, speeds = kepler(mesh="auto"), 1.2 * SHARES
    initial = {"x": 1, "y": 0, "x_t": 0, "y_t": speeds}
    period = 2 * np.pi * (2 - speeds**2) ** -1.5
    ends = scheme.solve_batch(initial=initial, until=period)
    assert ends.points.shape == (7, 2, 3) and ends.status[0] == "failed"
    assert "t = 1.11072" in ends.cause(0) and ends.cause(1) == ""
    assert ends.points[1:, -1, 1:] == pytest.approx(np.tile([1, 0], (6, 1)), abs=1e-12)

    places = scheme.solve_batch(initial=initial, at=[1, 2], tol=1e-9, max_step=0.1)
    assert np.isnan(places["x"][0]).tolist() == [False, True] and places.steps[1:].min() >= 20
    truth = by_scipy(
        ivs.Lagrangian("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)", "t", ["x", "y"]),
        {**initial, "t": 0, "y_t": 1.2},
        2,
    )
    assert places.points[-1, :, 1:] == pytest.approx(truth([1, 2])[:2].T, abs=1e-9)

    steps = scheme.solve_batch(initial=initial, until=5 * period, every=1)
    single = scheme.solve(initial={**initial, "y_t": speeds[1]}, until=5 * period[1])
    assert steps.points[1, : len(single.points)] == pytest.approx(single.points, abs=1e-9)
    monkeypatch.setenv("IVS_MAX_OUTPUT_GB", "1e-4")
    short = scheme.solve_batch(initial=initial, until=period * [1, 1, 1, 1, 1, 1, 99], every=1)
    assert short.status[-2:].tolist() == ["finished", "failed"] and "every" in short.cause(-1)


@pytest.mark.usefixtures("one_lane")
def test_a_constraint_and_its_bad_starts():
    rod = ivs.Lagrangian("m*(x_t^2 + y_t^2)/2 - y", "t", ["x", "y"], {"m": 1}, ["x^2 + y^2 - 1"])
    x, y, masses = np.sin(SHARES), -np.cos(SHARES), np.array([1, 0, 1, 1, 2, 2, 1])
    x[2] += 0.1
    batch = ivs.derive(rod, order=4).solve_batch(
        initial={"x": x, "y": y, "x_t": 0, "y_t": 0}, parameters={"m": masses}, h=0.02, at=[1]
    )
    assert "degenerate" in batch.cause(1) and "violates the constraint" in batch.cause(2)
    truth = by_scipy(rod, {"t": 0, "x": x[-1], "y": y[-1], "x_t": 0, "y_t": 0}, 1)
    assert batch.points[-1, 0, 1:] == pytest.approx(truth(1)[:2], abs=1e-8)
    tension = batch["m*(x_t^2 + y_t^2) - y"]
    assert batch.multipliers["constraint 1"][3:] == pytest.approx(-tension[3:] / 2, abs=1e-12)


@pytest.mark.usefixtures("one_lane")
def test_forces_on_a_linear_lagrangian():
    """ẏ − x = c·x and −ẋ − y = c·y turn the plane at the rate 1 + c."""
    forces = {"x": "-c*x", "y": "-c*y"}
    L = ivs.Lagrangian("(x*y_t - y*x_t - x^2 - y^2)/2", "t", ["x", "y"], {"c": 1}, forces=forces)
    batch = ivs.derive(L, [], order=4).solve_batch(
        initial={"x": 1, "y": 0}, parameters={"c": SHARES}, h=0.02, at=[1]
    )
    assert (batch["x"] + 1j * batch["y"])[:, 0] == pytest.approx(np.exp(1j + 1j * SHARES), abs=1e-7)


@pytest.mark.usefixtures("one_lane")
@pytest.mark.parametrize(("order", "error"), [(2, 1e-4), (6, 1e-9)])
def test_curves(order, error):
    """The scheme of order 2 is a multistep one, whose members run singly."""
    scheme = ivs.derive(ELASTICA, ivs.get_group("se2"), order=order)
    initial = {"x": 0, "u": 0, "u_x": 0, "u_xx": np.array([0.5, 1]), "u_xxx": 0}
    batch = scheme.solve_batch(initial=initial, h=0.01, at=[0.25, 0.5])
    for member, curvature in enumerate(initial["u_xx"]):
        truth = by_scipy(ELASTICA, {**initial, "u_xx": curvature}, 0.5)
        assert batch["u"][member] == pytest.approx(truth([0.25, 0.5])[0], abs=error)
    if order > 2:
        along = scheme.solve_batch(initial=initial, h=0.1, length=5.05, every=20)
        single = scheme.solve(initial={**initial, "u_xx": 1}, h=0.1, length=5.05, every=20)
        assert along.points[1] == pytest.approx(single.points, abs=1e-13)


@pytest.mark.usefixtures("one_lane")
def test_members_on_both_sides_of_a_frames_chart():
    mobius = [["1", "1"], ["x", "u"], ["x^2", "u^2"]]
    group = ivs.SymbolicAction.from_generators(["x", "u"], mobius)
    scheme = ivs.derive(ivs.Lagrangian("sqrt(u_x)/(x - u)", "x", "u"), group)
    batch = scheme.solve_batch(initial={"x": 1, "u": [0, 3, 0], "u_x": 0.5}, h=0.01, until=2)
    assert batch["u"][:, -1] == pytest.approx([0.2, 5, 0.2], abs=1e-10)
    assert max(np.ptp(each, axis=1).max() for each in batch.conserved.values()) < 1e-12
