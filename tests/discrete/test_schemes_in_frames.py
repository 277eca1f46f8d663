"""Schemes in frames: numerical ones, found ones, and a user's own discrete Lagrangian."""

from functools import cache

import numpy as np
import pytest

import ivs_core as ivs
from reference import by_scipy, error_against, largest_drift, measured_order, mechanical

ELASTICA = "u_xx^2/(2*(1 + u_x^2)^(5/2)) + 4*sqrt(1 + u_x^2)"
JET = {"x": 3, "u": -2, "u_x": 0.3, "u_xx": 3, "u_xxx": 1}
CURVE = {"t": 0, "x": 0.3, "y": 1, "x_t": 1, "y_t": 0.4}


@cache
def awkward_euclidean_group():
    turn = "(p + p^3 + sin(p)/2)"
    return ivs.SymbolicAction(
        coordinates=["x", "u"],
        parameters={"a": 0, "b": 0, "p": 0},
        action=[f"x*cos{turn} - u*sin{turn} + a", f"x*sin{turn} + u*cos{turn} + b"],
        section=["x[0] = 0", "u[0] = 0", "u[1] = 0"],
    )


@pytest.mark.parametrize("frames", ["single", "mixed"])
def test_a_numerical_frame_gives_the_run_of_the_closed_one(frames):
    lagrangian, group = ivs.Lagrangian(ELASTICA, "x", ["u"]), awkward_euclidean_group()
    assert not ivs.moving_frame(group).closed
    numerical, closed = (
        ivs.derive(lagrangian, each, frames=frames).solve(initial=JET, h=0.01, steps=600)
        for each in (group, ivs.get_group("se2"))
    )
    assert (np.diff(closed["x"]) < 0).any()
    assert numerical.points == pytest.approx(closed.points, abs=1e-9)
    assert largest_drift(numerical) < 1e-10


@pytest.mark.parametrize(("order", "h"), [(2, 0.02), (6, 0.2)])
def test_a_numerical_frame_with_stages_and_zeta(order, h):
    lagrangian, start = (
        ivs.Lagrangian("sqrt(1 + u_x^2) + u", "x", ["u"]),
        {"x": 0, "u": 0, "u_x": 0},
    )
    solution = ivs.derive(lagrangian, awkward_euclidean_group(), order=order).solve(
        initial=start, h=h, steps=100
    )
    assert np.hypot(solution["x"], solution["u"] - 1) == pytest.approx(1, abs=1e-12)
    assert largest_drift(solution) < 1e-12


@cache
def half_plane(**options):
    lagrangian = mechanical("(x_t^2 + y_t^2)/(2*y^2)", "x y")
    return lagrangian, ivs.derive(lagrangian, **options)


@pytest.mark.parametrize(
    ("order", "h", "mesh"), [(2, 0.02, "uniform"), (4, 0.1, "uniform"), (4, 0.1, "2")]
)
@pytest.mark.parametrize("end", [2, -2])
def test_found_nonlinear_symmetries_are_kept(order, h, mesh, end):
    lagrangian, scheme = half_plane(order=order, mesh=mesh)
    truth = by_scipy(lagrangian, CURVE, end)
    assert measured_order(scheme, truth, h, initial=CURVE, until=end) == pytest.approx(
        order, abs=0.2
    )
    solution = scheme.solve(initial=CURVE, h=h, until=end)
    assert len(solution.conserved) == 4 and largest_drift(solution) < 1e-13


@pytest.mark.parametrize("order", [2, 6])
def test_an_invariant_adaptive_mesh_under_sl2(order):
    lagrangian = ivs.Lagrangian("3*u_x^2 - 3/u^2 + 2*u*u_x", "x", ["u"])
    scheme = ivs.derive(lagrangian, ivs.get_group("sl2"), order=order, mesh="2*u^2")
    solution = scheme.solve(initial={"x": 0, "u": 1, "u_x": 0}, h=0.05, until=4)
    assert solution["u"] == pytest.approx(np.hypot(1, solution["x"]), abs=1e-12)
    assert np.diff(np.arctan(solution["x"]))[:-1] == pytest.approx(0.1, rel=5e-3)


