"""The problems of SA(2), against closed forms and against equations in the curvature."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ivs_core as ivs


@pytest.fixture(scope="module")
def elastica():
    return ivs.get_problem("equi-affine-elastica")


def test_a_parabola_is_followed_through_its_vertical_tangent_and_backward():
    problem = ivs.get_problem("equi-affine-length", tilt=0.5)
    for sign in (1, -1):
        run = problem.solve(h=sign * 0.25)
        s = sign * np.linspace(0, 4, 17)
        parabola = np.column_stack([s - s**2 / 4, s**2 / 2])
        assert run.points == pytest.approx(parabola, abs=1e-11)
        assert problem.exact(run) == pytest.approx(parabola, abs=1e-13)


def test_the_elastica_closes_its_ellipse(elastica):
    run, s = elastica.solve(), np.linspace(0, 2 * np.pi, 51)
    ellipse = np.column_stack([2 * np.sin(s), (1 - np.cos(s)) / 2])
    assert run.points == pytest.approx(ellipse, abs=2e-9)
    assert elastica.exact(run) == pytest.approx(ellipse, abs=1e-12)


def test_a_rippled_elastica_obeys_the_equation_of_its_curvature(elastica):
    """z_sss = −K·z_s and K_ssss + 7K·K_ss + 6K_s² + 3K³ = tension·K."""

    def rate(_, y):
        k, k1, k2, k3 = y[6:]
        return [*y[2:6], *(-k * y[2:4]), k1, k2, k3, 3 * k - 7 * k * k2 - 6 * k1**2 - 3 * k**3]

    run = elastica.scheme().solve(**ivs.get_problem("equi-affine-elastica", ripple=0.3).keywords())
    start, s = [0, 0, 2, 0, 0, 0.5, 1, 0, 0.3, 0], run.lengths
    truth = solve_ivp(rate, (0, s[-1]), start, "DOP853", t_eval=s, rtol=1e-12, atol=1e-13)
    assert run.points == pytest.approx(truth.y[:2].T, abs=1e-8)
    with pytest.raises(ivs.InputError, match="curvature is not constant"):
        elastica.exact(run)


def test_an_ellipse_under_another_tension_is_not_called_exact(elastica):
    with pytest.raises(ivs.InputError, match="only at the tension 3"):
        elastica.exact(elastica.solve(parameters={"tension": 3.1}, steps=2))


def test_a_saved_run_keeps_the_order_that_its_frame_raised(tmp_path):
    problem = ivs.get_problem("equi-affine-length")
    scheme = ivs.derive(problem.lagrangian, problem.group, order=2)
    (run := problem.solve(scheme)).save(tmp_path / "run.npz")
    assert scheme.order == 4
    assert (ivs.load(tmp_path / "run.npz").along(0.33) == run.along(0.33)).all()
