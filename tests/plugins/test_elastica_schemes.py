"""Section 6.1 of the paper. Its printed formulas are the independent expectation."""

import pickle

import numpy as np
import pytest

import ivs_core as ivs
from ivs_se2.curve import Elastica

EDGES = [0.02, 0.01, 0.005, 0.0025]


def drift(columns):
    return max(np.abs(column - column[0]).max() for column in columns)


def windows(points):
    """Δx, Δu and D, whose entry j holds the values at k − 2 + j for every k."""
    dx, du = (np.lib.stride_tricks.sliding_window_view(np.diff(z), 4).T for z in points.T)
    return dx, du, dx[:-1] * du[1:] - du[:-1] * dx[1:]


def printed_momenta(points, multiplier, edge=0.01):
    """The printed C₁, C₂, C₃, divided by ℓ⁵, with λ for −αμ."""
    (dx, du, d), (x, u) = windows(points), points[2:-2].T
    along = multiplier * edge**4 - 5 * (d[1] ** 2 + d[0] ** 2) / (4 * edge**2)
    c1 = along * dx[1] + d[1] * du[2] - d[0] * du[0]
    c2 = along * du[1] + d[0] * dx[0] - d[1] * dx[2]
    return np.array([c1, c2, x * c2 - u * c1 + d[1] * (dx[2] * dx[1] + du[2] * du[1])]) / edge**5


def multipliers(run):
    """The paper's λ on the edge from k − 1 to k."""
    return 4 + run.multipliers["mesh"][3:-1]


def failed(problem, scheme):
    with pytest.raises(ivs.StepError) as caught:
        problem.solve(scheme)
    return caught.value


@pytest.mark.parametrize(
    ("scheme", "x", "u", "within"),
    [
        (
            "variational",
            [4.146e-3, 1.032e-3, 2.578e-4, 6.443e-5],
            [2.967e-3, 7.389e-4, 1.845e-4, 4.612e-5],
            0.01,
        ),
        (
            "frozen-multiplier",
            [2.98e-3, 7.14e-4, 1.74e-4, 4.24e-5],
            [1.40e-2, 3.41e-3, 8.33e-4, 2.05e-4],
            0.02,
        ),
    ],
)
def test_table_1(loop, scheme, x, u, within):
    study = ivs.convergence_study(
        loop, EDGES, scheme=scheme, start=lambda h: {"steps": round(4 / h) - 4}
    )
    assert study.points == (200, 400, 800, 1600)
    for name, expected in (("x", x), ("u", u)):
        assert study.errors[name] == pytest.approx(expected, rel=within)
        assert study.orders[name][1:] == pytest.approx(2, abs=0.07)


@pytest.mark.parametrize(
    ("mu", "x", "u"),
    [
        (-1.2, "4.1e-03", "4.2e-03"),
        (0.5, "5.4e-04", "1.2e-03"),
        (0, "9.7e-04", "1.5e-03"),
        (-0.4, "1.9e-03", "2.5e-03"),
        (-0.65223, "2.7e-03", "1.4e-03"),
        (-0.9, "2.5e-02", "1.2e-02"),
    ],
)
def test_the_gallery(mu, x, u):
    run = ivs.get_problem("elastica", mu=mu).solve(steps=996)
    errors = ivs.linf_error(run, Elastica(mu, 4)(-2 + 0.01 * np.arange(1000)))
    assert [f"{error:.1e}" for error in errors.values()] == [x, u]


def test_the_default_run_completes_the_loop_with_the_expected_momenta(loop):
    run = loop.solve()
    assert len(run.points) == 500
    assert run.points[-1] == pytest.approx([-1.99, 0.005], abs=2e-3)
    momenta = [column[0] for column in run.conserved.values()]
    assert momenta == pytest.approx([-4.0, -8.86e-6, -1.36e-5], rel=2e-3)
    assert multipliers(run).min() == pytest.approx(4.000, abs=5e-4)
    assert multipliers(run).max() == pytest.approx(4.008, abs=5e-4)
    assert np.hypot(*np.diff(run.points, axis=0).T) == pytest.approx(0.01, abs=1e-14)


@pytest.mark.parametrize(("count", "bound"), [(500, 1e-10), (100_000, 1e-7)])
def test_the_momenta_do_not_drift(loop, count, bound):
    run = loop.solve(steps=count - 4)
    assert drift(run.conserved.values()) < bound
    # The same from the points alone, by the printed formulas. Rounding a point moves its third
    # differences by 8·eps·|z|/ℓ³ at most, and the angular momentum has one more factor |z|.
    size = np.abs(run.points).max()
    noise = 8 * np.finfo(float).eps * size / 0.01**3
    printed = printed_momenta(run.points, multipliers(run))
    carried = np.array([column[0] for column in run.conserved.values()])
    assert (np.abs(printed.T - carried).max(axis=0) < noise * np.array([1, 1, size])).all()


