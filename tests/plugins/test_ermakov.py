"""Section 6.2 of the paper. Its printed formulas are the independent expectation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ivs_core as ivs

COUNTS = np.array([200, 400, 800, 1600])


def printed_quantities(points):
    (x0, u0), (x1, u1) = points[:-1].T, points[1:].T
    slope, intercept = (u1 - u0) / (x1 - x0), (u1 * x0 - x1 * u0) / (x1 - x0)
    c1 = slope**2 + 1 / (u0 * u1)
    c2 = (x0 + x1) / (u0 * u1) + 2 * slope * intercept
    return np.array([c1, c2, x0 * x1 / (u0 * u1) + intercept**2])


def drift(columns):
    return max(np.abs(column - column[0]).max() for column in columns)


@pytest.mark.parametrize(
    ("scheme", "errors"),
    [
        ("variational", [2.321e-6, 5.731e-7, 1.424e-7, 3.549e-8]),
        ("standard", [8.50e-6, 2.11e-6, 5.27e-7, 1.32e-7]),
    ],
)
def test_table_2(ermakov, scheme, errors):
    study = ivs.convergence_study(ermakov, 2 / (COUNTS - 1), scheme=scheme)
    assert study.points == tuple(COUNTS)
    assert study.errors["u"] == pytest.approx(errors, rel=0.01)
    assert study.orders["u"][1:] == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    ("count", "last"), list(zip(COUNTS, [0.22324, 0.22059, 0.21927, 0.21861], strict=True))
)
def test_the_run_goes_forward_and_conserves_the_printed_quantities(ermakov, count, last):
    run = ermakov.solve(h=2 / (count - 1))
    assert run["x"][-1] == pytest.approx(last, abs=1e-5)
    c1, c2, c3 = printed = printed_quantities(run.points)
    assert drift(printed) < 1e-11
    assert drift(run.conserved.values()) < 1e-11
    assert [-column[0] for column in run.conserved.values()] == pytest.approx(
        printed[:, 0], abs=1e-11
    )
    spacing = np.diff(run["x"]) / (run["u"][:-1] * run["u"][1:])
    assert c2**2 / 4 - c1 * c3 + 1 == pytest.approx(spacing**2 / 4, abs=1e-12)
    # By that relation, round-off in the quantities changes K by about eps/K.
    assert spacing == pytest.approx(spacing[0], abs=20 * np.finfo(float).eps / spacing[0])


def test_a_run_that_reaches_infinity_ends_in_a_step_error(ermakov):
    with pytest.raises(ivs.StepError) as caught:
        ermakov.solve(steps=1000)
    x = caught.value.solution["x"]
    # Each step adds asin K to atan x, which has 3π/4 to go: about 2.36 n steps for n points.
    (x0, u0), (x1, u1) = caught.value.solution.points[:2]
    assert len(x) == np.ceil(0.75 * np.pi / np.arcsin((x1 - x0) / (u0 * u1)))
    assert (np.diff(x) > 0).all()


def test_the_standard_scheme_drifts_by_about_1e_4(ermakov):
    run = ermakov.solve("standard", h=2 / 99)
    assert len(run.points) == 100
    assert 1e-4 < drift(printed_quantities(run.points)) < 2e-4
    assert drift(run.conserved.values()) == pytest.approx(drift(printed_quantities(run.points)))


@pytest.mark.parametrize("start", ["points", "initial"])
@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize(("u", "direction"), [(2.0, 1), (-1.5, 1), (0.8, -1)])
def test_the_exact_solution_is_that_of_the_callers_start(ermakov, start, every, u, direction):
    span = (0.5, 0.5 + 5 * direction)
    truth = solve_ivp(
        lambda _, z: [z[1], z[0] ** -3],
        span,
        [u, 0.3],
        "DOP853",
        dense_output=True,
        rtol=1e-13,
        atol=1e-13,
    ).sol
    x = np.array([0.5, 0.5 + 0.02 * direction])
    given = {
        "points": {"points": np.column_stack([x, truth(x)[0]])},
        "initial": {"initial": {"x": 0.5, "u": u, "u_x": 0.3}, "h": 0.005 * direction},
    }
    run = ermakov.solve(steps=30, every=every, **given[start])
    # A free mesh takes up the given slope only to order h³.
    slack = 1e-10 if start == "points" else 0.005**3
    assert ermakov.exact(run)[:, 1] == pytest.approx(truth(run["x"])[0], abs=slack)


def test_two_points_on_no_solution_have_no_exact_one(ermakov):
    run = ermakov.solve("standard", points=[[0, 1], [2, 1]], steps=0)
    with pytest.raises(ivs.InputError, match="No solution passes"):
        ermakov.exact(run)
