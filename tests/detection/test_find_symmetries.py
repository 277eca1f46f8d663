"""Detection against known symmetry algebras, each result checked by a separate computation."""

import os
import pickle
import subprocess
import sys
from itertools import combinations

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.noether import first_integral, variation
from ivs_core.detection import search
from ivs_core.detection.search import find_symmetries
from ivs_core.errors import IVSWarning
from ivs_core.graph.numeric import vanishes
from ivs_core.ring.forms import exponent_of, factors, monomial

PLANE = "(x_t^2 + y_t^2)/2"
SPACE = "(x_t^2 + y_t^2 + z_t^2)/2"
R = "sqrt(x^2 + y^2 + z^2)"
ROTATIONS = "angular momentum x, angular momentum y, angular momentum z"
MOMENTA = "momentum x, momentum y"
SL2 = "energy, dilation, special conformal"
t, q, x, y, z, a, b, g, m = sympy.symbols("t q x y z a b g m")


def lagrangian(text, dependent, constraints=(), parameters="a b g m"):
    values = dict.fromkeys(parameters.split(), 1.0)
    return Lagrangian(text, "t", dependent.split(), values, constraints)


def bodies(masses, axes, pair="1/sqrt(S)", strength="g"):
    terms = [f"{mass}*{c}{i}_t^2/2" for i, mass in enumerate(masses) for c in axes]
    for i, j in combinations(range(len(masses)), 2):
        square = " + ".join(f"({c}{i} - {c}{j})^2" for c in axes)
        terms.append(f"{strength}*{masses[i]}*{masses[j]}*" + pair.replace("S", f"({square})"))
    dependent = " ".join(f"{c}{i}" for i in range(len(masses)) for c in axes)
    symbolic = " ".join(mass for mass in masses if mass.isidentifier())
    return lagrangian(" + ".join(terms), dependent, parameters=f"g {symbolic}")


def chain(count, bond):
    terms = [f"q{i}_t^2/2" for i in range(count)]
    terms += [bond.replace("D", f"(q{i + 1} - q{i})") for i in range(count - 1)]
    return lagrangian(" + ".join(terms), " ".join(f"q{i}" for i in range(count)))


def checked_names(L):
    """The names found, once floating point has confirmed each pr v(L) + L Dξ = DB."""
    found = find_symmetries(L)
    for symmetry in found:
        assert vanishes(
            variation(L, symmetry.generator) - L.jets.total_derivative(symmetry.boundary)
        ), symmetry
    return ", ".join(symmetry.name for symmetry in found)


