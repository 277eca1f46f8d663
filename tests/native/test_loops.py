"""Kernels as loops over index tables, against NumPy on the same graph written out."""

import itertools

import numpy as np
import pytest
import sympy

from ivs_core.graph.derivatives import gradient, roundoff_bounds, tangent
from ivs_core.graph.function import Function
from ivs_core.graph.nodes import Graph, ancestors
from ivs_core.graph.translate import translate
from kernels import Kernel


def network(graph, places, edges, stiffness):
    """The forces of springs, and the largest of them."""
    energies = [
        k * (places[i] - places[j]).apply("cos") for (i, j), k in zip(edges, stiffness, strict=True)
    ]
    forces = [each.widened() for each in gradient(graph.sum(energies).total(), places)]
    return [*forces, graph.maximum(map(abs, forces))]


@pytest.mark.parametrize("lanes", [1, 3, 8])
def test_a_random_network_with_a_hub_overwrites_its_own_inputs(lanes):
    random, graph = np.random.default_rng(lanes), Graph(lanes)
    places = graph.inputs(400, wide=True)
    edges = [*random.integers(1, 400, (600, 2)), *((0, k) for k in range(1, 400, 7))]
    outputs = network(graph, places, edges, random.normal(size=len(edges)).tolist())
    at = random.normal(size=400 * lanes)
    kernel = Kernel(places, outputs, in_place=True)
    assert "loop" in kernel.code
    assert kernel(at) == pytest.approx(Function(places, outputs)(at), abs=1e-13)


def test_the_code_of_a_chain_does_not_grow_with_it():
    def lines(count):
        graph = Graph(4)
        places, edges = graph.inputs(count, wide=True), [*itertools.pairwise(range(count))]
        outputs = network(graph, places, edges, np.linspace(2, 3, count - 1).tolist())
        return Kernel(places, outputs).code.count("\n")

    assert lines(1500) < 1.1 * lines(150)


def test_a_bundle_has_the_derivatives_and_bounds_of_its_terms():
    random, names = np.random.default_rng(0), sympy.symbols("q:70")
    weights = [sympy.Rational(int(k), 7) for k in random.integers(8, 30, 300)]
    pairs = [random.choice(70, 2, replace=False) for _ in weights]
    terms = [w / (2 + (names[i] - names[j]) ** 2) for w, (i, j) in zip(weights, pairs, strict=True)]
    formula = sympy.sqrt(sympy.Add(*terms, sympy.Abs(names[0]), 3 * names[1]))

    def built(takes_bundles):
        graph = Graph(2, takes_bundles=takes_bundles)
        places, direction = graph.inputs(70, wide=True), graph.inputs(35, wide=True)
        (value,) = translate(graph, [formula], dict(zip(names, places, strict=True)))
        forces = gradient(value.total(), places)
        second = gradient(graph.dot(forces[:35], direction).total(), places)
        along = tangent(forces, dict(zip(places, direction, strict=False)))
        outputs = [value, *forces, *second, *along, *roundoff_bounds(forces, places)]
        return places + direction, [each.widened() for each in outputs]

    bundled, plain, at = built(True), built(False), random.normal(size=210)
    assert len(ancestors(bundled[1])) < len(ancestors(plain[1])) / 5
    found, expected = Kernel(*bundled)(at), Function(*plain)(at)
    assert found[:-140] == pytest.approx(expected[:-140], abs=1e-14)
    assert found[-140:] == pytest.approx(expected[-140:], rel=0.5)
