"""Curves between two ends against closed forms, tables and other solvers."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

import ivs_core as ivs
from curves import ELASTICAS, elastica
from two_ends import (
    ARC,
    CLAMP,
    SUPPORTS,
    TIPS,
    ZERO_ENDS,
    bratu,
    cantilever,
    chain,
    graph,
    oscillator,
    rod,
    sphere,
)

pytestmark = pytest.mark.filterwarnings("error::ivs_core.IVSWarning")


def close(found, expected, tolerance=1e-10):
    return np.abs(np.subtract(found, expected)).max() <= tolerance


@pytest.mark.parametrize("load", TIPS)
def test_the_cantilever_converges_from_nothing(load):
    sol = cantilever(load, steps=8)
    assert close(sol.points[-1], TIPS[load], 1e-12) and sol.index == 0
    assert close(sol.lengths, np.linspace(0, 1, 9), 1e-15)
    forces = sol.first_integrals
    assert close(forces["momentum_x"], 0) and close(forces["momentum_u"], load)
    assert close(forces["angular_momentum"], load * TIPS[load][0])
    assert close(sol["u_xx"][[0, -1]], [load * TIPS[load][0], 0], 1e-8)


def test_a_huge_load_pulls_the_rod_straight_without_loops():
    sol = cantilever(1000, tol=1e-10)
    assert close(sol.points[-1], [np.sqrt(2e-3), 1 - (2 - np.sqrt(2)) / np.sqrt(1000)])


@pytest.mark.parametrize(("stiffness", "length"), [(2e9, 30), (1e-26, 1e-7), (1e30, 1e11)])
def test_units_do_not_matter(stiffness, length):
    bending = ivs.Lagrangian(f"B*({ELASTICAS['plane'].lagrangian.expression})", "x", "u", {"B": 1})
    scheme = ivs.derive(bending, ivs.get_group("se2"), order=16)
    sol = scheme.solve_between(
        start=CLAMP,
        end={},
        length=length,
        end_cost="-P*u",
        parameters={"B": stiffness, "P": 10 * stiffness / length**2},
    )
    assert close(sol.points[-1] / length, TIPS[10]) and sol.index == 0
    end = CLAMP | {"x": 0.8 * length}
    sol = scheme.solve_between(start=CLAMP, end=end, length=length, parameters={"B": stiffness})
    assert close(sol.along(length / 2) / length, [0.4, 0.26631859], 1e-8) and sol.index == 0


@pytest.mark.parametrize("order", [2, 4])
def test_the_order_and_the_estimate_are_right(order):
    found = [cantilever(1, order=order, steps=steps) for steps in (10, 20)]
    coarse, fine = (np.hypot(*(each.points[-1] - TIPS[1])) for each in found)
    assert abs(np.log2(coarse / fine) - order) < 0.1
    assert 0.9 < found[1].stats["error"] / fine < 1.3


def test_many_steps_keep_their_digits():
    assert close(cantilever(10, order=4, steps=5000).points[-1], TIPS[10], 1e-12)


def test_a_space_rod_bends_in_the_plane_of_its_load():
    start = {"x": 0, "u": 0, "v": 0, "tangent": (1, 0, 0)}
    sol = elastica("space").solve_between(
        start=start, end={}, length=1, end_cost="-6*u - 8*v", tol=1e-10
    )
    x, deflection = TIPS[10]
    assert close(sol.points[-1], [x, 0.6 * deflection, 0.8 * deflection]) and sol.index == 0


@pytest.mark.parametrize("span", [0.99, 0.5, 0.1])
def test_a_pinned_rod_bulges_as_euler_found(span):
    m = brentq(lambda m: 2 * ellipe(m) / ellipk(m) - 1 - span, 0, 0.9, xtol=1e-16)
    sol = rod().solve_between(start={"x": 0, "u": 0}, end={"x": span, "u": 0}, length=1, steps=8)
    assert close(sol.points[4], [span / 2, np.sqrt(m) / ellipk(m)]) and sol.index == 0
    assert close(sol.conserved["momentum_x"], -4 * ellipk(m) ** 2, 1e-9)


def test_a_tangent_may_point_back():
    sol = rod().solve_between(start=CLAMP, end={"tangent": (-1, 0)}, length=np.pi, steps=4)
    assert close(np.abs(sol.points[-1]), [0, 2]) and close(sol.action, np.pi / 2)


def test_a_guess_selects_among_bratus_solutions():
    low = bratu().solve_between(**ZERO_ENDS)
    assert close(low(0.5)[1], 0.140539214400, 1e-12) and low.index == 0
    high = bratu().solve_between(**ZERO_ENDS, guess={"u": "16*x*(1 - x)"})
    for guess in (high, high.at([0, 0.3, 0.6, 1]), [[1, 0], [0.5, 4], [0, 0]]):
        again = bratu().solve_between(**ZERO_ENDS, guess=guess, steps=10)
        assert close(again(0.5)[1], 4.091467246189, 1e-12) and again.index == 1


@pytest.mark.parametrize(
    ("load", "guess", "index"),
    [(2.46, None, 0), (2.47, None, 1), (30, "0", 2), (3, "x^2/100", 0), (30, "sin(2.4*x)^2/9", 1)],
)
def test_a_pushed_rod_stays_straight_unless_the_guess_is_bent(load, guess, index):
    sol = cantilever(load, "load*x", steps=8, guess=guess and {"u": guess})
    assert sol.index == index
    assert (np.abs(sol["u"]).max() > 0.1) == (guess not in (None, "0"))


@pytest.mark.parametrize(("length", "guess"), [(3, None), (3, {"u": "x^2 - 1"}), (2.001, None)])
def test_the_chain_is_a_catenary(length, guess):
    a = brentq(lambda a: 2 * a * np.sinh(1 / a) - length, 0.1, 100, xtol=1e-16)
    sol = chain().solve_between(**SUPPORTS, integrals={ARC: length}, guess=guess, steps=20)
    assert close(sol["u"], a * (np.cosh(sol["x"] / a) - np.cosh(1 / a))) and sol.index == 0
    assert close(sol.multipliers["integral 1"], a * np.cosh(1 / a), 1e-9)
    assert close(sol.action, a + a**2 * np.sinh(2 / a) / 2 - length * a * np.cosh(1 / a), 1e-9)


def test_didos_curve_overhangs_under_a_group_with_rotations():
    path = ivs.derive(ivs.Lagrangian(ARC, "x", "u"), ivs.get_group("se2"), order=8)
    sol = path.solve_between(**SUPPORTS, integrals={"u": 1.5 * np.pi + 1}, tol=1e-11)
    assert close(np.hypot(sol["x"], sol["u"] - 1), np.sqrt(2)) and sol.index == 0
    assert close(sol.action, 1.5 * np.pi * np.sqrt(2))


def test_a_rod_buckles_under_its_own_weight():
    """Greenhill's column, which does so at 7.837. The weight is a multiplier of its height."""
    sol = rod().solve_between(start=CLAMP, end={}, length=1, integrals={f"x*{ARC}": 0.49999})
    assert abs(sol.multipliers["integral 1"][0] - 7.83735) < 1e-3
    assert list(sol.conserved) == ["momentum_u"]