def test_a_symmetry_that_no_frame_can_keep_is_reported_as_approximate():
    scheme = ivs.derive(mechanical("(x_t^2 + y_t^2)/2 - g*y", "x y", parameters={"g": 2}))
    solution = scheme.solve(initial=CURVE, h=0.1, until=2)
    assert solution["y"] == pytest.approx(1 + 0.4 * solution["t"] - solution["t"] ** 2)
    assert {"energy", "momentum x"} <= solution.conserved.keys() < solution.first_integrals.keys()


def test_the_papers_plain_lagrangian_invariantizes_to_its_scheme():
    own = ivs.StencilLagrangian("(u[1] - u[0])^2/(x[1] - x[0]) - (x[1] - x[0])/u[0]^2", "x", ["u"])
    scheme = ivs.derive(own, ivs.get_group("sl2"), mesh="free")
    assert own([[0, 1], [0.1, 1.2]]) == pytest.approx(0.4 - 0.1)
    assert scheme.lagrangian([[0, 1], [0.1, 1.2]]) == pytest.approx(0.4 - 0.1 / 1.2)
    x = np.array([-1, -1 + 2 / 199])
    solution = scheme.solve(points=np.column_stack([x, np.hypot(1, x)]), steps=198)
    assert solution["x"][-1] == pytest.approx(0.22324, abs=1e-5)


def test_an_own_lagrangian_with_no_group_is_stepped_as_it_is():
    text = "(q[1] - q[0])^2/(2*(t[1] - t[0])) - (t[1] - t[0])*(q[0]^2 + q[1]^2)/4"
    solution = ivs.derive(ivs.StencilLagrangian(text, "t", ["q"])).solve(
        initial={"t": 0, "q": 1, "q_t": 0}, h=0.5, steps=40
    )
    assert solution["q"] == pytest.approx(
        np.cos(2 * np.arcsin(0.25) * np.arange(41)), abs=1e-13
    )  # Verlet


def test_a_stencil_of_four_points():
    third = "(u[3] - 3*u[2] + 3*u[1] - u[0])"
    own = ivs.StencilLagrangian(f"{third}^2/((x[3] - x[0])/3)^5", "x", ["u"])
    shifts = ivs.SymbolicAction(
        coordinates=["x", "u"], parameters={"a": 0, "b": 0}, action=["x + a", "u + b"]
    )
    x = 0.1 * np.arange(30)
    solution = ivs.derive(own, shifts).solve(points=np.column_stack([x, x**5 - x**2])[:6], steps=24)
    assert solution["u"] == pytest.approx(x**5 - x**2, abs=1e-8)
    assert solution.conserved["b"] == pytest.approx(2 * 120, rel=1e-8)


def test_unequal_starting_edges_warn():
    scheme = ivs.derive(ivs.Lagrangian(ELASTICA, "x", ["u"]), ivs.get_group("se2"))
    with pytest.warns(ivs.IVSWarning, match="space them equally"):
        scheme.solve(points=[[0, 0], [0.1, 0], [0.2, 0.001], [0.35, 0.004]], steps=1)


def test_generators_that_hold_a_parameter_pin_it():
    lagrangian = mechanical("(x_t^2 + y_t^2)/(R^2 - x^2 - y^2)^2", "x y", parameters={"R": 2})
    scheme = ivs.derive(lagrangian, order=4)
    solution = scheme.solve(initial=CURVE, h=0.05, until=1)
    assert len(solution.conserved) == 4 and largest_drift(solution) < 1e-12
    assert error_against(by_scipy(lagrangian, CURVE, 1), solution) < 1e-6
    with pytest.raises(ivs.InputError, match="only with R = 2"):
        scheme.solve(initial=CURVE, h=0.05, until=1, parameters={"R": 3})


