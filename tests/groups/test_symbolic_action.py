"""Groups from formulas, and their numerical products."""

import pickle

import numpy as np
import pytest
import sympy

import ivs_core as ivs
from frames.group_zoo import ON_AXIS, plane_motions, zoo
from ivs_core.groups.composition import compose, inverse

x, u, a = sympy.symbols("x u a")


def test_text_and_sympy_give_the_same_group_and_read_back():
    text = ivs.SymbolicAction(
        ["x", "u"],
        {"a": 0},
        ["x", "u + a*x"],
        ["u[0] = 0"],
        frame={"a": "-u[0]/x[0]"},
        zeta="-a*u - a^2*x/2",
        generators={"boost": ["0", "x"]},
    )
    x0, u0 = sympy.Symbol("x[0]"), sympy.Symbol("u[0]")
    zeta = -a * u - a**2 * x / 2
    assert (text.action, text.section, text.frame) == ((x, u + a * x), (u0,), (-u0 / x0,))
    assert (text.zeta_formula, text.generator_formulas) == (zeta, {"boost": (0, x)})
    options = {"frame": text.frame, "zeta": zeta, "generators": text.generator_formulas}
    same = ivs.SymbolicAction([x, u], {a: 0}, text.action, [sympy.Eq(u0, 0)], **options)
    assert same == text
    assert hash(same) == hash(text)
    assert text.zeta([2], [1, 3]) == -8


def test_a_group_and_its_frame_survive_pickling():
    frame = ivs.moving_frame(plane_motions(section=ON_AXIS, mixed=True))
    copy = pickle.loads(pickle.dumps(frame))  # noqa: S301
    assert copy.group == frame.group
    assert copy.mixed
    assert copy.element([[1, 2], [1, 3]]) == pytest.approx([-2, 1, -np.pi / 2])


def test_arguments_may_reuse_the_groups_own_names():
    assert ivs.SymbolicAction(["x", "u"], {"a": 0}, ["x + a", "u"]).act([u], [a, x]) == (a + u, x)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"action": ["a*x", "u"]}, "At the identity"),
        ({"action": ["x/a", "u"]}, "At the identity"),
        ({"action": ["x + a^3", "u"]}, "a adds no motion of its own"),
        (
            {"parameters": {"a": 0, "b": 0}, "action": ["x + a + b", "u"]},
            "b adds no motion of its own",
        ),
        ({"action": ["x + a"]}, "list of 2 formulas"),
        ({"action": ["x + a", "u + k"]}, "'k' is not declared"),
        ({"action": ["x + a", "u + a*u_x"]}, "derivative"),
        ({"parameters": {"x": 0}}, "declared twice"),
        ({"parameters": {}}, "needs a parameter"),
        ({"parameters": ["a"]}, "names with values"),
        ({"coordinates": ["x"]}, "Name them all"),
        ({"generators": [["0", "1"]]}, "no constant combination"),
        ({"frame": ["-x[0]"]}, "give `section` too"),
        ({"section": ["x = 0"]}, "number of a point"),
        ({"section": ["x[0] = 0"], "frame": {"b": "x[0]"}}, "formula for each of a"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    shift = {"coordinates": ["x", "u"], "parameters": {"a": 0}, "action": ["x + a", "u"]}
    with pytest.raises(ivs.InputError, match=cause):
        ivs.SymbolicAction(**(shift | changes))


def test_products_and_inverses_match_the_matrices_of_sl2():
    def matrix(element):
        alpha, beta, delta = element
        return np.array([[alpha, beta], [delta, (1 + beta * delta) / alpha]])

    group, random = ivs.get_group("sl2"), np.random.default_rng(2)
    for g, h in np.array([1, 0, 0]) + random.uniform(-0.9, 0.9, (12, 2, 3)):
        assert matrix(compose(group, g, h)) == pytest.approx(matrix(g) @ matrix(h), abs=1e-8)
        assert matrix(inverse(group, g)) == pytest.approx(np.linalg.inv(matrix(g)), abs=1e-8)


def test_angles_add_in_an_awkward_chart():
    *_, phi = compose(zoo("cubic angle"), [5, -3, 1.0], [2, 7, 0.9])
    assert np.exp(1j * (phi + phi**3)) == pytest.approx(np.exp(1j * (2 + 0.9 + 0.9**3)))


def test_a_family_that_is_no_group_has_no_product():
    family = ivs.SymbolicAction(["x", "u"], {"a": 0}, ["x + a", "u + a*x"])
    assert compose(family, [0.3], [0.4]) is None
    assert inverse(family, [0.3]) is None
    with pytest.raises(ivs.InputError, match="1 finite numbers"):
        inverse(family, [0.3, 1])
