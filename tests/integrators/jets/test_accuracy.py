"""Collocation against closed forms and SciPy."""

import numpy as np
import pytest

import ivs_core as ivs
from curves import ELASTICAS, by_length, curve_lagrangian, elastica, generated, jet
from reference import by_scipy, error_against, largest_drift, measured_order

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "order", "h"),
    [(name, *each) for name in ELASTICAS for each in [(4, 0.1), (8, 0.4)]] + [("plane", 6, 0.2)],
)
def test_the_order_of_an_elastica(name, order, h):
    curve, scheme = ELASTICAS[name], elastica(name, order)
    runs = [scheme.solve(initial=curve.initial, h=step, length=6) for step in (h, h / 2)]
    coarse, fine = (np.abs(run.points - curve.truth(run.lengths)).max() for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)
    assert len(runs[0].conserved) == len(scheme.group.parameters)
    assert largest_drift(runs[0]) < 1e-12


def test_the_elastica_to_round_off():
    """The values are heyoka's, in extended precision."""
    run = elastica(order=16).solve(initial=ELASTICAS["plane"].initial, h=0.5, length=100)
    assert run.along(4) == pytest.approx([1.4120362432646651, 3.3474663979490673], abs=1e-14)
    assert run.points[-1] == pytest.approx([45.88339995162742, 3.935596127967424], abs=1e-12)


def test_the_momenta_of_the_motion_over_a_long_run():
    start = ELASTICAS["plane"].initial
    run = elastica(order=16).solve(initial=start, h=0.25, steps=100_000, every=500)
    drifts = {name: np.ptp(values) for name, values in run.first_integrals.items()}
    drifts["angular_momentum"] /= np.abs(run.points).max()  # the lever of the other two
    assert len(drifts) == 3 and max(drifts.values()) < 1e-13


CLOSED_FORMS = {
    "Pais–Uhlenbeck": (
        "(u_xx^2 - 5*u_x^2 + 4*u^2)/2",
        None,
        [1, 2, -1, -8],
        lambda x: np.cos(x) + np.sin(2 * x),
    ),
    "third order": (
        "(u_xxx^2 - 14*u_xx^2 + 49*u_x^2 - 36*u^2)/2",
        None,
        [1, 3, -1, -27, 1, 243],
        lambda x: np.cos(x) + np.sin(3 * x),
    ),
    "Schwarzian": ("(u_xx/u_x)^2", [["0", "1"], ["0", "u"], ["0", "u^2"]], [0, 1, 0, 2], np.tan),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize(("order", "h"), [(2, 0.02), (4, 0.05), (8, 0.2)])
def test_orders_against_closed_forms(name, order, h):
    text, fields, start, exact = CLOSED_FORMS[name]
    scheme = ivs.derive(curve_lagrangian(text), fields and generated(fields), order=order)
    found = measured_order(scheme, lambda x: exact(x)[None], h, initial=jet(0, u=start), until=1.2)
    assert found == pytest.approx(order, abs=0.3)


def test_a_third_order_lagrangian_of_a_curve_that_loops():
    """∫ κ_s² ds is stationary where κ_ssss + κ²κ_ss − κκ_s²/2 = 0."""
    change = "(u_xxx*(1 + u_x^2) - 3*u_x*u_xx^2)/(1 + u_x^2)^3"
    lagrangian = curve_lagrangian(f"({change})^2*sqrt(1 + u_x^2)/2")

    def rates(x, u, angle, k, k1, k2, k3):
        return np.cos(angle), np.sin(angle), k, k1, k2, k3, k * k1**2 / 2 - k**2 * k2

    scheme = ivs.derive(lagrangian, ivs.get_group("se2"), order=8)
    run = scheme.solve(initial=jet(0, u=[0, 0, 1, 0.1, 3, 1.9]), h=0.1, length=8)
    truth = by_length(rates, [0, 0, 0, 1, 0.1, 0, 0], 2)
    assert run.points == pytest.approx(truth(run.lengths), abs=1e-11)
    assert (run.tangents[:, 0] < -0.99).any() and largest_drift(run) < 1e-14


@pytest.mark.parametrize("order", [4, 6])
def test_a_constraint_against_its_angle(order):
    held = curve_lagrangian("(u_xx^2 + v_xx^2)/2", "u v", constraints=["u^2 + v^2 - 1"])
    angle = by_scipy(curve_lagrangian("(u_xx^2 + u_x^4)/2"), jet(0, u=[0, 1, -0.5, 0]), 1.2)
    scheme, start = ivs.derive(held, order=order), jet(0, u=[1, 0, -1, 1.5], v=[0, 1, -0.5, -1])

    def truth(x):
        return np.array([np.cos(angle(x)[0]), np.sin(angle(x)[0])])

    found = measured_order(scheme, truth, 0.1, initial=start, until=1.2)
    assert found == pytest.approx(order, abs=0.3)
    run = scheme.solve(initial=start, h=0.1, until=1.2)
    assert np.hypot(run["u"], run["v"]) == pytest.approx(1, abs=1e-15)
    assert len(run.conserved) == 2 and largest_drift(run) < 1e-12
    # The radial part of q⁗ + 2λq = 0
    _, rate, second, third = angle(run["x"])
    force = (3 * second**2 + 4 * rate * third - rate**4) / 2
    assert run.multipliers["constraint 1"] == pytest.approx(force, abs=100 * 0.1**order)
    with pytest.raises(ivs.InputError, match="derivative of order 3"):
        scheme.solve(initial=start | {"u_xxx": 0}, h=0.1, until=1)


def test_a_constrained_curve_that_turns_back():
    """An elastica on the unit sphere has κ_ss + κ³/2 + κ/2 = 0, in its geodesic curvature."""
    space = ELASTICAS["space"].lagrangian.expression
    lagrangian = curve_lagrangian(space, "u v", constraints=["x^2 + u^2 + v^2 - 1"])
    rotations = generated([["0", "-v", "u"], ["v", "0", "-x"], ["-u", "x", "0"]], "x u v")

    def rates(*state):
        point, tangent, (k, change) = np.split(state, [3, 6])
        return *tangent, *(k * np.cross(point, tangent) - point), change, -(k**3) / 2 - k / 2

    start = jet(0, u=[0, 0, 1, 0], v=[1, 0, -1, 0])
    run = ivs.derive(lagrangian, rotations, order=8).solve(initial=start, h=0.1, length=8)
    truth = by_length(rates, [0, 0, 1, 1, 0, 0, 1, 0], 3)
    assert run.points == pytest.approx(truth(run.lengths), abs=1e-10)
    assert len(run.conserved) == 3 and largest_drift(run) < 1e-13


def test_an_adaptive_mesh():
    text, _, start, exact = CLOSED_FORMS["Pais–Uhlenbeck"]
    scheme = ivs.derive(curve_lagrangian(text), order=8, mesh="1/(1 + u^2)")
    run = scheme.solve(initial=jet(0, u=start), h=0.1, until=5)
    assert error_against(lambda x: exact(x)[None], run) < 1e-8
    assert np.diff(run["x"])[:-1].max() > 3 * np.diff(run["x"])[:-1].min()
