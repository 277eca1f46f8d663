"""Second-order Lagrangians: a start that moves with the group, and a mesh with no growing mode."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import ivs_core as ivs
from ivs_core.integrators.starts.series import SeriesStart
from ivs_core.testing.report import run_check
from ivs_core.testing.subject import subject_of
from reference import by_scipy, error_against

pytestmark = pytest.mark.filterwarnings("error")

SHEARS = [["1", "0"], ["0", "1"], ["0", "x"]]


def jet(*values):
    return dict(zip(["x", "u", "u_x", "u_xx", "u_xxx"], values, strict=True))


# The Lagrangian, a fourth generator, a start and an end.
THREE_POINT_FRAMES = {
    "equi-affine length": ("u_xx^(1/3)", ("x", "-u"), jet(1, -2, -1, 0.5, -0.75), 3),
    "a beam": ("u_xx^2", ("2*x", "3*u"), jet(0, 0, 0, 1, 1), 1),
    "another power": ("u_xx^(2/3)", ("2*x", "u"), jet(0, 0, 1, 1, 1), 1),
}


@cache
def group(name):
    return ivs.SymbolicAction.from_generators(["x", "u"], [*SHEARS, THREE_POINT_FRAMES[name][1]])


@cache
def scheme(name, mesh=None):
    return ivs.derive(
        ivs.Lagrangian(THREE_POINT_FRAMES[name][0], "x", ["u"]), group(name), mesh=mesh
    )


@cache
def rod():
    return ivs.derive(ivs.Lagrangian("u_xx^2/(1 + u_x^2)^(5/2)", "x", ["u"]), ivs.get_group("se2"))


@pytest.mark.parametrize("angle", [0.8, 1.2, 1.4, 1.5707, -1.5])
@pytest.mark.parametrize("h", [0.01, -0.05])
def test_a_turned_start_gives_the_turned_elastica(angle, h):
    def curve(a):
        secant = 1 / np.cos(a)
        start = jet(3 * a, -a, np.tan(a), secant**3, 3 * np.sin(a) * secant**5)
        points = rod().solve(initial=start, h=h, steps=round(4 / abs(h))).points
        return (points - points[0]) @ [1, 1j] * np.exp(-1j * a)

    assert curve(angle) == pytest.approx(curve(0), abs=1e-9)


@pytest.mark.parametrize("turn", [(0.3, 0.2, 0.4), (2, 0, 0), (0.5, 0.1, 1.5)])
def test_a_turned_start_gives_the_turned_curve_in_space(turn):
    problem = ivs.get_problem("space-elastica")
    x, *others = problem.scheme().coordinates

    def curve(matrix):
        # The derivatives of a curve by its arc length, and from them those by x.
        a, b, c = (matrix @ np.array([[1, 0, 0], [0, 1, 0], [-1, 0.3, 0.5]]).T).T
        first = a / a[0]
        second = (b - first * b[0]) / a[0] ** 2
        third = (c - first * c[0] - 3 * second * a[0] * b[0]) / a[0] ** 3
        start = {x: 0} | dict.fromkeys(others, 0)
        for k, derivative in enumerate((first, second, third), start=1):
            start |= {f"{name}_{x * k}": v for name, v in zip(others, derivative[1:], strict=True)}
        return problem.scheme().solve(initial=start, h=0.05, steps=40).points @ matrix

    matrix = Rotation.from_rotvec(turn).as_matrix()
    assert curve(matrix) == pytest.approx(curve(np.eye(3)), abs=1e-10)


def test_the_kit_catches_a_start_that_is_built_outside_the_frame(monkeypatch):
    def check():
        return run_check("starts_are_equivariant", subject_of("elastica", None, 25))

    assert check().status == "passed"
    monkeypatch.setattr(SeriesStart, "_normalized", lambda self, values, h: (values, h, []))
    assert "from the moved solution" in check().detail


@pytest.mark.parametrize("name", THREE_POINT_FRAMES)
@pytest.mark.parametrize("mesh", [None, "centred"])
def test_a_stable_mesh_converges_at_second_order(name, mesh):
    text, _, start, end = THREE_POINT_FRAMES[name]
    truth = by_scipy(ivs.Lagrangian(text, "x", ["u"]), start, end)
    assert scheme(name, mesh).mesh == (mesh or "free")
    for h in (0.04, 0.01, 0.001):
        run = scheme(name, mesh).solve(initial=start, h=h, until=end)
        assert error_against(truth, run) < h**2
        assert all(np.ptp(values) < 1e-10 for values in run.conserved.values())


def test_with_no_step_given():
    start = THREE_POINT_FRAMES["equi-affine length"][2]
    run = scheme("equi-affine length").solve(initial=start, until=3)
    assert run["u"][-1] == pytest.approx(-3.4641016151, abs=2e-6)


@pytest.mark.parametrize("name", ["equi-affine length", "a beam"])
@pytest.mark.parametrize("h", [0.04, 0.002])
def test_a_forced_mesh_that_is_unstable_is_reported(name, h):
    _, _, start, end = THREE_POINT_FRAMES[name]
    with pytest.raises((ivs.StepError, ivs.IVSWarning), match="mesh is unstable") as caught:
        scheme(name, "uniform").solve(initial=start, h=h, until=end)
    assert "smaller h" not in str(caught.value)


@pytest.mark.parametrize(
    ("width", "mesh"),
    [("(x[2] - x[0])/2", "centred"), ("sqrt((x[1] - x[0])*(x[2] - x[1]))", "free")],
)
def test_a_discrete_lagrangian_gets_the_mesh_that_suits_it(width, mesh):
    bend = "2*((u[2] - u[1])/(x[2] - x[1]) - (u[1] - u[0])/(x[1] - x[0]))/(x[2] - x[0])"
    own = ivs.StencilLagrangian(f"{width}*({bend})^(1/3)", "x", ["u"])
    derived = ivs.derive(own, group("equi-affine length"))
    run = derived.solve(initial=THREE_POINT_FRAMES["equi-affine length"][2], h=0.005, until=3)
    assert derived.mesh == mesh
    assert run["u"][-1] == pytest.approx(-3.4641016151, abs=1e-5)


def test_a_run_on_the_centred_mesh_is_saved_and_resumed(tmp_path):
    start, beam = THREE_POINT_FRAMES["a beam"][2], scheme("a beam", "centred")
    beam.solve(initial=start, h=0.01, until=0.5).save(tmp_path / "run.npz")
    saved = ivs.load(tmp_path / "run.npz")
    whole = beam.solve(initial=start, h=0.01, until=1)
    assert np.array_equal(beam.resume(saved, until=1).points, whole.points)
    assert saved([0.3]) == pytest.approx(whole([0.3]))


@pytest.mark.parametrize("name", ["equi-affine length", "a beam"])
def test_the_kit_has_a_run_for_a_group_with_no_problem(name):
    subject = subject_of(group(name), None, 5)
    checks = ("invariance", "conservation", "conservation_from_points", "solutions_are_equivariant")
    assert {run_check(check, subject).status for check in checks} == {"passed"}


def test_the_default_mesh_runs_far_and_from_a_sheared_start():
    for slope, end in ((0, 10), (30, -0.5)):
        run = scheme("a beam").solve(initial=jet(0, 0, slope, 1, 1), h=0.001, until=end)
        assert run["u"][-1] == pytest.approx(slope * end + end**2 / 2 + end**3 / 6, rel=1e-6)


def test_with_no_step_given_an_unstable_mesh_is_still_named():
    with pytest.raises(ivs.StepError, match="mesh is unstable"):
        scheme("a beam", "uniform").solve(initial=jet(0, 0, 0, 1, 1), until=1)


def test_a_tolerance_below_the_roundoff_of_a_start_is_reported():
    with pytest.warns(ivs.IVSWarning, match="does not hold.*round-off"):
        run = rod().solve(initial=jet(0, 0, 0, 1, 0), until=1, tol=1e-12)
    assert run.stats["error"] < 1e-6
