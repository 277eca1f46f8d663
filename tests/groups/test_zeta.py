"""Generators of an action, and its action on ζ."""

import pickle

import pytest
import sympy
from sympy import Rational, atan, cos, cosh, sin, sinh

import ivs_core as ivs
from ivs_core.groups.infinitesimal import generators_of, symmetries_of
from ivs_core.groups.zeta import zeta_action


class Action(ivs.LieGroupAction):
    coordinates = parameters = None

    def __init__(self, coordinates, parameters, act, zeta=None, generators=None):
        self.coordinates, self.parameters = coordinates, parameters
        self._act, self._zeta, self._generators = act, zeta, generators

    def act(self, element, point):
        return self._act(*element, *point)

    def zeta(self, element, point):
        return self._zeta and self._zeta(*element, *point)

    def generators(self, point):
        return self._generators and self._generators(*point)


def sl2(zeta=None):
    def act(b, c, k, x, u):
        return ((1 + b * c) / k * x + b) / (c * x + k), u / (c * x + k)

    return Action("xu", {"b": 0, "c": 0, "k": 1}, act, zeta)


def rigid(p, a, b, x, y):
    return x * cos(p) - y * sin(p) + a, x * sin(p) + y * cos(p) + b


def se2(generators=None):
    return Action("xu", {"p": 0, "a": 0, "b": 0}, rigid, generators=generators)


def papers_zeta(b, c, k, x, u):
    return c * u**2 / (c * x + k)


def mobius(b, c, k, t, x, y):
    below = (c * x + k) ** 2 + (c * y) ** 2
    a = (1 + b * c) / k
    return t, ((a * x + b) * (c * x + k) + a * c * y**2) / below, y / below


def lagrangian(text, names="tq", **parameters):
    return ivs.Lagrangian(text, independent=names[0], dependent=[*names[1:]], parameters=parameters)


BOOST = Action("tq", {"m": 0, "a": 0}, lambda v, a, t, q: (t, q + v * t + a))
PLANE = Action("txy", dict.fromkeys("pab", 0), lambda p, a, b, t, x, y: (t, *rigid(p, a, b, x, y)))
LORENTZ = Action(
    "tq", {"r": 0}, lambda r, t, q: (t * cosh(r) + q * sinh(r), t * sinh(r) + q * cosh(r))
)
m, k = sympy.symbols("m k")


def assert_equal_up_to_a_constant(found, expected, size, coordinates):
    element = [Rational(1, 3), Rational(2, 7), Rational(4, 5)][:size]
    first, second = [Rational(1, 2), 2, 3][:coordinates], [2, Rational(3, 4), 1][:coordinates]
    change = found(element, first) - found(element, second)
    truth = expected(*element, *first) - expected(*element, *second)
    values = {m: 1.3, k: 0.6}
    assert float(change.subs(values)) == pytest.approx(float(truth.subs(values)), rel=1e-12)


def with_gauge(gauge):
    def zeta(b, c, d, x, u):
        moved = sl2().act((b, c, d), (x, u))
        return papers_zeta(b, c, d, x, u) + gauge(x, u) - gauge(*moved)

    return zeta


@pytest.mark.parametrize("declared", [None, papers_zeta])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("q_t^2 - k/q^2", papers_zeta),
        ("-m*(q_t^2 - k/q^2)/2", lambda *a: -m / 2 * papers_zeta(*a)),
        ("q_t^2 - k/q^2 + m*q*q_t + t", with_gauge(lambda t, q: m * q**2 / 2 + t**2 / 2)),
        ("q_t^2 - k/q^2 + (q + t*q_t)*cos(t*q)", with_gauge(lambda t, q: sin(t * q))),
    ],
)
def test_ermakov_pinney_whatever_the_group_declares(declared, text, expected):
    zeta = zeta_action(sl2(declared), lagrangian(text, m=2, k=1))
    assert_equal_up_to_a_constant(zeta, expected, 3, 2)


def test_a_declared_zeta_that_does_not_fit_is_not_used():
    zeta = zeta_action(sl2(lambda b, c, d, x, u: c * u**2), lagrangian("q_t^2 - 1/q^2"))
    assert_equal_up_to_a_constant(zeta, papers_zeta, 3, 2)


def swept(p, a, b, x, y):
    """Twice the area that the translation adds under a curve."""
    new_x, new_y = rigid(p, 0, 0, x, y)
    return a * new_y - b * new_x


@pytest.mark.parametrize(
    ("group", "text", "names", "expected"),
    [
        (BOOST, "m*q_t^2/2", "tq", lambda v, a, t, q: -m * (v * q + v**2 * t / 2)),
        (BOOST, "q_tt^2 - m*q_t^2/2", "tq", lambda v, a, t, q: m * (v * q + v**2 * t / 2)),
        (
            BOOST,
            "q_t^2/2 - k*q",
            "tq",
            lambda v, a, t, q: -(v * q + v**2 * t / 2) + k * (v * t**2 / 2 + a * t),
        ),
        (
            PLANE,
            "m*(x_t^2 + y_t^2)/2 + k*(x*y_t - y*x_t)",
            "txy",
            lambda p, a, b, t, x, y: -k * swept(p, a, b, x, y),
        ),
        (se2(), "sqrt(1 + u_x^2) + k*(x*u_x - u)", "xu", lambda *a: -k * swept(*a)),
        (
            se2(),
            "u_xx^2/(1 + u_x^2)^(5/2) + m*sqrt(1 + u_x^2) + 2*u",
            "xu",
            lambda p, a, b, x, u: swept(p, a, b, x, u) + x * u - sympy.prod(rigid(p, a, b, x, u)),
        ),
        (
            LORENTZ,
            "-sqrt(1 - q_t^2) + 2*k*q",
            "tq",
            lambda r, t, q: k * (t * q - sympy.prod(LORENTZ.act([r], [t, q]))),
        ),
        (
            Action("txy", {"b": 0, "c": 0, "k": 1}, mobius),
            "(x_t^2 + y_t^2)/(2*y^2) + m*x_t/y",
            "txy",
            lambda b, c, d, t, x, y: -2 * m * atan(c * y / (c * x + d)),
        ),
    ],
    ids=["boost", "second order", "gravity", "magnetic", "area", "ring", "electric", "hyperbolic"],
)
def test_zeta_is_derived(group, text, names, expected):
    zeta = zeta_action(group, lagrangian(text, names, m=2, k=1))
    assert_equal_up_to_a_constant(zeta, expected, len(group.parameters), len(names))


