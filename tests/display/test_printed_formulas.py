"""Derived formulas against those that Bihlo, Jackaman and Valiquette print, typed in here."""

import pytest
from sympy import Rational, Symbol, atan2, cancel, cos, sin, sqrt, tan

import ivs_core as ivs
from display.cases import CURVE, agree, scheme

x, u = ({k: Symbol(f"{name}[{k}]") for k in range(-2, 3)} for name in "xu")
dx, du = ({k: z[k + 1] - z[k] for k in range(-2, 2)} for z in (x, u))
ell = {k: sqrt(dx[k] ** 2 + du[k] ** 2) for k in range(-2, 2)}
D = {k: dx[k] * du[k + 1] - dx[k + 1] * du[k] for k in range(-2, 1)}
five, seven = ({k: (ell[k] * ell[k + 1]) ** Rational(n, 2) for k in range(-2, 1)} for n in (5, 7))
SE2 = [["1", "0"], ["0", "1"], ["-u", "x"]]

slope = du[0] / dx[0]
bend = (du[1] / dx[1] - slope) / sqrt(dx[0] * dx[1])
STANDARD_ELASTICA = ivs.StencilLagrangian(
    bend**2 / (2 * (1 + slope**2) ** Rational(5, 2)) * sqrt(dx[0] * dx[1]), **CURVE
)


def stretching(d):
    """The terms of the elastica's equations that come from the lengths."""
    return (
        -5 * D[-2] ** 2 * ell[-2] * d[-1] / (4 * ell[-1] * seven[-2])
        - 5 * D[-1] ** 2 * ell[0] * d[-1] / (4 * ell[-1] * seven[-1])
        + 5 * D[-1] ** 2 * ell[-1] * d[0] / (4 * ell[0] * seven[-1])
        + 5 * D[0] ** 2 * ell[1] * d[0] / (4 * ell[0] * seven[0])
    )


def bending(d):
    return -D[-2] * d[-2] / five[-2] + D[-1] * (d[-1] + d[0]) / five[-1] - D[0] * d[1] / five[0]


def test_standard_elastica_keeps_translations_but_not_rotations():
    assert [ivs.is_discrete_symmetry(STANDARD_ELASTICA, v) for v in SE2] == [True, True, False]
    with pytest.raises(ivs.InputError, match="no symmetry"):
        ivs.discrete_first_integral(STANDARD_ELASTICA, SE2[2])


def test_euclidean_frame():
    frame = ivs.moving_frame(ivs.get_group("se2"))
    in_points = {Symbol("Δx[0]"): dx[0], Symbol("Δu[0]"): du[0]}
    printed = [
        -(x[0] * dx[0] + u[0] * du[0]) / ell[0],
        (x[0] * du[0] - u[0] * dx[0]) / ell[0],
        -atan2(du[0], dx[0]),  # printed as −tan⁻¹, which flips where Δx < 0
    ]
    assert agree([part.xreplace(in_points) for part in frame.formulas], printed)


def test_euclidean_invariants():
    found = [ivs.invariantization(f, ivs.get_group("se2")) for f in (dx[0], du[0], du[1])]
    assert agree(found, [ell[0], 0 * x[0], D[0] / ell[0]])


def test_elastica_lagrangian():
    printed = D[0] ** 2 / (2 * five[0])
    assert agree(scheme("free elastica").lagrangian.expression, printed)
    own = ivs.derive(STANDARD_ELASTICA, ivs.get_group("se2"), mesh="free", frames="mixed")
    assert agree(own.lagrangian.expression, printed)
    assert all(ivs.is_discrete_symmetry(own.lagrangian, v) for v in SE2)


def test_elastica_lagrangian_in_a_single_frame():
    theta = atan2(du[1], dx[1]) - atan2(du[0], dx[0])
    expected = tan(theta) ** 2 / (2 * sqrt(ell[0] * ell[1] * cos(theta)))
    assert agree(scheme("single frame").lagrangian.expression, expected)
    assert agree(ivs.invariantization(STANDARD_ELASTICA, ivs.get_group("se2")), expected)
    assert not agree(scheme("free elastica").lagrangian.expression, expected)


def test_elastica_equations():
    printed = [bending(du) + stretching(dx), -bending(dx) + stretching(du)]
    assert agree(scheme("free elastica").equations, printed)


def test_elastica_quantities():
    def pull(d):
        ahead = 5 * D[-1] ** 2 * ell[0] * d[-1] / (4 * ell[-1] * seven[-1])
        behind = 5 * D[-2] ** 2 * ell[-2] * d[-1] / (4 * ell[-1] * seven[-2])
        return -ahead - behind

    c1 = D[-1] * du[0] / five[-1] - D[-2] * du[-2] / five[-2] + pull(dx)
    c2 = D[-2] * dx[-2] / five[-2] - D[-1] * dx[0] / five[-1] + pull(du)
    c3 = x[0] * c2 - u[0] * c1 + D[-1] / five[-1] * (dx[-1] * dx[0] + du[-1] * du[0])
    assert agree(list(scheme("free elastica").conserved.values()), [c1, c2, c3])


