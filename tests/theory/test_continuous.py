"""The worked examples of section 2 of the paper, typed as it prints them."""

import pytest
import sympy as sp

import ivs_core as ivs

CURVE = {"independent": "x", "dependent": "u"}
x, u, u_x, u_xx, u_xxx, u_xxxx, zeta_x = sp.symbols("x u u_x u_xx u_xxx u_xxxx zeta_x")
phi, alpha, delta, gamma = sp.symbols("phi alpha delta gamma")
w = 1 + u_x**2
half = sp.S.Half

ELASTICA = ivs.Lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))", **CURVE)
SE2 = ["x*cos(phi) - u*sin(phi) + a", "x*sin(phi) + u*cos(phi) + b"], ["a", "b", "phi"]
SE2_GENERATORS = [["1", "0"], ["0", "1"], ["-u", "x"]]

ERMAKOV = ivs.Lagrangian("u_x^2 - 1/u^2", **CURVE)
MOBIUS = ["(alpha*x + (alpha*gamma - 1)/delta)/(delta*x + gamma)", "u/(delta*x + gamma)"]
SL2 = MOBIUS, ["alpha", "gamma", "delta"]
SL2_GENERATORS = [["1", "0"], ["2*x", "u"], ["x^2", "x*u"]]


def same(left, right):
    """Equal at two points in 40 digits, by SymPy's own evaluation."""
    difference = sp.sympify(left - right, strict=True)
    symbols = sorted(difference.free_symbols, key=str)
    points = [{s: sp.Float(i + 2, 40) / n for i, s in enumerate(symbols)} for n in (7, 11)]
    return all(abs(difference.xreplace(point)) < 1e-30 for point in points)


def test_se2_lifted_form_and_prolonged_action():
    stretch = sp.cos(phi) - u_x * sp.sin(phi)
    assert ivs.total_derivative(SE2[0][0], parameters=SE2[1], **CURVE) == stretch
    images = ivs.prolonged_action(SE2[0], 2, parameters=SE2[1], **CURVE)
    assert same(images["u_x"], (sp.sin(phi) + u_x * sp.cos(phi)) / stretch)
    assert same(images["u_xx"], u_xx / stretch**3)


def test_se2_prolonged_generators():
    assert [ivs.prolonged_generator(v, 2, **CURVE) for v in SE2_GENERATORS] == [
        {"x": 1, "u": 0, "u_x": 0, "u_xx": 0},
        {"x": 0, "u": 1, "u_x": 0, "u_xx": 0},
        {"x": -u, "u": x, "u_x": 1 + u_x**2, "u_xx": 3 * u_x * u_xx},
    ]
    assert ivs.characteristic(SE2_GENERATORS[2], **CURVE) == (x + u * u_x,)


def test_the_elastica_is_invariant():
    assert [ivs.classify(ELASTICA, v).kind for v in SE2_GENERATORS] == ["variational"] * 3
    moved = ivs.transformed_lagrangian(ELASTICA, *SE2)
    assert same(moved.subs(phi, sp.Rational(1, 5)), ELASTICA.expression)


def test_the_elastica_equation_in_coordinates_and_in_curvature():
    (equation,) = ELASTICA.euler_lagrange()
    printed = 2 * u_xxxx * w**2 + 5 * u_xx**3 * (6 * u_x**2 - 1) - 20 * u_x * u_xx * u_xxx * w
    assert same(2 * w ** (9 * half) * equation, printed)
    kappa = u_xx / w ** (3 * half)
    kappa_s = ivs.total_derivative(kappa, **CURVE) / sp.sqrt(w)
    assert same(equation, ivs.total_derivative(kappa_s, **CURVE) / sp.sqrt(w) + kappa**3 / 2)


def test_the_elastica_first_integrals():
    c1 = 2 * u_x * u_xxx / w ** (5 * half) - (1 + 6 * u_x**2) * u_xx**2 / w ** (7 * half)
    c2 = 5 * u_x * u_xx**2 / w ** (7 * half) - 2 * u_xxx / w ** (5 * half)
    c3 = -(x + u * u_x) * c2 - u * u_xx**2 / w ** (5 * half) - 2 * u_xx / w ** (3 * half)
    # The printed ones are −2, −2 and 2 times the paper's formula, whose sign is opposite to ours.
    for generator, printed, factor in zip(SE2_GENERATORS, (c1, c2, c3), (2, 2, -2), strict=True):
        assert same(factor * ivs.first_integral(ELASTICA, generator), printed)


def test_ermakov_equation_and_symmetries():
    assert ERMAKOV.euler_lagrange() == (-2 * (u_xx - 1 / u**3),)
    found = [ivs.classify(ERMAKOV, v) for v in SL2_GENERATORS]
    assert [s.kind for s in found] == ["variational", "variational", "divergence"]
    assert found[2].boundary == u**2


def test_ermakov_first_integrals_and_their_relation():
    c1, c2, c3 = (-ivs.first_integral(ERMAKOV, v) for v in SL2_GENERATORS)
    assert same(c1, u_x**2 + 1 / u**2)
    assert same(c2, 2 * x / u**2 - 2 * (u - x * u_x) * u_x)
    assert same(c3, x**2 / u**2 + (u - x * u_x) ** 2)
    assert same(c2**2 / 4 - c1 * c3, -1)


def test_the_transformed_ermakov_lagrangian_and_the_action_on_zeta():
    # The paper misprints γ as β in the action on ζ, and u_x² as u_x in the Lagrangian.
    scale = delta * x + gamma
    expected = u_x**2 - 2 * delta * u * u_x / scale + delta**2 * u**2 / scale**2 - 1 / u**2
    assert same(ivs.transformed_lagrangian(ERMAKOV, *SL2), expected)
    assert same(ivs.zeta_shift(ERMAKOV, *SL2), delta * u**2 / scale)


def test_the_modified_lagrangian_is_invariant_with_the_same_equation_and_integrals():
    modified = ivs.modified_lagrangian(ERMAKOV)
    assert modified.expression == u_x**2 - 1 / u**2 + zeta_x
    assert modified.euler_lagrange() == (*ERMAKOV.euler_lagrange(), 0)

    action = [*MOBIUS, "zeta + delta*u^2/(delta*x + gamma)"]
    images = ivs.prolonged_action(
        action, 1, independent="x", dependent=["u", "zeta"], parameters=SL2[1]
    )
    scale = delta * x + gamma
    rate = ivs.total_derivative(delta * u**2 / scale, parameters=SL2[1], **CURVE)
    assert same(images["zeta_x"], scale**2 * (zeta_x + rate))
    assert same(ivs.transformed_lagrangian(modified, action, SL2[1]), modified.expression)

    lifted = ivs.classify(modified, ["x^2", "x*u", "-u^2"])
    assert lifted.kind == "variational"
    assert same(ivs.first_integral(modified, lifted), ivs.first_integral(ERMAKOV, ["x^2", "x*u"]))


def test_an_action_that_is_no_symmetry_has_no_action_on_zeta():
    with pytest.raises(ivs.InputError, match="no symmetry"):
        ivs.zeta_shift(ERMAKOV, *SE2)