def test_zeta_is_as_short_as_the_papers_and_picklable():
    symbols = sympy.symbols("b c d x u")
    zeta = pickle.loads(pickle.dumps(zeta_action(sl2(), lagrangian("q_t^2 - 1/q^2"))))  # noqa: S301
    assert zeta(symbols[:3], symbols[3:]) == papers_zeta(*symbols)
    with pytest.raises(ivs.InputError, match="numbers or SymPy"):
        zeta(["1", 0, 1], [0, 1])
    with pytest.raises(ivs.InputError, match="Expected 3 parameter values"):
        zeta([0], [0, 1])


def test_a_variational_group_needs_no_zeta():
    assert zeta_action(se2(), lagrangian("sqrt(1 + q_t^2)")) is None


def test_a_boundary_term_with_derivatives_is_refused():
    parabola = Action("tq", {"c": 0}, lambda c, t, q: (t, q + c * t**2))
    with pytest.raises(ivs.InputError, match=r"'c' .* holds derivatives"):
        zeta_action(parabola, lagrangian("q_tt^2"))


def test_generators_act_by_position_whatever_the_names():
    a, p = sympy.symbols("a p")
    found = symmetries_of(se2(), lagrangian("b*sqrt(1 + p_a^2)", "ap", b=1))
    assert {s.name: s.generator for s in found} == {"p": (-p, a), "a": (1, 0), "b": (0, 1)}


def test_a_group_that_does_not_fit_is_refused():
    with pytest.raises(ivs.InputError, match=r"generator 'p', \(-q\)∂t \+ \(t\)∂q"):
        symmetries_of(se2(), lagrangian("q_t^2"))
    with pytest.raises(ivs.InputError, match=r"2 coordinates \(x, u\).* 3 \(t, x, y\)"):
        symmetries_of(se2(), lagrangian("x_t^2 + y_t^2", "txy"))


@pytest.mark.parametrize(
    ("generators", "message"),
    [
        (lambda x, u: {"A": (1, 0), "B": (0, 1), "C": (u, x)}, "'C'.* no constant combination"),
        (lambda x, u: {"A": (1, 0), "B": (0, 1)}, "do not span.* parameter p"),
        (lambda x, u: {"A": (1, 0), "B": (0, 1), "C": (u, -x), "D": (1, 1)}, "'D' is zero or"),
        (lambda x, u: {"A": (1,)}, "1 components for 2"),
        (lambda x, u: [(1, 0)], "dict by name"),
    ],
)
def test_declared_generators_must_be_a_basis_of_the_actions(generators, message):
    with pytest.raises(ivs.InputError, match=message):
        generators_of(se2(generators), sympy.symbols("x u"))


def test_any_basis_may_be_declared():
    group = se2(lambda x, u: {"A": (1, 1), "B": (0, 2), "C": (u + 1, -x)})
    assert generators_of(group, (2, 3)) == {"A": (1, 1), "B": (0, 2), "C": (4, -2)}


def test_a_derived_zeta_gives_a_scheme_that_conserves_and_follows_the_true_curve():
    """Length plus area: its extremals are circles of radius 1."""
    scheme = ivs.derive(lagrangian("sqrt(1 + u_x^2) - u", "xu"), ivs.get_group("se2"))
    run = scheme.solve(initial={"x": 0, "u": 1, "u_x": 0}, h=0.01, steps=100)
    assert abs((run.points**2).sum(axis=1) - 1).max() < 1e-4
    assert run["x"][-1] == pytest.approx(float(sin(1)), abs=1e-4)
    recomputed = scheme.conserved_on(run)
    assert len(recomputed) == 3
    assert max(values.max() - values.min() for values in recomputed.values()) < 1e-11


@pytest.mark.parametrize(
    ("text", "parameters"),
    [("v_t^2/2", {}), ("q_t^2/2 + v/(v^2 + t^2)*q_t", {"v": 2})],
    ids=["variable", "parameter"],
)
def test_a_name_shared_with_the_groups_parameter_does_not_matter(text, parameters):
    group = Action(("x", "u"), {"v": 0}, lambda v, x, u: (x, u + v * x))

    def zeta(name):
        renamed = {name: parameters["v"]} if parameters else {}
        lagrangian = ivs.Lagrangian(text.replace("v", name), "t", "q" if renamed else name, renamed)
        gain = zeta_action(group, lagrangian)
        return float((gain([0.3], [1, 2]) - gain([0.3], [0.5, 1])).subs(sympy.Symbol(name), 2))

    assert zeta("v") == pytest.approx(zeta("w"), rel=1e-12)


def test_a_variable_cannot_be_named_as_anothers_step():
    with pytest.raises(ivs.InputError, match="'Δx' already stands for a step in x"):
        ivs.Lagrangian("Δx_x^2", "x", "Δx")