def test_elastica_jacobian():
    scaled = [five[-1] * each for each in scheme("free elastica").equations]
    d, here, next_ = D[0], ell[0] ** 2, ell[1] ** 2
    a, b, c = 5 * d / (2 * here), 5 * d / (2 * next_), 25 * d**2 / (8 * here * next_)
    printed = [
        du[0] * du[1] - a * du[0] * dx[0] + b * du[1] * dx[1] - c * dx[0] * dx[1],
        -d - du[1] * dx[0] + a * dx[0] ** 2 + b * du[1] ** 2 - c * du[1] * dx[0],
        d - du[0] * dx[1] - a * du[0] ** 2 - b * dx[1] ** 2 - c * du[0] * dx[1],
        dx[0] * dx[1] + a * du[0] * dx[0] - b * du[1] * dx[1] - c * du[0] * du[1],
    ]
    factor = (ell[-1] / ell[1]) ** Rational(5, 2)
    derived = [each.diff(z[2]) for each in scaled for z in (x, u)]
    assert agree(derived, [factor * entry for entry in printed])


def test_constrained_elastica_on_equal_edges_with_a_frozen_multiplier():
    h, tension, derived = Rational(3, 2), Symbol("αμ"), scheme("elastica")
    # Points a distance h apart, by their edges' angles, with λ = −αμ.
    chain = {Symbol(f"λ[{k}]"): -tension for k in range(-2, 1)}
    here = (Symbol("X"), Symbol("U"))
    for k in range(-2, 3):
        chain |= {x[k]: here[0], u[k]: here[1]}
        angle = Symbol(f"θ{k}")
        here = (here[0] + h * cos(angle), here[1] + h * sin(angle))

    def equation(d, e, sign):
        turns = -D[-2] * e[-2] + D[-1] * (e[-1] + e[0]) - D[0] * e[1]
        pulls = -(D[-2] ** 2) * d[-1] + D[-1] ** 2 * (d[0] - d[-1]) + D[0] ** 2 * d[0]
        return sign * turns + 5 / (4 * h**2) * pulls - tension * h**4 * (d[-1] - d[0])

    def momentum(d, e, sign):
        pulls = 5 * (D[-1] ** 2 + D[-2] ** 2) * d[-1] / (4 * h**2)
        return -tension * h**4 * d[-1] + sign * (D[-1] * e[0] - D[-2] * e[-2]) - pulls

    c1, c2 = momentum(dx, du, 1), momentum(du, dx, -1)
    c3 = x[0] * c2 - u[0] * c1 + D[-1] * (dx[0] * dx[-1] + du[0] * du[-1])
    printed = [equation(dx, du, 1), equation(du, dx, -1), c1, c2, c3]
    found = [h**5 * each for each in (*derived.equations[:2], *derived.conserved.values())]
    assert agree([f.xreplace(chain) for f in found], [p.xreplace(chain) for p in printed])
    assert agree(derived.equations[2], ell[0] - Symbol("h"))


def test_ermakov_lagrangian():
    standard = ivs.StencilLagrangian(du[0] ** 2 / dx[0] - dx[0] / u[0] ** 2, **CURVE)
    printed = du[0] ** 2 / dx[0] - dx[0] / (u[0] * u[1])
    derived = scheme("free ermakov")
    assert agree(derived.lagrangian.expression, printed)
    own = ivs.derive(standard, ivs.get_group("sl2"), mesh="free")
    assert agree(own.lagrangian.expression, printed)
    assert [ivs.is_discrete_symmetry(standard, v) for v in derived.symmetries] == [
        True,
        True,
        False,
    ]
    assert all(ivs.is_discrete_symmetry(own.lagrangian, v) for v in derived.symmetries)


def test_ermakov_equations():
    behind = du[-1] / dx[-1]
    printed = [
        slope**2 - behind**2 + (1 / u[1] - 1 / u[-1]) / u[0],
        -2 * (slope - behind) + (dx[0] / u[1] + dx[-1] / u[-1]) / u[0] ** 2,
    ]
    assert agree(scheme("free ermakov").equations, printed)


def test_ermakov_quantities_and_their_relation():
    intercept = (u[1] * x[0] - x[1] * u[0]) / dx[0]
    printed = [
        slope**2 + 1 / (u[0] * u[1]),
        (x[0] + x[1]) / (u[0] * u[1]) + 2 * slope * intercept,
        x[0] * x[1] / (u[0] * u[1]) + intercept**2,
    ]
    # The printed ones belong to the next edge, and have the other sign than Noether's formula.
    c1, c2, c3 = (-ivs.shift(each) for each in scheme("free ermakov").conserved.values())
    assert agree([c1, c2, c3], printed)
    spacing = ivs.invariantization("x[1] - x[0]", ivs.get_group("sl2"))
    assert agree(spacing, dx[0] / (u[0] * u[1]))
    assert cancel(c2**2 / 4 - c1 * c3 + 1 - spacing**2 / 4) == 0
