"""The one Newton iteration, against known roots."""

import numpy as np
import pytest
import sympy

from ivs_core.graph.function import Function
from ivs_core.graph.newton import least_squares, newton
from ivs_core.graph.numeric import numeric
from ivs_core.graph.roots import find_roots

x, y = sympy.symbols("x y")


def roots(equations, starts, **options):
    """The root that each start leads to, by the start's number."""
    solved = newton(
        numeric(equations, [x, y]),
        np.array(starts, dtype=float),
        lambda at: np.abs(at.residuals) < 1e-14,
        lambda at: least_squares(at.jacobians, at.residuals),
        40,
        **options,
    )
    return {row: list(at.points[k]) for at in solved for k, row in enumerate(at.rows)}


def test_each_start_of_a_square_system_finds_its_own_root():
    found = roots([x**2 + y**2 - 25, x * y - 12], [[3, 4], [-50, -10], [0, 0]])
    assert found == {0: [3, 4], 1: pytest.approx([-4, -3])}


def test_an_underdetermined_system_takes_the_shortest_way():
    assert roots([x**2 + y**2 - 1], [[3, 4]]) == {0: pytest.approx([0.6, 0.8])}


def test_an_overdetermined_system_is_solved_only_if_it_is_consistent():
    assert roots([x + y - 3, x - y - 1, x * y - 2], [[5, 5]]) == {0: pytest.approx([2, 1])}
    assert roots([x + y - 3, x - y - 1, x * y - 3], [[5, 5]]) == {}


@pytest.mark.parametrize(
    ("options", "rescued"), [({}, []), ({"trials": 30}, [0]), ({"home": [2.0, 0.0]}, [0, 1])]
)
def test_the_ways_back_into_the_domain(options, rescued):
    # The first start steps to x < 0, and the second begins there.
    found = roots([sympy.log(x), y], [[10, 1], [-5, 1]], **options)
    assert found == dict.fromkeys(rescued, pytest.approx([1, 0]))


def test_given_values_stay_as_they_are():
    whole = numeric([x**2 - y], [x, y])
    equations = Function(whole.inputs, whole.outputs, unknowns=whole.inputs[:1])
    values, found = find_roots(equations, np.full((3, 1), 1.5), np.array([[2.0], [-1.0], [1e6]]))
    assert found.tolist() == [True, False, True]
    assert values[found, 0] == pytest.approx([2**0.5, 1e3], rel=1e-14)