@pytest.mark.parametrize(
    ("text", "dependent", "expected"),
    [
        ("q_t^2 - a/q^2", "q", SL2),
        ("-3e-7*(q_t^2 - 1.234567891234e40/q^2)", "q", SL2),
        ("q_tt^2/(1 + q_t^2)^(5/2) + a*sqrt(1 + q_t^2)", "q", "energy, momentum, angular momentum"),
        (f"{PLANE}/y^2", "x y", "energy, momentum, dilation, special conformal"),
        (f"{PLANE}/y^2", "y x", "energy, momentum, dilation, special conformal"),
        ("q_t^2/2 + g*cos(q)", "q", "energy"),
        ("x_t^2 + y_t^2/2 + x_t*y_t*cos(x - y) + g*(2*cos(x) + cos(y))", "x y", "energy"),
        ("x_t^2 + y_t^2/2 + x_t*y_t*(cos(x)*cos(y) + sin(x)*sin(y))", "x y", "energy, momentum"),
        ("(x_t^2 + sin(x)^2*y_t^2)/2 + g*cos(x)", "x y", "energy, momentum"),
        (f"{SPACE} + a/{R}", "x y z", f"energy, {ROTATIONS}"),
        (f"{PLANE} - a*(x^2 + y^2)", "x y", "energy, angular momentum"),
        (f"{PLANE} - a*x^2 - b*y^2", "x y", "energy"),
        (f"{PLANE} - (x^2 + y^2)^a", "x y", "energy, angular momentum"),
        (f"{PLANE} - (x^2 + y^2)^1.2345", "x y", "energy, angular momentum"),
        (f"{PLANE} - (x^2 + 1.000000000001*y^2)^2", "x y", "energy"),
        (f"{PLANE} + 1e30/sqrt(x^2 + y^2) + 1e-40*x", "x y", "energy"),
        ("q_t^2/2 - (1 - exp(-1.8e10*(q - 7.4e-11)))^2", "q", "energy"),
        ("q_t^2/2 - sqrt(q^2)", "q", "energy"),
        ("m*q_t^2/2", "q", "energy, momentum, boost, dilation, special conformal"),
        ("q_t^4", "q", "energy, momentum, dilation"),
        ("q_tt^2", "q", "energy, momentum, boost, dilation, special conformal, symmetry 1"),
        ("t^2*(q_t^2/2 - q^6/6)", "q", "dilation"),
        ("q_t^2/2 + q*cos(a*t + 0.3)", "q", "momentum, boost"),
        ("q_t^2/2 + q/(-1 - t^2)", "q", "momentum, boost"),
        ("q_t^2/2 + q/(1 - t)", "q", "momentum, boost, symmetry 1"),
        (f"{PLANE} - (x*cos(a) + y*sin(a))^4", "x y", "energy, symmetry 1, symmetry 2"),
        (f"{PLANE} - (sqrt(2)*x + sqrt(3)*y)^4", "x y", "energy, symmetry 1, symmetry 2"),
        (f"{PLANE} - cosh(x)^2 + sinh(x)^2 - y^4", "x y", "energy, momentum, boost"),
        (
            "-m*a^2*sqrt(1 - (x_t^2 + y_t^2)/a^2)",
            "x y",
            f"energy, {MOMENTA}, angular momentum, boost x, boost y",
        ),
        (
            f"{SPACE} + g*(x*y_t - y*x_t)/({R}*(z + {R}))",
            "x y z",
            f"energy, {ROTATIONS}, dilation, special conformal",
        ),
        *(
            (f"{PLANE} + {gauge}", "x y", f"energy, {MOMENTA}, angular momentum")
            for gauge in [
                "b*x*y_t",
                "b*(x*y_t - y*x_t)/2",
                "b*x*y_t + cos(x*y)*(x*y_t + y*x_t)",
                "(b + 1/(x^2 + y^2))*(x*y_t - y*x_t)",
            ]
        ),
    ],
)
def test_known_algebras(text, dependent, expected):
    assert checked_names(lagrangian(text, dependent)) == expected


@pytest.mark.parametrize(
    ("text", "dependent", "name", "generator", "boundary"),
    [
        ("q_t^2 - 1/q^2", "q", "energy", (-1, 0), 0),
        ("q_t^2 - 1/q^2", "q", "special conformal", (t**2, t * q), q**2),
        ("m*q_t^2/2 - m*g*q", "q", "boost", (0, t), m * q - m * g * t**2 / 2),
        ("exp(g*t)*(q_t^2 - a*q^2)", "q", "symmetry 1", (-1, g * q / 2), 0),
        (f"{PLANE} - ((x - a)^2 + (y - b)^2)^2", "x y", "angular momentum", (0, b - y, x - a), 0),
        (f"{PLANE} + atan2(y, x)", "x y", "angular momentum", (0, -y, x), t),
        (f"{SPACE} + 1/{R}", "x y z", "angular momentum y", (0, z, 0, -x), 0),
        (f"{PLANE}/y^2", "x y", "special conformal", (0, x**2 - y**2, 2 * x * y), 0),
    ],
)
def test_signs_and_sizes(text, dependent, name, generator, boundary):
    symmetry = find_symmetries(lagrangian(text, dependent))[name]
    assert (symmetry.generator, symmetry.boundary) == (generator, boundary)


