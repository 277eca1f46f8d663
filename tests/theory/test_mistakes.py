"""A newcomer's mistakes with Lagrangians, symmetries and groups get an error that helps."""

import doctest
import inspect
import re

import pytest
import sympy

import ivs_core as ivs

FREE = ivs.Lagrangian("q_t^2/2", "t", "q")
STEP = ivs.StencilLagrangian("(q[1] - q[0])^2/(2*(t[1] - t[0]))", "t", "q")
SHIFTS = ivs.SymbolicAction(["t", "q"], {"a": 0}, ["t", "q + a"])
i, t, q_t = sympy.symbols("i t q_t")
q = sympy.IndexedBase("q", shape=(3,))


def refused(words):
    return pytest.raises(ivs.InputError, match=re.escape(words))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("q_t^2 - k*q", "give it a value in `parameters`"),
        ("qdot^2", "The derivative of q by t is written q_t."),
        ("(dq/dt)^2", "The derivative of q by t is written q_t."),
        ("qt^2", "write q*t. The derivative of q by t is written q_t."),
        ("diff(q, t)^2", "as q_t and q_tt"),
        ("t_q^2", "exchange them"),
        ("L = q_t^2", "Give the expression alone"),
    ],
)
def test_a_misspelt_lagrangian(formula, words):
    with refused(words):
        ivs.Lagrangian(formula, "t", "q")


@pytest.mark.parametrize(("held", "words"), [("q == 1", "a single '='"), ("q > 0", "inequality")])
def test_a_constraint_that_is_no_equation(held, words):
    with refused(words):
        ivs.Lagrangian("q_t^2", "t", "q", constraints=held)


@pytest.mark.parametrize("term", [q[i] / i, q[sympy.Mod(1, i)]])
def test_a_sum_names_the_term_that_divides_by_zero(term):
    with refused("divides by zero in the term with i = 0"):
        ivs.Lagrangian(sympy.Sum(term, (i, 0, 2)), t, q)
    guarded = sympy.Piecewise((term, sympy.Ne(i, 0)), (0, True))
    assert ivs.Lagrangian(sympy.Sum(guarded, (i, 0, 2)), t, q).expression != 0


@pytest.mark.parametrize(
    "function", [ivs.classify, ivs.first_integral, ivs.transformed_lagrangian, ivs.zeta_shift]
)
def test_text_in_place_of_a_lagrangian(function):
    with refused("must be an ivs.Lagrangian, not 'q_t^2'"):
        function("q_t^2", ["t", "q"])


def test_a_discrete_lagrangian_in_place_of_a_continuous_one():
    with refused("must be an ivs.Lagrangian"):
        ivs.modified_lagrangian(STEP)


def test_a_symmetry_may_hold_text():
    boost = ivs.Symmetry("boost", [0, "t"], "q")
    assert ivs.first_integral(FREE, boost) == t * q_t - sympy.Symbol("q")
    assert ivs.is_discrete_symmetry(STEP, ivs.Symmetry("shift", ["0", "1"]))
    assert "shift" in ivs.derive(STEP, [ivs.Symmetry("shift", ["0", "1"])]).conserved


def test_a_symmetry_that_does_not_fit():
    with refused("a list of 2 formulas, one for each of t, q; it has 3"):
        ivs.first_integral(FREE, ivs.Symmetry("shift", sympy.Tuple(0, 1, 0)))
    with refused("Give the name first"):
        ivs.Symmetry([0, 1], "shift")
    with refused("as its `generator`"):
        ivs.classify(FREE, ivs.Symmetry("shift", [0, 1]))


def test_found_symmetries_contain_their_names():
    found = ivs.Lagrangian("q_t^2 - q^4", "t", "q").symmetries()
    assert "energy" in found and found[0] in found and "momentum" not in found


@pytest.mark.parametrize("element", [[1, 2], 1, {"a": 1, "b": 2, "phi": 0}, ["a"]])
def test_an_element_that_does_not_fit(element):
    for group in (ivs.get_group("se2"), SHIFTS):
        for method in (group.act, group.zeta):
            with refused("as the element"):
                method(element, [0, 0])


def test_a_point_or_a_width_that_does_not_fit():
    with refused("for x, u as the point"):
        ivs.get_group("se2").generators([1])
    with refused("for t, q as the origin"):
        ivs.moving_frame(SHIFTS).normalize([0], [])
    with refused("for t, q as an edge"):
        ivs.moving_frame(SHIFTS).normalize([0, 0], [1, 2])
    with refused("`width` is a whole number"):
        ivs.moving_frame(SHIFTS, "2")


def subclass(base, **members):
    return type("Own", (base,), members)()


def section(equation):
    return subclass(ivs.CrossSection, width=1, equations=lambda _, points: [equation(points[0][1])])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters": ["a"]}, "`parameters` must be a dict"),
        ({"coordinates": (t, i)}, "`coordinates` must be names"),
        ({"cross_section": lambda _: ["q[0] = 0"]}, "an instance of ivs.CrossSection"),
        ({"cross_section": lambda _: section(lambda q0: q0 == 0)}, "Write a - b"),
        ({"cross_section": lambda _: section(lambda q0: sympy.Eq(q0, 0))}, "Write a - b"),
    ],
)
def test_a_group_of_ones_own_with_a_member_of_the_wrong_form(changes, words):
    members = {
        "coordinates": ("t", "q"),
        "parameters": {"a": 0},
        "act": lambda _, element, point: (point[0], point[1] + element[0]),
    }
    with refused(words):
        ivs.moving_frame(subclass(ivs.LieGroupAction, **members | changes))


@pytest.mark.parametrize("function", [ivs.derive, ivs.discrete_euler_operator])
def test_a_discrete_lagrangian_of_ones_own_in_text(function):
    members = {"coordinates": ("t", "q"), "parameters": {}, "expression": "(q[1] - q[0])^2"}
    with refused("ivs.StencilLagrangian reads one from text"):
        function(subclass(ivs.DiscreteLagrangian, **members))


def test_the_example_of_found_symmetries_runs():
    results = doctest.testmod(inspect.getmodule(FREE.symmetries()), extraglobs={"ivs": ivs})
    assert results.attempted and not results.failed
