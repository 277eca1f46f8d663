"""A frame may use an element that the generators do not reach, and that is no symmetry."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ivs_core as ivs

# Invariant under (x, u) → (a²x, a·u) for a > 0 alone. Its equation is u″ = 2/|u|³.
ODD = ivs.Lagrangian("u_x^2/2 - 1/(u*sqrt(u^2))", "x", ["u"])
BELOW = {"x": 0, "u": -2, "u_x": 0.3}


def scaling(section):
    return ivs.SymbolicAction(["x", "u"], {"a": 1}, ["a^2*x", "a*u"], section=[section])


def end_of(acceleration, start):
    motion = solve_ivp(
        lambda _, y: [y[1], acceleration(y[0])],
        (0, 1),
        [start["u"], start["u_x"]],
        method="DOP853",
        rtol=1e-12,
        atol=1e-12,
    )
    return motion.y[0, -1]


@pytest.mark.parametrize("order", [2, 4])
def test_a_start_that_the_frame_would_mirror_is_refused(order):
    scheme = ivs.derive(ODD, scaling("u[0] = 1"), order=order)
    for start in ({"initial": BELOW, "h": 0.01}, {"points": [[0, -2], [0.01, -1.997]]}):
        with pytest.raises(ivs.InputError, match="changes the Lagrangian"):
            scheme.solve(**start, steps=5)


@pytest.mark.parametrize(
    ("section", "u"), [("u[0] = 1", 2), ("sqrt(u[0]^2) = 1", -2), ("u[0] = -1", -2)]
)
def test_a_section_for_the_start_s_side_gives_the_true_motion(section, u):
    start = BELOW | {"u": u}
    sol = ivs.derive(ODD, scaling(section), order=4).solve(initial=start, h=0.01, until=1)
    assert sol["u"][-1] == pytest.approx(end_of(lambda u: 2 / abs(u) ** 3, start), abs=1e-8)


def test_a_negative_factor_that_is_a_symmetry_is_accepted():
    even = ivs.Lagrangian("u_x^2/2 - 1/u^2", "x", ["u"])
    sol = ivs.derive(even, scaling("u[0] = 1"), order=4).solve(initial=BELOW, h=0.01, until=1)
    assert sol["u"][-1] == pytest.approx(end_of(lambda u: 2 / u**3, BELOW), abs=1e-8)


@pytest.mark.parametrize(
    ("lagrangian", "start"),
    [
        (
            ivs.Lagrangian("u_x^2/2 + u_x*sqrt(u^2)/x", "x", ["u"]),
            {"initial": {"x": 1, "u": -2, "u_x": 0}, "h": 0.01},
        ),
        (
            ivs.Lagrangian("u^4*u_xx^2 + 1/(u*sqrt(u^2))", "x", ["u"]),
            {"initial": BELOW | {"u_xx": 0.2, "u_xxx": 0.1}, "h": 0.01},
        ),
        (
            ivs.StencilLagrangian(
                "(u[1] - u[0])^2/(x[1] - x[0]) - (x[1] - x[0])/(u[0]*sqrt(u[0]^2))"
                " + (x[1] - x[0])^2",
                "x",
                ["u"],
            ),
            {"points": [[0, -2], [0.01, -1.997]]},
        ),
    ],
    ids=["at rest", "second order", "own formula"],
)
def test_other_kinds_of_start_are_checked_too(lagrangian, start):
    with pytest.raises(ivs.InputError, match="changes the Lagrangian"):
        ivs.derive(lagrangian, scaling("u[0] = 1")).solve(**start, steps=5)


@pytest.mark.parametrize("unit", [1e-9, 1e11])
def test_the_check_does_not_depend_on_units(unit):
    scheme = ivs.derive(ODD, scaling("u[0] = 1"))
    above = np.array([[0, 2], [0.01, 2.003]]) * [unit**2, unit]
    plain = scheme.solve(points=above / [unit**2, unit], steps=5)
    assert np.allclose(scheme.solve(points=above, steps=5)["u"] / unit, plain["u"], rtol=1e-10)
    with pytest.raises(ivs.InputError, match="changes the Lagrangian"):
        scheme.solve(points=above * [1, -1], steps=5)