def test_energy_is_kinetic_plus_potential():
    L = lagrangian("m*q_t^2/2 - q^4", "q")
    energy = first_integral(L, find_symmetries(L)["energy"])
    assert sympy.expand(energy) == m * sympy.Symbol("q_t") ** 2 / 2 + q**4


# The last is the rotation of the bodies about their centre of mass, which stays in place.
IN_PLANE = f"energy, {MOMENTA}, angular momentum, boost x, boost y, symmetry 1"


@pytest.mark.parametrize("pair", ["1/sqrt(S)", "(1/S^6 - 1/S^3)", "log(S)", "(sqrt(S) - 1)^2"])
@pytest.mark.parametrize("masses", [["m0", "m1", "m2"], ["1", "1", "1"]])
def test_bodies_in_a_plane(masses, pair):
    assert checked_names(bodies(masses, "xy", pair)) == IN_PLANE


def test_planets_in_si_units():
    masses = ["1.989e30", "1.8981246123456e27", "5.683174e26", "1.303e22"]
    assert checked_names(bodies(masses, "xyz", strength="6.674e-11")) == (
        f"energy, {MOMENTA}, momentum z, {ROTATIONS}, boost x, boost y, boost z, "
        "symmetry 1, symmetry 2, symmetry 3"
    )


@pytest.mark.parametrize("bond", ["exp(-D)", "D^2/2 + a*D^3 + b*D^4", "cos(D)", "1/D^12 - 1/D^6"])
def test_chains(bond):
    assert checked_names(chain(10, bond)) == "energy, momentum, boost"


def test_a_rotation_stands_out_of_a_larger_algebra():
    vortices = "a*(x0*y0_t - y0*x0_t) + b*(x1*y1_t - y1*x1_t) - log((x0 - x1)^2 + (y0 - y1)^2)"
    x0, y0, x1, y1 = sympy.symbols("x0 y0 x1 y1")
    found = find_symmetries(lagrangian(vortices, "x0 y0 x1 y1"))
    assert found["angular momentum"].generator == (0, -y0, x0, -y1, x1)


@pytest.mark.parametrize(
    ("text", "dependent", "constraints", "expected"),
    [
        (f"{PLANE} - g*y", "x y", ["x^2 + y^2 - 1"], "energy"),
        (f"{SPACE} - g*z", "x y z", ["x^2 + y^2 + z^2 - a^2"], "energy, angular momentum"),
        (SPACE, "x y z", [f"{R} - 1"], f"energy, {ROTATIONS}"),
        (SPACE, "x y z", ["x^2 + 2*y^2 + 3*z^2 - 1"], "energy"),
        (SPACE, "x y z", ["(sqrt(x^2 + y^2) - a)^2 + z^2 - b^2"], "energy, angular momentum"),
        # Invariant only where the constraint holds.
        (f"{PLANE} + x*(x^2 + y^2 - 1)", "x y", ["x^2 + y^2 - 1"], "energy, angular momentum"),
        (f"{PLANE} + x^4*y - 1/x^2", "x y", ["y"], SL2),
        (
            f"{SPACE} + b*x*y_t",
            "x y z",
            ["x^2 + y^2 - 1"],
            "energy, momentum, angular momentum, boost",
        ),
        (PLANE, "x y", ["x*sin(a*t) - y*cos(a*t)"], "symmetry 1"),
        ("x_tt^2 + y_tt^2", "x y", ["x^2 + y^2 - 1"], "energy, angular momentum"),
    ],
)
def test_constraints(text, dependent, constraints, expected):
    found = find_symmetries(lagrangian(text, dependent, constraints))
    assert ", ".join(symmetry.name for symmetry in found) == expected


def test_a_bead_on_a_slope_slides_along_it():
    found = find_symmetries(lagrangian(f"{PLANE} - g*y", "x y", ["y - a*x"]))
    assert (found[1].generator, found[1].boundary) == ((0, 1, a), -a * g * t)