def test_a_pinned_beam_has_no_moment_at_its_ends():
    sol = graph("u_xx^2/2 - 2*u", 8).solve_between(**ZERO_ENDS, steps=4)
    assert close(sol(0.5)[1], 5 / 192, 1e-15) and close(sol["u_xx"][[0, -1]], 0, 1e-14)


def test_the_least_jerk_is_a_quintic():
    rest = {"u_x": 0, "u_xx": 0}
    sol = graph("u_xxx^2/2", 8).solve_between(
        start={"x": 0, "u": 0} | rest, end={"x": 1, "u": 1} | rest, steps=5
    )
    x = sol["x"]
    assert close(sol["u"], x**3 * (10 - 15 * x + 6 * x**2), 1e-14) and close(sol.action, 360)


# At 2.5π, nodes lie on the conjugate points of the elimination that counts the index.
@pytest.mark.parametrize("end", [1, 3.14, 3.15, 2.5 * np.pi, 10, 25, -7])
def test_the_index_counts_conjugate_points(end):
    sol = oscillator().solve_between(start={"x": 0, "u": 0}, end={"x": end, "u": 1}, steps=15)
    assert sol.index == abs(end) // np.pi
    assert close(sol["u"] * np.sin(end), np.sin(sol["x"]))
    assert close(sol.action, 0.5 / np.tan(abs(end)), 1e-7)


