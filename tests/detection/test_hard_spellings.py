"""Formulas whose symmetries a plain expansion would take too long to find, or would miss."""

from itertools import combinations

import pytest

from ivs_core.continuous.noether import classify
from reference import mechanical

KINETIC = "(x_t^2 + y_t^2)/2"
ONE_FREE_DIRECTION = ["energy", "momentum", "boost"]


def names(lagrangian):
    found = lagrangian.symmetries()
    assert found.reach.endswith(("parameters.", "constraints."))
    return [symmetry.name for symmetry in found]


@pytest.mark.parametrize(
    ("potential", "expected"),
    [
        ("log(x*y) - log(x)", ONE_FREE_DIRECTION),
        ("log(x^2 - y^2) - log(x + y)", ONE_FREE_DIRECTION),
        ("log(x*y) - log(-x)", ONE_FREE_DIRECTION),
        ("sqrt(x*y)/sqrt(x)", ONE_FREE_DIRECTION),
        ("log(x*y) + log(x)", ["energy"]),
        ("sqrt(x^2*y^2)/x", ["energy"]),
        ("cos(x - y + 1e9) + sin(2*x - 2*y)", ONE_FREE_DIRECTION),
        ("(1 + x^2 + y^2)^200", ["energy", "angular momentum"]),
        ("(1 + x^2 + y^2)^(-150) + (1 + x^2 + y^2)^(-151)", ["energy", "angular momentum"]),
        ("(x - y + 1)^999", ONE_FREE_DIRECTION),
    ],
)
def test_potentials(potential, expected):
    assert names(mechanical(f"{KINETIC} + {potential}", "x y")) == expected


@pytest.mark.parametrize(
    "constraint",
    [
        "(x - sin(t - 1e9))^2 + y^2 - 1",
        "(x - sin(t + 1))^2 + (y - sin(t))^2 - 1",
        "(x - exp(123.456*t))^2 + y^2 - 1",
        "(x - t^50)^2 + y^2 - 1",
        "(x - sin(t) - sin(20*t))^2 + y^2 - 1",
    ],
)
def test_a_driven_pendulum_is_searched_to_the_end(constraint):
    assert names(mechanical(f"{KINETIC} - y", "x y", constraints=[constraint])) == []


def test_a_phase_does_not_hide_a_turning_symmetry():
    lagrangian = mechanical(f"{KINETIC} + x*cos(3*t + 5) + y*sin(3*t + 5) + (x^2 + y^2)^2", "x y")
    (found,) = lagrangian.symmetries()
    assert classify(lagrangian, found.generator) is not None


@pytest.mark.parametrize(
    ("tether", "expected"),
    [("0", {"energy", "momentum x", "momentum y", "angular momentum"}), ("y7^4", {"momentum"})],
)
def test_a_large_system_is_not_settled_by_its_first_bodies(tether, expected):
    bodies = range(1, 8)
    terms = [f"(x{i}_t^2 + y{i}_t^2)/2" for i in bodies] + [tether]
    terms += [f"1/sqrt((x{i} - x{j})^2 + (y{i} - y{j})^2)" for i, j in combinations(bodies, 2)]
    lagrangian = mechanical(" + ".join(terms), " ".join(f"x{i} y{i}" for i in bodies))
    found = set(names(lagrangian))
    assert expected <= found
    assert ("angular momentum" in found) == (tether == "0")