@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(st.tuples(*[st.integers(-5, 5)] * 6).filter(lambda c: c[0] * c[3] != c[1] * c[2]))
def test_affine_changes_of_variables_keep_the_dimension(c):
    def place(suffix):
        shifts = (0, 0) if suffix else c[4:]
        return " + ".join(
            f"({c[2 * k]}*x{suffix} + {c[2 * k + 1]}*y{suffix} + {shifts[k]})^2" for k in (0, 1)
        )

    # An inverse-square potential has sl(2) and the rotation.
    assert len(checked_names(lagrangian(f"{place('_t')} + a/({place('')})", "x y")).split(",")) == 4


def test_generators_with_constant_xi_span_all_such():
    found = find_symmetries(lagrangian(f"{PLANE} - g*y", "x y"))
    steady = [s for s in found if not s.generator[0].has(t, x, y)]
    affine = [s for s in steady if all(sympy.total_degree(c, t, x, y) < 2 for c in s.generator)]
    # A free particle in a falling frame: the rotation is quadratic in t, the dilation moves t.
    assert (len(found), len(steady), len(affine)) == (7, 6, 5)


def test_the_result_states_its_reach():
    found = find_symmetries(lagrangian("q_t^2 - 1/q^2", "q"))
    for text in (found.reach, repr(found), found._repr_latex_()):
        assert "up to degree 2" in text
    assert pickle.loads(pickle.dumps(found)) == found  # noqa: S301


def test_a_search_too_large_is_narrowed(monkeypatch):
    monkeypatch.setattr("ivs_core.detection.determining._MAX_UNKNOWNS", 10)
    with pytest.warns(IVSWarning, match="too many unknowns"):
        found = find_symmetries(lagrangian("q_t^2 - 1/q^2 + q*q_t", "q"))
    assert [symmetry.name for symmetry in found] == ["energy", "dilation"]
    assert "up to degree 1" in found.reach


def test_a_search_past_its_allowance_still_gives_the_energy(monkeypatch):
    monkeypatch.setattr(search, "ATTEMPTS", ((2, 0.0),))
    with pytest.warns(IVSWarning, match="too much work"):
        found = find_symmetries(chain(30, "exp(-D)"))
    assert [symmetry.name for symmetry in found] == ["energy"]


def test_a_generator_with_no_closed_boundary_term_is_named_and_left_out():
    with pytest.warns(IVSWarning, match="no closed form found for the boundary term B: momentum"):
        found = find_symmetries(lagrangian("q_t^2/2 + q*exp(t^2)", "q"))
    assert [symmetry.name for symmetry in found] == ["boost"]


def test_the_hash_seed_does_not_matter():
    L = lagrangian(f"{SPACE} + g*(x*y_t - y*x_t)/({R}*(z + {R}))", "x y z")
    script = f"from ivs_core.continuous.lagrangian import Lagrangian; print({L!r}.symmetries())"
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONUTF8": "1"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert output.decode().splitlines() == repr(find_symmetries(L)).splitlines()


@settings(derandomize=True, database=None)
@given(st.lists(st.integers(-4000, 4000), max_size=6), st.integers(0, 2**32 - 1))
def test_monomials_unpack(exponents, tag):
    term = sum(monomial(atom, e) for atom, e in enumerate(exponents)) + tag
    assert dict(factors(term)) == {atom: e for atom, e in enumerate(exponents) if e}
    assert [exponent_of(term, atom) for atom in range(len(exponents))] == exponents


def test_the_quicker_test_keeps_the_symmetries_of_awkward_pair_forces(monkeypatch):
    monkeypatch.setattr(search, "ATTEMPTS", search.ATTEMPTS[1:])
    assert checked_names(bodies(["m0", "m1", "m2", "m3"], "xy", "1/(1 + sqrt(S))")) == IN_PLANE
