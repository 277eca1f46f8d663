"""Guesses of a step's unknowns, from those of the step before."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.graph.nodes import Node
from ivs_core.solver.state import Inputs


def continued_guesses(
    inputs: Inputs, unknowns: Sequence[Node], continued: Sequence[Node], restarts: bool = False
) -> tuple[list[Node], list[Node]]:
    """The guesses, and the inputs for the last root.

    An unknown keeps its value, unless it is `continued`: then its stages' polynomial runs on.
    In a frame, which takes each step back to the same place, it `restarts` instead.
    """
    graph, running = inputs.graph, set(continued)
    basis = _lagrange_basis(inputs, restarts) if inputs.layout.has_chosen_steps else []
    guesses, previous = [], []
    for unknown in unknowns:
        if basis and unknown in running:
            previous += graph.inputs(graph.lanes)
            guesses.append(graph.dot(previous[-graph.lanes :], basis))
        else:
            previous.append(last := graph.input(unknown.wide))
            runs_on = unknown in running and not restarts
            guesses.append(last.mixed(gauss(graph.lanes).to_next_step) if runs_on else last)
    return guesses, previous


def _lagrange_basis(inputs: Inputs, restarts: bool) -> list[Node]:
    """Each stage's polynomial, at the nodes of a step of another length."""
    graph, nodes = inputs.graph, gauss(inputs.graph.lanes).nodes
    places = (0.0 if restarts else inputs.shift) + inputs.ratio * graph.lane_constants(nodes)
    before, after = [graph.lift(1)], [graph.lift(1)]
    for first, last in zip(nodes[:-1], nodes[:0:-1], strict=True):
        before.append(before[-1] * (places - first))
        after.insert(0, after[0] * (places - last))
    return [
        a * b * (1 / math.prod(node - other for other in nodes if other != node))
        for node, a, b in zip(nodes, before, after, strict=True)
    ]
