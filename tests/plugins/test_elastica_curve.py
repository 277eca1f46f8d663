"""The exact elastica, and the points that a run is compared with."""

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ivs_core as ivs
from ivs_se2.curve import Elastica


def single_loop(s):
    return np.array([np.tanh(2 * s) - s, 1 / np.cosh(2 * s)]).T


def inscribed(first, edge, count):
    s = [first]
    while len(s) < count:
        gap = lambda t: np.linalg.norm(single_loop(t) - single_loop(s[-1])) - edge  # noqa: E731
        s.append(brentq(gap, s[-1], s[-1] + 2 * edge, xtol=1e-16))
    return single_loop(np.array(s))


@pytest.mark.parametrize("alpha", [4, 0.7])
@pytest.mark.parametrize("mu", [-5, -1.2, -1.001, -1, -0.999, -0.65223, 0, 0.5, 0.99])
def test_the_curve_solves_the_elastica_equation(mu, alpha):
    def rates(_, state):
        angle, curvature, change = state[2:]
        bending = -(curvature**3) / 2 - alpha * mu * curvature
        return [np.cos(angle), np.sin(angle), curvature, change, bending]

    # At s = 0 the printed solutions have κ = −αu, κ_s = −αu_s and x_s = −μ − αu²/2.
    height = 0 if mu > -1 else np.sqrt(-2 * (1 + mu) / alpha) or 2 / np.sqrt(alpha)
    angle = np.arccos(mu) if mu > -1 else 0 if mu == -1 else np.pi
    state = [0, height, angle, -alpha * height, -alpha * np.sin(angle)]
    for end in (-4, 4):
        s = np.linspace(0, end, 41)
        truth = solve_ivp(rates, (0, end), state, "DOP853", s, rtol=1e-13, atol=1e-14).y[:2].T
        assert np.abs(Elastica(mu, alpha)(s) - truth).max() < 1e-8


@pytest.mark.parametrize("mu", [-1.2, -0.9, 0.5])
def test_the_curve_is_the_printed_one_many_periods_away(mu):
    a, c = np.sqrt((1 - mu) / 2), np.sqrt(abs(1 + mu) / 2)
    m = -(a**2) / c**2 + (mu < -1)
    for s in (-2.0, 0.3, 101.7):
        sn, cn, dn = (mpmath.ellipfun(f, 2 * c * s, m=m).real for f in ("sn", "cn", "dn"))
        angle, mean = mpmath.atan2(sn, cn), mpmath.pi * c * s / mpmath.ellipk(m)
        amplitude = angle + 2 * mpmath.pi * mpmath.nint((mean - angle) / (2 * mpmath.pi))
        x = c * mpmath.ellipe(amplitude, m) + min(mu, -1) * s
        printed = [float(x), float(a * sn if mu > -1 else c * dn)]
        assert Elastica(mu, 4)(s) == pytest.approx(printed, abs=1e-11)


@pytest.mark.parametrize(
    ("given", "reason"),
    [({"mu": 1}, "less than 1"), ({"mu": 3}, "less than 1"), ({"alpha": 0}, "positive")],
)
def test_parameters_with_no_curve_are_refused(given, reason):
    with pytest.raises(ivs.InputError, match=reason):
        ivs.get_problem("elastica", **given)


@pytest.mark.parametrize(("h", "reason"), [(-0.01, "positive"), (1.0, "too long")])
def test_an_edge_that_does_not_fit_is_refused(loop, h, reason):
    with pytest.raises(ivs.InputError, match=reason):
        loop.solve(h=h)


def test_the_exact_points_have_equal_chords_from_s_equal_minus_2(loop):
    run = loop.solve()
    assert np.abs(loop.exact(run) - inscribed(-2, 0.01, 500)).max() < 1e-11


def test_own_points_on_the_curve_are_compared_with_it(loop):
    truth = inscribed(-2, 0.017, 100)
    run = loop.scheme().solve(points=truth[:4], steps=96)
    assert np.abs(loop.exact(run) - truth).max() < 1e-11


@pytest.mark.parametrize("scheme", ["variational", "frozen-multiplier"])
@pytest.mark.parametrize("every", [2, 7, 1000])
@pytest.mark.parametrize("end", [{"steps": 496}, {"until": -1.505}])
def test_a_thinned_run_is_compared_with_the_same_points(loop, scheme, every, end):
    whole = loop.exact(loop.solve(scheme, **end))
    expected = whole[[*range(0, len(whole) - 1, every), -1]]
    assert np.abs(loop.exact(loop.solve(scheme, every=every, **end)) - expected).max() < 1e-6


def test_a_long_run_has_exact_points(free_elastica):
    exact = free_elastica.exact(free_elastica.solve(steps=100_000))
    assert np.abs(np.hypot(*np.diff(exact, axis=0).T) - 0.01).max() < 1e-10


@pytest.mark.parametrize("every", [1, 10])
def test_a_run_from_elsewhere_has_no_exact_points(loop, every):
    start = loop.keywords()["points"]
    turned = start[0] + (start - start[0]) @ [[0.8, 0.6], [-0.6, 0.8]]
    bent = start + np.outer([0, 0, 0, 1e-7], [0, 1])
    for points in (start + 1e-3, start[::-1], turned, bent, inscribed(-1, 0.01, 4)):
        with pytest.raises(ivs.InputError, match="does not start"):
            loop.exact(loop.solve(points=points, steps=30, every=every))
    with pytest.raises(ivs.InputError, match="other parameters"):
        loop.exact(loop.solve(parameters={"mu": -0.5}, every=every))


def test_a_thinned_run_with_unknown_edges_has_no_exact_points(loop):
    at_once = ivs.Event("x - 0.99", terminal=True)
    for run in (loop.solve("free", steps=50, every=5), loop.solve(events=at_once, every=5)):
        with pytest.raises(ivs.InputError, match="every=1"):
            loop.exact(run)