@pytest.mark.parametrize("size", [1e-9, 1e11])
def test_a_numerical_frame_in_other_units(size):
    lagrangian = ivs.Lagrangian("sqrt(1 + u_x^2) + u/R", "x", ["u"], parameters={"R": size})
    scheme = ivs.derive(lagrangian, awkward_euclidean_group(), order=4)
    solution = scheme.solve(initial={"x": 0, "u": 0, "u_x": 0}, h=size / 20, steps=100)
    angle = 100 * 2 * np.arcsin(1 / 40)
    assert solution.points[-1] / size == pytest.approx([np.sin(angle), 1 - np.cos(angle)], abs=1e-6)


@pytest.mark.filterwarnings("ignore:The steps do not resolve")
def test_a_coarse_run_takes_the_same_branch_wherever_it_lies():
    scheme, random = ivs.get_problem("elastica").scheme(), np.random.default_rng(0)

    def run(start):
        try:
            points = scheme.solve(points=np.column_stack([start.real, start.imag]), steps=10).points
        except ivs.StepError as error:
            points = error.solution.points
        return points @ [1, 1j]

    for _ in range(80):
        start = np.cumsum([0, *(0.11 * np.exp(1j * np.cumsum(random.uniform(-0.06, 0.06, 3))))])
        turn = np.exp(1j * random.uniform(-np.pi, np.pi))
        assert run(turn * start + 2) == pytest.approx(turn * run(start) + 2, abs=1e-7)


def test_a_coarse_geodesic_takes_the_short_root_at_every_step():
    run = ivs.get_problem("geodesic").solve(h=0.4, until=8)
    x, y = run["x"], run["y"]
    distances = np.arccosh(1 + (np.diff(x) ** 2 + np.diff(y) ** 2) / (2 * y[1:] * y[:-1]))
    # In the frame L is 2·tanh²(d/2)/h, and its derivative by d is the unit speed.
    assert distances == pytest.approx(2 * np.arctanh(sorted(np.roots([-1, 0, 1, -0.2]))[1]))


def test_quantities_on_a_run_that_landed():
    problem = ivs.get_problem("elastica")
    landed = problem.solve(until=0.9)
    for values in problem.scheme("frozen-multiplier").conserved_on(landed).values():
        assert len(values) == len(landed.points) and np.ptp(values) < 1e-8


def test_a_frame_that_nobody_asked_for_gives_way_outside_its_chart(tmp_path):
    lagrangian = mechanical("(x_t^2 - y_t^2)/y^2", "x y")
    # One start is timelike and one spacelike. The light-like one has no frame on either side.
    starts = [CURVE, CURVE | {"x_t": 0.1}, CURVE | {"x_t": CURVE["y_t"]}]
    scheme = ivs.derive(lagrangian, order=4)
    with pytest.warns(ivs.IVSWarning, match="uses no frame"):
        runs = scheme.solve_many([{"initial": start} for start in starts], h=0.01, until=0.3)
    assert sorted(len(run.conserved) for run in runs) == [3, 4, 4]
    for start, run in zip(starts, runs, strict=True):
        run.save(tmp_path / "run.npz")
        saved, truth = ivs.load(tmp_path / "run.npz"), by_scipy(lagrangian, start, 0.5)
        assert error_against(truth, scheme.resume(saved, until=0.5)) < 1e-8
        assert saved(0.123)[1:] == pytest.approx(truth(0.123)[:2])


def test_a_run_does_not_cross_the_singular_set_of_its_frame():
    lagrangian = ivs.Lagrangian("x^2*(u_x^2/2 - u^6/6)", "x", ["u"])
    scaling, start = [["x", "-u/2"]], {"x": 1, "u": 0.5, "u_x": -1}
    by_u = ivs.SymbolicAction.from_generators(["x", "u"], scaling, section=["sqrt(u[0]^2) = 1"])
    with pytest.raises(ivs.StepError, match="cross-section is singular"):
        ivs.derive(lagrangian, by_u).solve(initial=start, h=0.01, until=4)
    by_x = ivs.SymbolicAction.from_generators(["x", "u"], scaling, section=["x[0] = 1"])
    solution = ivs.derive(lagrangian, by_x).solve(initial=start, h=0.01, until=4)
    assert error_against(by_scipy(lagrangian, start, 4), solution) < 1e-4