def test_algorithm_1_solves_the_printed_equation_that_it_chooses(loop):
    dx, du, d = windows(loop.solve("frozen-multiplier").points)

    def printed(along, across):
        turning = -d[0] * across[0] + d[1] * (across[1] + across[2]) - d[2] * across[3]
        bending = -(d[0] ** 2 + d[1] ** 2) * along[1] + (d[1] ** 2 + d[2] ** 2) * along[2]
        return (turning + 5 * bending / 4e-4 + 4e-8 * (along[1] - along[2])) / 0.01**5

    is_steep, e_x, e_u = np.abs(dx[2]) < np.abs(du[2]), printed(dx, du), printed(du, -dx)
    assert np.abs(np.where(is_steep, e_x, e_u)).max() < 1e-8
    assert np.abs(np.where(is_steep, e_u, e_x)).max() > 1e-4


def test_algorithm_1_drifts_at_second_order(loop):
    run = loop.solve("frozen-multiplier")
    assert drift(printed_momenta(run.points, 4)) == pytest.approx(1.3e-2, rel=0.03)
    assert drift(run.conserved.values()) == pytest.approx(drift(printed_momenta(run.points, 4)))
    finer = loop.solve("frozen-multiplier", h=0.005)
    ratio = drift(run.conserved.values()) / drift(finer.conserved.values())
    assert ratio == pytest.approx(4, rel=0.03)


def test_the_invariant_only_scheme_fails_to_decay(loop):
    run = loop.scheme("invariant-only").solve(points=loop.keywords()["points"], steps=496)
    assert run.points[-1] == pytest.approx([-0.24, 0.72], abs=0.005)
    assert loop.exact(run)[-1] == pytest.approx([-1.99, 0.005], abs=0.001)
    assert 1e-10 < drift(run.conserved.values()) * 0.01**5 < 1e-9


def test_the_non_invariant_scheme_breaks_at_the_vertical_tangent(loop):
    points = failed(loop, "non-invariant").solution.points
    from_vertical = np.degrees(np.arcsin(-np.diff(points[:, 0]) / 0.01))
    # The edges creep up to the vertical and never pass it. The last root comes a few points on.
    assert np.argmax(from_vertical < 1.5) + 1 == pytest.approx(163, abs=1)
    assert len(points) < 170
    assert 0 < from_vertical[-1] < 0.5


def test_the_non_invariant_scheme_solves_the_printed_equations(loop):
    dx, du, d = windows(loop.solve("non-invariant", steps=150).points)
    ratio, square = (dx[:-1] / dx[1:]) ** 2.5, 0.01**2
    e_u = (
        (d[2] * dx[3] + 5 * d[2] ** 2 * du[2] / (2 * square)) * ratio[2]
        + d[0] * dx[0] * ratio[0]
        - (d[1] * (dx[2] + dx[1]) + 5 * d[1] ** 2 * du[1] / (2 * square)) * ratio[1]
        + 4 * square**2 * (du[1] - du[2])
    )
    middle = d[1] * (du[2] + du[1]) + 1.25 * d[1] ** 2 * (
        1 / dx[1] + 1 / dx[2] - 2 * dx[1] / square
    )
    e_x = (
        (-d[2] * du[3] + 1.25 * d[2] ** 2 * (2 * dx[2] / square - 1 / dx[2])) * ratio[2]
        + middle * ratio[1]
        - (d[0] * du[0] + 1.25 * d[0] ** 2 / dx[1]) * ratio[0]
        + 4 * square**2 * (dx[1] - dx[2])
    )
    is_steep = np.abs(dx[2]) < np.abs(du[2])
    assert 0 < is_steep.sum() < len(is_steep)
    assert np.abs(np.where(is_steep, e_x, e_u)).max() < 1e-8 * 0.01**5


def test_the_free_scheme_stops_at_the_first_inflection(free_elastica):
    error = failed(free_elastica, "free")
    assert error.step == pytest.approx(14, abs=1)
    assert abs(error.solution["u"][-1]) < 0.03  # The curvature is −αu.


def test_the_regularized_solve_goes_on_and_says_what_it_cost(free_elastica):
    scheme = free_elastica.scheme("free", regularized=True)
    with pytest.warns(ivs.IVSWarning, match="of 500 steps did not converge"):
        run = free_elastica.solve(scheme, steps=500)
    assert len(run.points) == 504
    assert run.stats["unconverged_steps"] == pytest.approx(439, rel=0.1)
    assert 1e-14 < run.stats["largest_residual"] < 1e-11
    assert "unconverged steps" in run.summary()
    edges = np.hypot(*np.diff(run.points, axis=0).T)
    assert [edges.min(), edges.max()] == pytest.approx([0.0083, 0.0121], abs=2e-4)
    assert max(ivs.linf_error(run, free_elastica.exact).values()) < 2e-3
    assert drift(run.conserved.values()) > 1e-4
    assert pickle.loads(pickle.dumps(scheme)).parameters == scheme.parameters  # noqa: S301


@pytest.mark.parametrize(
    "given", [{"until": 1}, {"every": 2}, {"steps": -1}, {"points": [[0, 0], [1, 1]]}]
)
def test_the_regularized_solve_refuses_what_it_cannot_do(free_elastica, given):
    with pytest.raises(ivs.InputError):
        free_elastica.solve(free_elastica.scheme("free", regularized=True), **given)


def test_the_lagrangians_are_registered(loop, ermakov):
    for problem in (loop, ermakov):
        assert ivs.get_lagrangian(problem.name).expression == problem.lagrangian.expression
