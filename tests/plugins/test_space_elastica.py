"""The elastica under SE(3)."""

from functools import cache

import numpy as np
import pytest
import sympy
from scipy.spatial.transform import Rotation

import ivs_core as ivs

problem = cache(ivs.get_problem)
TILT = Rotation.from_rotvec([0.4, -0.7, 1.1]).as_matrix()


def helix():
    return problem("space-elastica")


@cache
def planar_scheme():
    text = "u_xx^2/(2*(1 + u_x^2)^(5/2)) + tension*sqrt(1 + u_x^2)"
    return ivs.derive(ivs.Lagrangian(text, "x", ["u"], {"tension": 1}), ivs.get_group("se2"))


def test_the_helix_solves_the_continuous_equations_at_its_tension_only():
    # Curvature 1 and torsion 1/2 are radius 4/5 and an angle of 5/2 for each unit of x.
    x, tension = sympy.symbols("x tension")
    curve = {"u": sympy.cos(5 * x / 2) * 4 / 5, "v": sympy.sin(5 * x / 2) * 4 / 5}
    jet = {
        sympy.Symbol(f"{name}_{'x' * k}"): value.diff(x, k).subs(x, 0.3)
        for name, value in curve.items()
        for k in range(1, 5)
    }
    lagrangian = helix().lagrangian
    for equation in lagrangian.euler_lagrange():
        residual = equation.xreplace(jet)
        assert abs(residual.subs(tension, lagrangian.parameters["tension"])) < 1e-12
        assert abs(residual.subs(tension, 0.3)) > 1e-2


def test_the_exact_points_lie_on_the_helix_at_equal_chords():
    points = helix().exact(helix().solve(h=0.2))
    x, u, v = points.T
    assert u + 1j * v == pytest.approx(0.8 * np.exp(2.5j * x), abs=1e-11)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1) == pytest.approx(0.2, abs=1e-13)


@pytest.mark.parametrize("parameters", [{}, {"torsion": -2}, {"curvature": 3, "torsion": 0}])
def test_second_order_convergence_to_a_helix(parameters):
    chosen, errors = problem("space-elastica", **parameters), []
    for h in (0.02, 0.01, 0.005):
        sol = chosen.solve(h=h)
        errors.append(np.abs(sol.points - chosen.exact(sol)).max())
    assert -np.diff(np.log2(errors)) == pytest.approx(2, abs=0.1)


def test_six_momenta_are_conserved_on_a_curve_that_is_no_helix():
    start = helix().keywords()["points"] @ TILT.T + [1, -2, 0.5]
    sol = helix().solve(points=start, steps=2000, parameters={"tension": -0.5})
    bends = np.linalg.norm(np.diff(sol.points, 2, axis=0), axis=1)
    assert bends.max() > 1.3 * bends.min()
    recomputed = helix().scheme().conserved_on(sol)
    assert len(sol.conserved) == 6
    for name, values in sol.conserved.items():
        assert abs(values[0]) > 1e-2
        assert np.ptp(values) < 1e-11
        # From the points alone, their rounding is divided by h³ and multiplied by a lever arm.
        assert np.abs(recomputed[name] - values[0]).max() < 1e-7


def test_the_momentum_is_the_continuous_helix_s():
    # The force in a helical rod lies along the axis, and has the size τ·√(κ² + τ²).
    sol = helix().solve(h=0.005)
    force = [abs(sol.conserved[f"momentum_{name}"][-1]) for name in "xuv"]
    assert force == pytest.approx([0.5 * 1.25**0.5, 0, 0], abs=1e-4)


@pytest.mark.parametrize("plane", [np.eye(3), np.eye(3)[[2, 0, 1]], TILT], ids=["xu", "uv", "tilt"])
def test_a_planar_start_gives_the_planar_scheme_s_points(plane):
    def placed(points):
        return points @ plane[:, :2].T

    angles = np.array([0, 0.04, 0.08])
    start = np.cumsum([[0, 0], *0.01 * np.column_stack([np.cos(angles), np.sin(angles)])], axis=0)
    run = {"steps": 600, "parameters": {"tension": 2}}
    flat = planar_scheme().solve(points=start, **run).points
    dx, du = np.diff(flat, axis=0).T
    bends = dx[:-1] * du[1:] - du[:-1] * dx[1:]
    assert bends.min() < 0 < bends.max(), "no inflection"
    assert dx.min() < 0 < dx.max(), "no vertical tangent"
    assert np.abs(helix().solve(points=placed(start), **run).points - placed(flat)).max() < 1e-10


def test_the_exact_helix_moves_with_the_start():
    sol = helix().solve()
    moved = helix().solve(points=sol.points[:4] @ TILT.T + 5)
    assert helix().exact(moved) == pytest.approx(helix().exact(sol) @ TILT.T + 5, abs=1e-9)


def test_no_exact_helix_is_offered_for_another_run():
    mirrored = helix().keywords()["points"] * [1, 1, -1]
    for overrides, message in [
        ({"points": mirrored}, "starts off it"),
        ({"parameters": {"tension": 1}}, "only at the tension 0.25"),
        ({"every": 2}, "every=1"),
    ]:
        sol = helix().solve(**overrides)
        with pytest.raises(ivs.InputError, match=message):
            helix().exact(sol)