def test_the_steps_are_those_of_solve():
    scheme = graph("u_x^2/2 + cos(u)", 4)
    run = scheme.solve(initial={"x": 0, "u": 1, "u_x": 0.3}, h=0.25, steps=8)
    sol = scheme.solve_between(start={"x": 0, "u": 1}, end={"x": 2, "u": run["u"][-1]}, steps=8)
    assert close(sol.points, run.points, 1e-14) and close(sol["u_x"], run["u_x"], 1e-14)


def test_a_free_end_time_balances_its_cost():
    free = graph("u_x^2/2", 4)
    sol = free.solve_between(start={"x": 0, "u": 0}, end={"u": 3000}, end_cost="2*x", steps=4)
    assert close(sol.points[-1], [1500, 3000]) and close(sol.action, 6000, 1e-9)


def test_a_transfer_of_half_a_turn_goes_round_the_centre():
    kepler = ivs.derive(ivs.get_problem("kepler").lagrangian, order=16)
    ends = {"start": {"t": 0, "x": 1, "y": 0}, "end": {"t": np.pi * 1.25**1.5, "x": -1.5, "y": 0}}
    sol = kepler.solve_between(**ends)
    assert close([sol["x_t"][0], abs(sol["y_t"][0])], [0, np.sqrt(1.2)])  # Hohmann's
    with pytest.warns(ivs.IVSWarning, match="meets a singularity"):
        kepler.solve_between(**ends, guess={"y": "0"}, tol=1e-8)


@pytest.mark.parametrize(("angle", "index"), [(2.5, 0), (4, 1)])
def test_a_great_circle_is_shortest_up_to_the_antipode(angle, index):
    guess = {"x": "cos(4*t)", "y": "0.6*sin(4*t)", "z": "0.8*sin(4*t)"} if index else None
    end = {"t": 1, "x": np.cos(angle), "y": 0.6 * np.sin(angle), "z": 0.8 * np.sin(angle)}
    sol = sphere().solve_between(start={"t": 0, "x": 1, "y": 0, "z": 0}, end=end, guess=guess)
    assert close(sol["x"], np.cos(angle * sol["t"])) and sol.index == index
    assert close(sol.multipliers["constraint 1"], -(angle**2) / 2, 1e-7)
    assert all(np.ptp(each) < 1e-13 for each in sol.conserved.values())


def test_an_end_may_slide_on_a_constraint():
    sol = sphere().solve_between(start={"t": 0, "x": 0.6, "y": 0, "z": 0.8}, end={"t": 1, "z": 0})
    assert close(sol.points[-1], [1, 1, 0, 0])


@pytest.mark.parametrize("width", [1e-2, 1e-5])
def test_a_tolerance_finds_boundary_layers(width):
    stiff = graph("w^2*u_x^2/2 + u^2/2", w=1)
    ends = {"start": {"x": 0, "u": 1}, "end": {"x": 1, "u": 1}}
    sol = stiff.solve_between(**ends, tol=1e-9, parameters={"w": width})
    x = np.concatenate([sol["x"], np.linspace(0, 30 * width, 40), np.linspace(0, 1, 40)])
    assert close(sol(x)[:, 1], np.exp(-x / width) + np.exp((x - 1) / width), 1e-9)
    assert sol.stats["error"] < 1e-9 and sol.stats["steps"] < 20 / np.sqrt(width)


def cycloid(x):
    angle = brentq(lambda angle: angle - np.sin(angle) - x, 0, 7, xtol=1e-16)
    return 1 - np.cos(angle)


@pytest.mark.parametrize("is_backward", [False, True])
def test_the_brachistochrone_is_a_cycloid(is_backward):
    ends = [{"x": 0, "u": 0}, {"x": 4 - np.sin(4), "u": 1 - np.cos(4)}]
    start, end = ends[::-1] if is_backward else ends
    sol = graph("sqrt((1 + u_x^2)/u)").solve_between(start=start, end=end)
    x = np.linspace(0.1, 4.7, 9)
    assert close(sol(x)[:, 1], list(map(cycloid, x)), 1e-9)
    assert close(sol["u"], list(map(cycloid, sol["x"])), 1e-6)
    assert close(sol.action, 4 * np.sqrt(2), 1e-8) and sol.index == 0
    assert np.isnan(sol["u_x"]).sum() == 1


