"""The search among rigid motions, and the numerical screening, against the whole exact search."""

from itertools import combinations, pairwise

import pytest

from ivs_core import Lagrangian, derive
from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.noether import classify
from ivs_core.detection import search
from ivs_core.detection.determining import slots_up_to
from ivs_core.detection.flat import masses_of
from ivs_core.detection.screening import flat_survivors, survivors
from ivs_core.detection.search import find_rigid_motions, find_symmetries
from ivs_core.discrete.discretizers.choice import discretizer_for
from ivs_core.discrete.discretizers.integrals import worth_keeping
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.errors import InputError

PLANE = [f"{axis}{k}" for k in range(3) for axis in "xy"]
KINETIC = " + ".join(f"{k + 1}*(x{k}_t^2 + y{k}_t^2)/2" for k in range(3))
SQUARES = [f"(x{a} - x{b})^2 + (y{a} - y{b})^2" for a, b in combinations(range(3), 2)]
WALLS = " - ".join(f"({each})^3" for each in SQUARES)
TURNING = " + ".join(f"a*(x{k}*y{k}_t - y{k}*x{k}_t)" for k in range(3))
IN_PLANE = "energy, momentum x, momentum y, angular momentum"


def chain(count, bond, more=""):
    names = [f"q{k}" for k in range(count)]
    bonds = "".join(f" - ({bond.replace('D', f'({b} - {a})')})" for a, b in pairwise(names))
    return Lagrangian(" + ".join(f"{q}_t^2/2" for q in names) + bonds + more, "t", names)


@pytest.mark.parametrize(
    ("text", "constraints", "expected"),
    [
        (f"{KINETIC} - {WALLS}", [], f"{IN_PLANE}, boost x, boost y"),
        (f"{KINETIC} - {WALLS} + {TURNING}", [], IN_PLANE),
        (f"{TURNING} + " + " + ".join(f"log({each})" for each in SQUARES), [], IN_PLANE),
        (f"{KINETIC} - a*y0", SQUARES[:2], "energy, momentum x, momentum y, boost x, boost y"),
        (KINETIC, ["(x0 - a)^2 + (y0 - 2)^2", *SQUARES[:2]], "energy, angular momentum"),
        (f"{KINETIC} - {WALLS} + x0*cos(t) - y1^2", [], "momentum, boost"),
        (f"{KINETIC} - {WALLS} + 1e-30*x0_t^2 - abs(x0) - y1^2", [], "energy"),
    ],
)
def test_rigid_motions_are_symmetries(text, constraints, expected):
    L = Lagrangian(text, "t", PLANE, {"a": 2}, [f"{each} - 1" for each in constraints])
    found = find_rigid_motions(L)
    assert ", ".join(each.name for each in found) == expected
    for each in found:
        assert (classify(L, each.generator).boundary - each.boundary).expand().is_number


def test_bodies_in_space_get_what_the_whole_search_names():
    squares = [f"{s} + (z{s[2]} - z{s[7]})^2" for s in SQUARES]
    text = f"{KINETIC} + z0_t^2/2 + z1_t^2 + 3*z2_t^2/2" + "".join(f" + 1/√({s})" for s in squares)
    L = Lagrangian(text, "t", [f"{axis}{k}" for axis in "xyz" for k in range(3)])
    assert find_rigid_motions(L).members == find_symmetries(L)[:10]


def test_a_lattice_turns_with_its_sites():
    bonds = [(0, 1, 1, 0), (0, 2, 0, 1), (1, 2, -1, 1)]
    springs = (f"sqrt(({u} + x{b} - x{a})^2 + ({v} + y{b} - y{a})^2)" for a, b, u, v in bonds)
    L = Lagrangian(KINETIC + "".join(f" - ({each} - 1)^2" for each in springs), "t", PLANE)
    assert classify(L, find_rigid_motions(L)["angular momentum"].generator) is not None


@pytest.mark.parametrize(
    ("bond", "more", "expected"),
    [
        ("D^2/2 + D^4/4", "", ["energy", "momentum", "boost"]),
        ("max(D, 0)^(5/2)", "", ["energy", "momentum", "boost"]),
        ("exp(D)", " - 1e-20*q7^2", ["energy"]),
    ],
)
def test_a_long_chain(bond, more, expected, monkeypatch):
    monkeypatch.setattr(search, "_LARGEST_BULK", {1: 0, 0: 0})
    found = chain(101, bond, more).symmetries()
    assert [each.name for each in found] == expected
    assert "No others are sought" in found.reach
    assert len(repr(found)) < 800


