"""Lagrangians that are linear in the velocities."""

import functools

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import ivs_core as ivs
from ivs_core.schemes.stepped import integrator_of
from reference import error_against, measured_order, mechanical

VORTICES = mechanical(
    "2*(x*y_t - y*x_t) + u*v_t - v*u_t - 2*log((x - u)^2 + (y - v)^2)/pi", "x y u v"
)
SPECIES = mechanical("log(y)/x*x_t - (x + y - log(x) - 2*log(y))", "x y")
BALANCED = {"x": 1, "y": 1}


def by_scipy(rate, start, end):
    return solve_ivp(rate, (0, end), start, "DOP853", dense_output=True, rtol=3e-14, atol=1e-15).sol


@functools.cache
def species(order):
    return ivs.derive(SPECIES, order=order)


def test_two_vortices_turn_at_their_known_rate():
    run = ivs.solve(VORTICES, initial={"x": 1 / 3, "y": 0, "u": -2 / 3, "v": 0}, until=10)
    assert run["x"][-1] == pytest.approx(np.cos(30 / np.pi) / 3, abs=1e-14)
    assert np.ptp(run["2*(x^2 + y^2) + u^2 + v^2"]) < 1e-15 and not run.warnings


def test_predators_and_prey_have_their_reference_values_velocities_and_accelerations():
    run = ivs.solve(SPECIES, initial=BALANCED, until=10)
    assert run.points[-1, 1:] == pytest.approx([0.5305920131, 1.1995663802], abs=5e-11)
    assert run["x_t"] == pytest.approx(run["x*(y - 2)"], abs=1e-14)
    assert run["y_tt"] == pytest.approx(run["y*(1 - x)^2 - y*x*(y - 2)"], abs=1e-13)
    assert run.at([1e-9, 3.3])["energy"] == pytest.approx(2, abs=1e-14)


def test_dense_output_stays_in_the_domain_where_a_chord_would_leave_it():
    run = ivs.solve(SPECIES, initial={"x": 5, "y": 5}, at=np.linspace(0, 20, 100))
    assert np.ptp(run["x + y - log(x) - 2*log(y)"]) < 1e-12


@pytest.mark.parametrize(("order", "h"), [(2, 0.02), (4, 0.1), (6, 0.1)])
def test_the_projection_keeps_the_order(order, h):
    truth = by_scipy(lambda t, z: (z[0] * (z[1] - 2), z[1] * (1 - z[0])), [1, 1], 6)
    measured = measured_order(species(order), truth, h, initial=BALANCED, until=6)
    assert measured == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("order", [2, 4])
def test_the_energy_stays_bounded_and_no_parasitic_mode_grows(order):
    run = species(order).solve(initial=BALANCED, h=0.025 * order**2 / 4, steps=100_000)
    first, last = run["energy"][:2000], run["energy"][-2000:]
    assert np.ptp(run["energy"]) < 1.001 * np.ptp(first)
    # A mode that flips its sign at each step would fill the high differences.
    assert np.abs(np.diff(last, 12)).max() < 1.1 * np.abs(np.diff(first, 12)).max()


def test_a_frame_keeps_a_momentum_that_the_jumps_would_break():
    """The first vortex's strength varies with its distance from the centre."""
    text = "(1 + x^2 + y^2)*(x*y_t - y*x_t)/2 + u*v_t - v*u_t - log((x - u)^2 + (y - v)^2)"
    scheme = ivs.derive(mechanical(text, "x y u v"), order=4)
    run = scheme.solve(initial={"x": -1, "y": 0.1, "u": 0.5, "v": 0.3}, h=0.1, until=10)

    def rate(t, z):
        x, y, u, v = z
        a, b = 2 * np.array([x - u, y - v]) / ((x - u) ** 2 + (y - v) ** 2)
        strength = 1 + 2 * (x**2 + y**2)
        return -b / strength, a / strength, b / 2, -a / 2

    assert integrator_of(scheme).is_framed
    assert error_against(by_scipy(rate, [-1, 0.1, 0.5, 0.3], 10), run) < 1e-5
    assert np.ptp(run["(1 + x^2 + y^2)*(x^2 + y^2)/2 + u^2 + v^2"]) < 1e-14