def test_equal_steps_from_a_singular_end_are_overruled():
    slide = graph("sqrt((1 + u_x^2)/u)")
    with pytest.warns(ivs.IVSWarning, match="singular at an end"):
        sol = slide.solve_between(start={"x": 0, "u": 0}, end={"x": np.pi, "u": 2}, steps=50)
    assert close(sol(1)[1], cycloid(1), 1e-9)


def test_a_start_beside_the_singularity_makes_no_drop():
    start = {"x": 0.01 - np.sin(0.01), "u": 1 - np.cos(0.01)}
    sol = graph("sqrt((1 + u_x^2)/u)").solve_between(start=start, end={"x": np.pi, "u": 2})
    assert close(sol["u"], list(map(cycloid, sol["x"])), 1e-8)
    assert close(sol.action, (np.pi - 0.01) * np.sqrt(2), 1e-8) and sol.index == 0


@pytest.mark.parametrize("steps", [None, 12])
def test_the_index_of_a_symmetric_curve(steps):
    """Its slope is a Jacobi field that vanishes on the middle node."""
    clamps = {"start": CLAMP, "end": CLAMP | {"x": 1}, "steps": steps}
    assert not any(rod().solve_between(**clamps, length=k).index for k in (1.05, 1.08, 1.19))
    for mode in range(1, 5):
        sol = graph("u_x^2/2").solve_between(
            **ZERO_ENDS, integrals={"u^2": 1}, guess={"u": f"sin({mode}*pi*x)"}, steps=steps
        )
        assert sol.index == mode - 1 and close(sol.action, (mode * np.pi) ** 2 / 2, 1e-8)


def test_exact_points_leave_no_wrong_index_or_action():
    loaded = graph("u_x^2/2 - k*u^2/2 - f*u", 2, k=0, f=0)
    assert loaded.solve_between(**ZERO_ENDS, parameters={"k": 1000}).index == 10
    assert close(loaded.solve_between(**ZERO_ENDS, parameters={"f": 2}).action, -1 / 6)


@pytest.mark.parametrize("end", [1, 1.3])
def test_a_thin_interface_refracts_as_snell_found(end):
    def integral(power, invariant):
        def integrand(x):
            n = 1.25 + 0.25 * np.tanh(1e4 * x)
            return n**power / np.sqrt(n**2 - invariant**2)

        return quad(integrand, -1, end, points=[-2e-3, 0, 2e-3], epsabs=1e-12)[0]

    invariant = brentq(lambda c: c * integral(0, c) - 2, 0.1, 0.99, xtol=1e-14)
    sol = graph(f"(1.25 + 0.25*tanh(10000*x))*{ARC}", 8).solve_between(
        start={"x": -1, "u": 0}, end={"x": end, "u": 2}
    )
    assert close(sol(-0.5)[1], 0.5 * invariant / np.sqrt(1 - invariant**2), 2e-8)
    assert close(sol.action, integral(2, invariant), 1e-8)


def test_a_curve_may_vanish_at_every_node():
    sol = graph("u_x^2/2 - (8*pi)^2*sin(8*pi*x)*u").solve_between(**ZERO_ENDS, steps=8)
    assert close(sol(0.3)[1], np.sin(2.4 * np.pi))


def test_a_descent_into_a_pole_does_not_count():
    globe = ivs.Lagrangian("(b_t^2 + sin(b)^2*a_t^2)/2", "t", ["a", "b"])
    sol = ivs.derive(globe, [], order=4).solve_between(
        start={"t": 0, "a": 0, "b": 1.2}, end={"t": 1, "a": 4, "b": 1.5}
    )
    short = np.arccos(np.cos(1.2) * np.cos(1.5) + np.sin(1.2) * np.sin(1.5) * np.cos(4))
    assert close(sol.action, (2 * np.pi - short) ** 2 / 2, 1e-8) and sol.index == 1


def test_a_narrow_load_is_not_missed():
    loaded = ivs.Lagrangian("u_x^2/2 - u*exp(-(3000*(x - 0.37))^2)*3000/sqrt(pi)", "x", "u")
    string = ivs.derive(loaded, [], order=8)
    assert close(string.solve_between(**ZERO_ENDS)(0.2)[1], 0.2 * 0.63, 1e-8)
