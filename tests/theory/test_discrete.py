"""The discrete theory's definitions, as public functions."""

import pickle

import pytest
from sympy import S, Symbol, cos, sin, symbols

import ivs_core as ivs
from display.cases import CURVE, ELASTICA, FOUR_POINTS, agree, awkward_rotations, scheme

x, u = ({k: Symbol(f"{name}[{k}]") for k in range(-4, 5)} for name in "xu")


def test_shift_and_difference_leave_parameters_alone():
    c = Symbol("c")
    f = c * x[-1] * u[0] + Symbol("λ[0]")
    assert ivs.shift(f, -2) == c * x[-3] * u[-2] + Symbol("λ[-2]")
    assert ivs.forward_difference(c * u[0] ** 2) == c * u[1] ** 2 - c * u[0] ** 2


def test_euler_operator_is_the_derivative_of_the_action():
    action = sum(ivs.shift(FOUR_POINTS, k) for k in range(-4, 2))
    assert agree(ivs.discrete_euler_operator(FOUR_POINTS), [action.diff(x[0]), action.diff(u[0])])


def test_euler_operator_annihilates_a_difference():
    null = ivs.StencilLagrangian(ivs.forward_difference(sin(x[-1] * u[0])), **CURVE)
    assert ivs.discrete_euler_operator(null) == (0, 0)


def test_a_stencil_may_start_anywhere():
    moved = ivs.StencilLagrangian(ivs.shift(FOUR_POINTS, -2), **CURVE)
    assert ivs.discrete_euler_operator(moved) == ivs.discrete_euler_operator(FOUR_POINTS)
    assert agree(*(ivs.discrete_first_integral(L, ["0", "1"]) for L in (moved, FOUR_POINTS)))


def off_shell_identity_holds(lagrangian, symmetry):
    at_zero = {Symbol("x"): x[0], Symbol("u"): u[0]}
    pairs = zip(symmetry.generator, ivs.discrete_euler_operator(lagrangian), strict=True)
    change = ivs.forward_difference(ivs.discrete_first_integral(lagrangian, symmetry))
    return agree(change, -sum(q.xreplace(at_zero) * e for q, e in pairs))


@pytest.mark.parametrize("generator", [(S.One, S.Zero), (-Symbol("u"), Symbol("x"))])
def test_noether_identity_on_four_points(generator):
    def square(j, k):
        return (x[j] - x[k]) ** 2 + (u[j] - u[k]) ** 2

    lagrangian = ivs.StencilLagrangian(square(0, 3) * square(1, 2) / square(0, 2), **CURVE)
    assert off_shell_identity_holds(lagrangian, ivs.Symmetry("v", generator))


def test_noether_identity_for_a_divergence_symmetry_on_four_points():
    edges = "+".join(f"(u[{j + 1}] - u[{j}])^2/(x[{j + 1}] - x[{j}])" for j in range(3))
    lagrangian = ivs.StencilLagrangian(f"({edges})/6", **CURVE)
    assert not ivs.is_discrete_symmetry(lagrangian, ["0", "x"])
    boost = ivs.Symmetry("boost", (S.Zero, Symbol("x")), Symbol("u"))
    assert off_shell_identity_holds(lagrangian, boost)


@pytest.mark.parametrize("name", ["kepler 4", "ermakov 4", "numerical frame", "rod"])
def test_symmetry_test_sees_through_local_unknowns(name):
    derived = scheme(name)
    for symmetry in derived.symmetries:
        found = ivs.discrete_first_integral(derived.lagrangian, symmetry)
        assert found == derived.conserved[symmetry.name]
    stretch = ["0"] * (len(derived.coordinates) - 1) + [derived.coordinates[-1]]
    assert not ivs.is_discrete_symmetry(derived.lagrangian, stretch)


def test_invariantization_gives_an_invariant_and_leaves_one_alone():
    group, (a, b, phi) = ivs.get_group("se2"), symbols("a b phi")
    invariant = ivs.invariantization("c*x[-1]*u[3] + u[2]", group, parameters=["c"])
    moved = {x[k]: x[k] * cos(phi) - u[k] * sin(phi) + a for k in x}
    moved |= {u[k]: x[k] * sin(phi) + u[k] * cos(phi) + b for k in x}
    assert agree(invariant.xreplace(moved), invariant)
    on_section = {x[0]: S.Zero, u[0]: S.Zero, u[1]: S.Zero, x[1]: S(2)}
    assert agree(invariant.xreplace(on_section), Symbol("c") * x[-1] * u[3] + u[2])
    square = (x[2] - x[-1]) ** 2 + (u[2] - u[-1]) ** 2
    assert agree(ivs.invariantization(square, group), square)


def test_invariantization_acts_by_position():
    own = ivs.StencilLagrangian("t[1] - t[0]", "t", ["q"])
    t0, t1, q0, q1 = map(Symbol, ["t[0]", "t[1]", "q[0]", "q[1]"])
    assert agree(ivs.invariantization(own, ivs.get_group("sl2")), (t1 - t0) / (q0 * q1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ivs.shift("u[0]"), "StencilLagrangian"),
        (lambda: ivs.shift(u[0], 0.5), "whole number"),
        (lambda: ivs.discrete_euler_operator(ELASTICA), "discrete Lagrangian"),
        (lambda: ivs.is_discrete_symmetry(FOUR_POINTS, ["1"]), "2 formulas"),
        (lambda: ivs.invariantization("y[0]", ivs.get_group("se2")), "y"),
        (lambda: ivs.invariantization("u[0]", "se2"), "Expected a group"),
        (lambda: ivs.invariantization(FOUR_POINTS, ivs.get_group("se3")), "3 coordinates"),
        (lambda: ivs.invariantization("u[2]", awkward_rotations()), "no closed form"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ivs.InputError, match=message):
        call()


def test_containers_are_a_tuple_and_a_dict():
    derived = scheme("ermakov")
    assert isinstance(derived.equations, tuple) and isinstance(derived.conserved, dict)
    assert list(derived.conserved) == [symmetry.name for symmetry in derived.symmetries]
    copy = pickle.loads(pickle.dumps(derived))  # noqa: S301
    assert (copy.equations, copy.conserved) == (derived.equations, derived.conserved)
