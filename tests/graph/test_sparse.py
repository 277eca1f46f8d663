"""Sparse Jacobians and solves, against dense ones."""

import numpy as np
import pytest

from ivs_core import Lagrangian
from ivs_core.continuous.regularity import require_regular
from ivs_core.errors import InputError
from ivs_core.graph.function import Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.roots import solve_linearized
from ivs_core.graph.sparse import sparse_jacobians


def test_lanes_that_are_coupled_twice():
    graph, random = Graph(3), np.random.default_rng(0)
    wide, h = graph.inputs(40, wide=True), graph.input()
    mixed = [(h * each).mixed(random.normal(size=(3, 3))).apply("sin") for each in wide]
    outputs = [
        4 * a + (b * h).mixed(np.eye(3)[::-1]) for a, b in zip(wide, mixed[::-1], strict=True)
    ]
    function = Function([*wide, h], [*outputs, h + graph.sum(wide).total() ** 2])
    points, right = random.normal(size=(2, 2, 121))
    dense = function.jacobian(points)
    assert np.allclose([each.toarray() for each in sparse_jacobians(function, points)], dense)
    solutions, _ = solve_linearized(function, points, right)
    assert np.allclose(np.einsum("pij,pj->pi", dense, solutions), right)


def rods(count, more=()):
    text = " + ".join(f"1e-9*(x{k}_t^2 + y{k}_t^2)" for k in range(count))
    held = [f"(x{k + 1} - x{k})^2 + (y{k + 1} - y{k})^2 - 1" for k in range(count - 1)]
    names = [f"{axis}{k}" for k in range(count) for axis in "xy"]
    return Lagrangian(text, "t", names, constraints=[*held, *more])


def test_a_repeated_constraint_among_many_is_found():
    require_regular(rods(52))
    with pytest.raises(InputError, match="redundant"):
        require_regular(rods(52, ["3*(x1 - x0)^2 + 3*(y1 - y0)^2 - 3"]))


def test_one_direction_without_inertia_among_many_is_found():
    names = [f"q{k}" for k in range(110)]
    text = " + ".join(f"{k + 1}*(q{k + 1}_t - q{k}_t)^2/7" for k in range(109))
    require_regular(Lagrangian(f"{text} + q0_t^2", "t", names))
    with pytest.raises(InputError, match=r"110 in all.*no inertia"):
        require_regular(Lagrangian(text, "t", names))
