"""B for the shift of x in x_t²/2 + x f(t) is the integral of f. Quadrature is the truth."""

import pytest
import sympy
from scipy.integrate import quad

import ivs_core as ivs

t = sympy.Symbol("t")
RATIONAL = ["1/(1 + t^2)^2", "1/(1 + t^3)", "t/(1 + t^4)", "(3*t^2 + 1)/(t^3 + t + 1)"]
WITH_PARAMETER = ["1/((t + 1)*(t + 2)*(t + w))", "t*exp(-t)*cos(w*t)", "atan(t + w*t + 1)", "t^w"]
TRANSCENDENTAL = ["sin(t)^9*exp(t)", "1/cos(t)^2", "1/cos(t)", "sech(t)", "log(t)^2", "asin(t/3)"]
ALGEBRAIC = ["sqrt(9 - t^2)", "1/(1 + sqrt(t))", "sin(sqrt(t))", "t^2*exp(-t^2)"]


def forced(force):
    return ivs.Lagrangian(f"x_t^2/2 + x*({force})", "t", ["x"], {"w": 1.3})


@pytest.mark.parametrize("force", RATIONAL + WITH_PARAMETER + TRANSCENDENTAL + ALGEBRAIC)
def test_an_integral_agrees_with_quadrature(force):
    lagrangian = forced(force)
    rate = lagrangian.expression.diff(sympy.Symbol("x")).subs("w", 1.3)
    found = ivs.classify(lagrangian, [0, 1]).boundary.subs("w", 1.3)
    truth, _ = quad(lambda at: float(rate.subs(t, at)), 0.4, 1.2)
    assert float(found.subs(t, 1.2) - found.subs(t, 0.4)) == pytest.approx(truth, rel=1e-10)


@pytest.mark.parametrize("force", ["exp(cos(t))", "1/(t^3 + t + 1)", "tanh(t^3)"])
def test_an_integral_that_sympy_would_seek_for_ever_is_refused(force):
    with pytest.raises(ivs.InputError, match="no closed form"):
        ivs.classify(forced(force), [0, 1])
