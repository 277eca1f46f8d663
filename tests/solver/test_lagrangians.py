"""Lagrangians of many kinds against SciPy, with their measured orders."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import ivs_core as ivs
from reference import by_scipy, error_against, largest_drift, measured_order, mechanical

PLANE = {"t": 0, "x": 0.8, "y": 0.3, "x_t": -0.2, "y_t": 0.5}
LINE = {"t": 0.5, "q": 0.7, "q_t": 0.3}
FIRST_ORDER = {
    "mass depends on position": (
        "((2 + cos(y))*x_t^2 + x_t*y_t*sin(x) + y_t^2)/2 - x^2 - y^2",
        "x y",
    ),
    "linear in velocity": ("(x_t^2 + y_t^2)/2 + (1 + x^2 + y^2)*(x*y_t - y*x_t)/3", "x y"),
    "no diagonal mass": ("x_t*y_t - x*y - (x*y)^2", "x y"),
    "explicit time": ("exp(t/3)*(q_t^2/2 - q^4) + q*cos(2*t)", "q"),
    "forced": ("q_t^2/2 + q*cos(3*t) + q_t^4/20", "q"),
    "relativistic": ("-sqrt(1 - x_t^2 - y_t^2) - (x^2 + y^2)", "x y"),
    "negative factor": ("-1e-20*(q_t^2/2 + 3*cos(q))", "q"),
    "many functions": (
        "cosh(q_t) - log(1 + q^2) - atan(q)^2 - erf(q) - (2 + q)^(4/3)/9 + tanh(q)",
        "q",
    ),
}
# Order 2 meets these in "explicit time", and in the tests of the monopole and of Poincaré's group.
WITH_STAGES_ONLY = "forced", "linear in velocity", "relativistic"


@pytest.mark.parametrize(
    ("name", "order", "h"),
    [(name, 2, 0.02) for name in FIRST_ORDER if name not in WITH_STAGES_ONLY]
    + [(name, 6, 0.2) for name in FIRST_ORDER],
)
def test_first_order_lagrangians(name, order, h):
    text, names = FIRST_ORDER[name]
    lagrangian, start = mechanical(text, names), LINE if names == "q" else PLANE
    scheme, truth = ivs.derive(lagrangian, order=order), by_scipy(lagrangian, start, 3.03)
    assert measured_order(scheme, truth, h, initial=start, until=3.03) == pytest.approx(
        order, abs=0.4
    )
    solution = scheme.solve(initial=start, h=h / 2, until=3.03)
    velocities = truth(solution["t"])[len(names.split()) :]
    computed = [solution[f"{each}_t"] for each in names.split()]
    assert np.abs(computed - velocities).max() < 20 * error_against(truth, solution)
    assert all(np.ptp(values) < 1e-13 for values in solution.conserved.values())


@pytest.mark.parametrize(("order", "h"), [(10, 0.6), (12, 0.8), (14, 0.9), (16, 1.0)])
def test_the_highest_orders_on_an_oscillator(order, h):
    scheme = ivs.derive(mechanical("q_t^2/2 - 32*q^2", "q"), order=order)
    ends = [
        scheme.solve(initial={"t": 0, "q": 0, "q_t": 8}, h=s, until=360) for s in (h / 2, h / 4)
    ]
    coarse, fine = (np.abs(end["q"] - np.sin(8 * end["t"])).max() for end in ends)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.5)


CONSTRAINED = {
    "sphere": (
        ("(x_t^2 + y_t^2 + z_t^2)/2 - z", "x y z", ["x^2 + y^2 + z^2 - 1"]),
        {"x": 0.6, "y": 0, "z": -0.8, "x_t": 0.4, "y_t": 1, "z_t": 0.3},
    ),
    "moving pivot": (
        ("(x_t^2 + y_t^2)/2 - y", "x y", ["(x - sin(t)/2)^2 + y^2 - 1"]),
        {"x": 0, "y": -1, "x_t": 1, "y_t": 0},
    ),
    "two, one of them flat": (
        ("(x_t^2 + y_t^2 + z_t^2)/2 - z - y", "x y z", ["z", "y - x^2"]),
        {"x": 1, "y": 1, "z": 0, "x_t": 0, "y_t": 0, "z_t": 0},
    ),
}


@pytest.mark.parametrize(
    ("name", "order", "h", "mesh"),
    [(name, 2, 0.02, "uniform") for name in CONSTRAINED]
    + [("moving pivot", 4, 0.1, "uniform")]
    + [(name, 6, 0.1, "1 + (x^2 + y^2)/4") for name in CONSTRAINED],
)
def test_constraints_keep_the_order(name, order, h, mesh):
    (text, names, constraints), start = CONSTRAINED[name]
    lagrangian, start = mechanical(text, names, constraints=constraints), {"t": 0, **start}
    scheme, truth = ivs.derive(lagrangian, order=order, mesh=mesh), by_scipy(lagrangian, start, 3)
    assert measured_order(scheme, truth, h, initial=start, until=3) == pytest.approx(order, abs=0.5)
    solution = scheme.solve(initial=start, h=h, until=3)
    for constraint in lagrangian.constraints:
        at = [
            constraint.subs(zip(lagrangian.jets.coordinates, p, strict=True))
            for p in solution.points[::7]
        ]
        assert max(map(abs, at)) < 1e-14


def test_constraint_multiplier_is_the_tension():
    lagrangian = mechanical("(x_t^2 + y_t^2)/2 - 2*y", "x y", constraints=["x^2 + y^2 - 1"])
    start = {"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 0}
    solution = ivs.derive(lagrangian, order=6).solve(initial=start, h=0.02, until=2)
    # From rest at the side the tension is 3g·depth, and the force is λ·2r.
    assert solution.multipliers["constraint 1"] == pytest.approx(3 * solution["y"], abs=1e-9)


SECOND_ORDER = {
    "beam": "u_xx^2/2 - u^2/2",
    "all orders mixed": "(1 + u^2 + u_x/3)*u_xx^2/2 + x*u_x^2 - cos(u)",
    "singular when straight": "(-u_xx)^(1/3)",
    "elastica as a graph": "u_xx^2/(2*(1 + u_x^2)^(5/2))",
}
JET = {"x": 0.2, "u": 0.5, "u_x": 0.2, "u_xx": -0.4, "u_xxx": 0.3}


@cache
def graph_scheme(text, group=None, **options):
    lagrangian = ivs.Lagrangian(text, "x", ["u"])
    return lagrangian, ivs.derive(lagrangian, group and ivs.get_group(group), **options)


def assert_second_order(scheme, truth, end):
    # The start adds a term in h³, so the ratio of two errors settles late.
    for h in (1e-2, 2e-3, 4e-4):
        assert (
            error_against(truth, scheme.solve(initial=JET, h=h, until=end, every=7)) < 0.25 * h**2
        )


@pytest.mark.parametrize("name", SECOND_ORDER)
@pytest.mark.parametrize("end", [1.303, -0.5])
def test_second_order_lagrangians_start_from_derivatives(name, end):
    lagrangian, scheme = graph_scheme(SECOND_ORDER[name])
    truth = by_scipy(lagrangian, JET, end)
    assert_second_order(scheme, truth, end)
    solution = scheme.solve(initial=JET, h=0.002, until=end)
    assert solution["x"][-1] == end
    for k, column in enumerate(["u_x", "u_xx", "u_xxx"], start=1):
        assert solution[column] == pytest.approx(truth(solution["x"])[k], abs=1e-3)
    assert all(np.ptp(values) < 1e-12 for values in solution.conserved.values())


@pytest.mark.parametrize("frames", ["single", "mixed"])
@pytest.mark.parametrize(
    "text",
    [
        "u_xx^2/(2*(1 + u_x^2)^(5/2)) + sqrt(1 + u_x^2)",
        "u_xx^2/(1 + u_x^2)^(5/2) + u_xx^4/(1 + u_x^2)^(11/2) + u/2",
    ],
)
@pytest.mark.parametrize("end", [1.3, -0.5])
def test_euclidean_lagrangians_in_both_kinds_of_frame(text, frames, end):
    lagrangian, scheme = graph_scheme(text, "se2", frames=frames)
    if end < 0 and "u/2" in text:
        with pytest.raises(ivs.InputError, match="cannot run toward smaller x"):
            scheme.solve(initial=JET, h=0.01, until=end)
        return
    truth = by_scipy(lagrangian, JET, end)
    assert_second_order(scheme, truth, end)
    solution = scheme.solve(initial=JET, h=0.002, until=end)
    assert largest_drift(solution) < 3e-12  # The last bits of h move it from 3e-13 to 1.4e-12.
    for name, values in solution.first_integrals.items():
        assert values == pytest.approx(solution.conserved[name], abs=1e-3)


def test_length_plus_area_gives_a_whole_circle():
    lagrangian = ivs.Lagrangian("sqrt(1 + u_x^2) + u", "x", ["u"])
    scheme = ivs.derive(lagrangian, ivs.get_group("se2"), order=4)
    solution = scheme.solve(initial={"x": 0, "u": 0, "u_x": 0}, h=0.1, steps=100)
    assert np.hypot(solution["x"], solution["u"] - 1) == pytest.approx(1, abs=1e-13)
    assert solution["u"].max() > 1.99
    with pytest.raises(ivs.IVSError, match="turns back in x"):
        solution["u_x"]
    assert "exact" in solution.summary()


def test_a_chain_of_thirty_masses_follows_its_normal_mode():
    names = [f"q{i}" for i in range(1, 31)]
    ends = ["0", *names, "0"]
    text = " + ".join(f"{q}_t^2" for q in names) + "".join(
        f" - ({a} - {b})^2" for a, b in pairwise(ends)
    )
    shape = np.sin(3 * np.pi * np.arange(1, 31) / 31)
    start = {"t": 0, **dict(zip(names, shape, strict=True)), **{f"{q}_t": 0 for q in names}}
    solution = ivs.derive(mechanical(text, " ".join(names)), [], order=8).solve(
        initial=start, h=0.3, until=50
    )
    expected = np.outer(np.cos(2 * np.sin(3 * np.pi / 62) * solution["t"]), shape)
    assert solution.points[:, 1:] == pytest.approx(expected, abs=1e-12)


def test_a_stiff_step_falls_back_on_newton():
    scheme = ivs.derive(mechanical("q_t^2/2 - 1e6*q^2/2", "q"))
    with pytest.warns(ivs.IVSWarning, match="do not resolve"):
        solution = scheme.solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.1, steps=200)
    turn = 2 * np.arctan(1e3 * 0.1 / 2)  # of the midpoint rule, in a step
    assert solution["q"] == pytest.approx(np.cos(turn * np.arange(201)), abs=1e-10)


def test_a_diverging_iteration_is_never_taken_for_a_root():
    scheme = ivs.get_problem("double-pendulum").scheme(order=16)
    start = {"t": 0, "q1": 0.8, "q2": 0.5, "q1_t": 0, "q2_t": 0}
    long, short = (scheme.solve(initial=start, h=h, until=60).points[-1] for h in (0.3, 0.05))
    assert long == pytest.approx(short, abs=1e-3)


def test_rest_at_the_origin_is_not_singular():
    scheme = ivs.derive(mechanical("(x_t^2 + y_t^2)/2 - (x^2 + y^2)^2", "x y"), order=6)
    solution = scheme.solve(initial=dict.fromkeys(PLANE, 0), h=0.1, steps=5)
    assert "angular momentum" in solution.conserved
    assert not solution.points[:, 1:].any() and not solution["x_t"].any()


@cache
def kepler_with_units(constraints=False, **options):
    lagrangian = mechanical(
        "m*(x_t^2 + y_t^2)/2 + m*k/sqrt(x^2 + y^2)",
        "x y",
        parameters={"m": 1, "k": 1, "a": 1},
        constraints=["x^2/4 + y^2 - a^2/4"] * constraints,
    )
    return ivs.derive(lagrangian, **options)


@pytest.mark.parametrize(
    ("length", "time", "mass", "epoch"),
    [(1e-9, 1e-15, 9e-31, 0), (1.5e11, 5e6, 6e24, 0), (1, 1, 1, 1e9)],
)
@pytest.mark.parametrize(
    "options",
    [
        {"order": 8},
        {"mesh": "free"},
        {"order": 4, "mesh": "((x^2 + y^2)/a^2)^0.75"},
        {"constraints": True},
    ],
    ids=str,
)
def test_units_do_not_matter(length, time, mass, epoch, options):
    scheme = kepler_with_units(**options)

    def run(length, time, mass, epoch):
        start = {"t": epoch, "x": length, "y": 0, "x_t": 0, "y_t": 0.9 * length / time}
        values = {"m": mass, "k": length**3 / time**2, "a": length}
        solution = scheme.solve(
            initial=start, h=time / 32, until=epoch + 10.25 * time, parameters=values
        )
        return np.column_stack([solution.points[:, 1:] / length, solution["x_t"] * time / length])

    # A free mesh's steps are conditioned like 1/h².
    tolerance = 1e-8 if options.get("mesh") == "free" else 1e-11
    assert run(length, time, mass, epoch) == pytest.approx(run(1, 1, 1, 0), abs=tolerance)


@pytest.mark.parametrize("well", ["1/cosh(q)^2", "1 - tanh(q)^2"])
def test_a_bounded_potential_does_not_overflow_far_away(well):
    scheme = ivs.derive(mechanical(f"q_t^2/2 + {well}", "q"), order=8)
    solution = scheme.solve(initial={"t": 0, "q": 0, "q_t": 3}, h=0.05, until=400)
    assert solution["q"][-1] > 1000 and solution["q_t"][-1] == pytest.approx(np.sqrt(7))