@pytest.mark.parametrize(
    ("text", "dependent"),
    [
        ("u_t^2 - a/u^2", "u"),
        ("(u_t^2 + w_t^2)/w^2", "u w"),
        ("u_t^2 + w_t^2 + u_t*w_t*cos(u - w) + a*u", "u w"),
        ("u_t^2 + w_t^2 + u_t*w_t*cos(u - w)", "u w"),
        ("u_t^2 + w_t^2 - log(u) + log(u*w)", "u w"),
        ("u_t^2 + w_t^2*(sin(u)^2 + cos(u)^2) + cos(w)", "u w"),
        ("exp(a*t)*(u_t^2 - u^2)", "u"),
        ("u_t^2 + w_t^2 - (u - 1e-12*w)^4", "u w"),
        ("u_t^2 + w_t^2 - (u^2 + w^2)^2 - 1e-15*u^3", "u w"),
    ],
)
def test_screening_changes_no_result(text, dependent, monkeypatch):
    L = Lagrangian(text, "t", dependent.split(), {"a": 2})
    expected = find_symmetries(L)
    assert survivors(L, slots_up_to(2, len(L.jets.names))).dimension >= len(expected)
    monkeypatch.setattr(search, "_WORK_OF_SCREENING", 0)
    assert find_symmetries(L) == expected


@pytest.mark.parametrize(
    "potential",
    [
        "1/(u - w)^2",
        "a*u*t + (u - w)^4",
        "(u + w - t^2)^4",
        "(2*u^2 + a*w^2)^2 + sin(t)",
        "exp(u - 1e-12*w)",
        "(u - w)^4 + 1e-15*u^3",
        "log(u*w) - log(u) + u*(sin(t)^2 + cos(t)^2)",
    ],
)
def test_constant_masses_change_no_result(potential, monkeypatch):
    L = Lagrangian(f"u_t^2 + a*w_t^2/2 - ({potential})", "t", ["u", "w"], {"a": 3})
    members, _ = search._search(L, 2)
    assert flat_survivors(L, 2).dimension >= len(members)
    assert list(find_symmetries(L)) == members
    monkeypatch.setattr(search, "_WORK_OF_SCREENING", -1000)
    assert list(find_symmetries(L)) == members


@pytest.mark.parametrize("term", ["u*w_t", "u_t*w_t", "t*u_t^2", "u_t^4", "-w_t^2"])
def test_other_kinetic_terms_have_no_constant_masses(term):
    assert masses_of(Lagrangian(f"u_t^2 + w_t^2 + {term}", "t", ["u", "w"])) is None


def test_the_centre_of_mass_turns_with_no_equations_solved(monkeypatch):
    L = Lagrangian(f"{KINETIC} + a*(x0_t^2 + y0_t^2) - {WALLS}", "t", PLANE, {"a": 2})
    members, _ = search._search(L, 2)
    monkeypatch.setattr(search, "_WORK_OF_SCREENING", -1000)
    monkeypatch.setattr(search, "solve_for_generators", None)
    assert list(find_symmetries(L)) == members
    assert members[-1].name == "symmetry 1"


@pytest.mark.parametrize(("count", "last"), [(25, ["special conformal"]), (50, [])])
def test_derive_is_given_the_dilation_of_a_long_chain(count, last):
    found = worth_keeping(chain(count, "1/D^2"))
    assert [each.name for each in found] == ["energy", "momentum", "boost", "dilation", *last]


def test_a_large_system_keeps_a_shift_with_unequal_weights(monkeypatch):
    monkeypatch.setattr(search, "_LARGEST_BULK", {1: 0, 0: 10**6})
    found = chain(50, "D^4", " + (q49 - q48)^4 - (2*q49 - q48)^4").symmetries()
    assert [each.name for each in found] == ["energy", "symmetry 1"]


def test_constraints_do_not_narrow_the_search():
    names = [f"q{k}" for k in range(17)]
    text = " + ".join(f"{q}_t^2/2" for q in names) + " - 1/q0^2"
    L = Lagrangian(text, "t", names, constraints=[f"{b} - {a}" for a, b in pairwise(names)])
    assert [each.name for each in worth_keeping(L)] == ["energy", "symmetry 1", "symmetry 2"]


def test_screening_spares_the_exact_equations(monkeypatch):
    monkeypatch.setattr(search, "_WORK_OF_SCREENING", 0)
    monkeypatch.setattr(search, "solve_for_generators", None)
    text = "a_t^2 + b_t^2*(2 + sin(c)) + c_t^2 + a_t*c_t*cos(a - b) + cos(c)"
    found = Lagrangian(text, "t", ["a", "b", "c"]).symmetries()
    assert [each.generator for each in found] == [(-1, 0, 0, 0), (0, 1, 1, 0)]


def test_what_stays_dense_is_refused_in_a_large_system():
    L = chain(501, "1/D^2")
    with pytest.raises(InputError, match="takes 500 dependent variables at most"):
        derive(L, []).solve_between(start={}, end={})
    dilation = Symmetry("dilation", (2 * L.jets.x, *L.jets.derivatives(0)))
    with pytest.raises(InputError, match="takes 300 dependent variables at most"):
        discretizer_for(Request(L, None, 4, None, None)).keeping((dilation,), list)