def test_the_written_equations_hold_the_jumps():
    """Their root for a step's own unknowns, from a run's momenta, is that run's next point."""
    scheme = species(4)
    t, x, y = scheme.solve(initial=BALANCED, h=0.2, steps=1).points.T
    action = scheme.lagrangian.expression
    known = {"t[0]": 0, "t[1]": t[1], "x[0]": 1, "y[0]": 1, "λ[0]": 0, "h": 0.2}
    known = {sympy.Symbol(name): value for name, value in known.items()}
    # At the start, the momenta are log(y)/x = 0 and 0.
    starts = [action.diff(sympy.Symbol(name)) for name in ("x[0]", "y[0]")]
    equations = sympy.Matrix([*starts, *scheme.equations[3:-1]]).xreplace(known)
    unknowns = sorted(equations.free_symbols, key=str)
    misses = sympy.lambdify([unknowns], list(equations))
    root = fsolve(misses, [float(each.name[0] in "xy") for each in unknowns], xtol=1e-12)
    assert root[-2:] == pytest.approx([x[1], y[1]], abs=1e-11)


@pytest.mark.parametrize(("order", "h"), [(4, 0.05), (6, 0.1)])
def test_drag_on_a_guiding_centre_keeps_the_order_and_balances_the_energy(order, h):
    text, drag = "(x + x^3/3)*y_t - (x^2 + y^2)/2", "0.15*(x_t^2 + y_t^2)"
    scheme = ivs.derive(mechanical(text, "x y", dissipation=drag), order=order)
    start = {"x": 1.5, "y": 0}

    def rate(t, z):
        return np.linalg.solve([[0.3, -1 - z[0] ** 2], [1 + z[0] ** 2, 0.3]], -z)

    measured = measured_order(scheme, by_scipy(rate, [1.5, 0], 3), h, initial=start, until=3)
    assert measured == pytest.approx(order, abs=0.3)
    runs = (scheme.solve(initial=start, h=each, until=3) for each in (h, h / 2))
    coarse, fine = (np.ptp(run["energy"] + run.work["energy"]) for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


def test_a_sliver_between_two_switches_is_no_singularity():
    push = {"q": "Heaviside(t - 1) - Heaviside(t - 1 - d)"}
    kicked = mechanical("p*q_t - (p^2 + q^2)/2", "q p", parameters={"d": 1}, forces=push)
    for d in (1e-4, 1e-7, 1e-12):
        run = ivs.solve(kicked, [], initial={"q": 1, "p": 0}, until=2, parameters={"d": d})
        assert run["q"][-1] == pytest.approx(np.cos(2) + np.cos(1 - d) - np.cos(1), abs=1e-14)


def test_a_hamiltonian_takes_damping_and_a_kink():
    well = mechanical("p*q_t - p^2/2 - abs(q)", "q p", dissipation="q_t^2/2")
    run = ivs.derive(well, order=8).solve(initial={"q": np.exp(-1), "p": 0}, h=0.15, until=1.5)
    # It arrives at q = 0 at t = 1, with the velocity 1/e − 1.
    assert run["p"][-1] == pytest.approx(1 + (np.exp(-1) - 2) * np.exp(-0.5), abs=1e-13)


def test_the_flow_itself_is_not_sought_as_a_symmetry():
    henon_heiles = "p*x_t + r*y_t - (p^2 + r^2 + x^2 + y^2)/2 - x^2*y + y^3/3"
    scheme = ivs.derive(mechanical(henon_heiles, "x y p r"))
    assert [each.name for each in scheme.symmetries] == ["energy"]
    names = [each.name for each in ivs.derive(VORTICES).symmetries]
    assert names == ["energy", "momentum x", "momentum y", "angular momentum"]


@pytest.mark.parametrize(
    ("text", "names", "keywords", "message"),
    [
        ("x*y_t + z^2", "x y z", {}, "degenerate.*in pairs"),
        ("x_t^2 + x*y_t - y^2", "x y", {}, "degenerate.*at most linear in y_t"),
        ("x*y_t + u*v_t", "x y u v", {"constraints": ["x = u"]}, "cannot take constraints"),
        ("x*y_t - x^2", "x y", {"forces": {"x": "sign(y_t)"}}, "may itself jump"),
    ],
)
def test_other_degenerate_lagrangians_are_refused(text, names, keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        ivs.derive(mechanical(text, names, **keywords))


def test_a_start_takes_one_point_within_the_domain():
    with pytest.raises(ivs.InputError, match="one point decides the next"):
        species(4).solve(points=[[0, 1, 1], [0.1, 1, 1]], steps=1)
    with pytest.raises(ivs.InputError, match="do not determine a step's curve"):
        species(4).lagrangian([[0, 1, 1], [0.1, 1, 1]])
    with pytest.raises(ivs.InputError, match="determine no velocity"):
        species(4).solve(initial={"x": 0, "y": 1}, h=0.1, steps=1)
    with pytest.raises(ivs.InputError, match="one end decides"):
        species(4).solve_between(start={"t": 0, "x": 1}, end={"t": 1}, steps=4)
