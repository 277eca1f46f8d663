"""The coefficients of the Galerkin rules, computed in high precision and rounded once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import mpmath
import numpy as np
from numpy.polynomial import legendre

from ivs_core.graph.constants import Matrix, matrix_of
from ivs_core.graph.nodes import Node


@attrs.frozen
class Quadrature:
    """A polynomial's rate is given at the Gauss `nodes` of [0, 1]; the matrices map those."""

    nodes: tuple[float, ...]
    weights: tuple[float, ...]
    lobatto: tuple[float, ...]  # the Lobatto points, one more than the nodes, from 0 to 1
    to_nodes: Matrix  # the rate's integrals from 0 to the nodes
    to_lobatto: Matrix  # its integrals from 0 to the Lobatto points
    to_next_step: Matrix  # its values at the nodes plus 1
    to_legendre: Matrix  # its coefficients in the Legendre polynomials of [0, 1]


@functools.cache
def gauss(stages: int) -> Quadrature:
    context = mpmath.mp.clone()
    context.dps = 40
    polynomial = legendre.Legendre.basis(stages)
    nodes = _roots(context, polynomial)
    lobatto = [0, *_roots(context, polynomial.deriv()), 1]
    inverse = context.matrix([[node**k for k in range(stages)] for node in nodes]) ** -1

    def matrix(ends: Sequence[Any], of_monomial: Callable[[Any, int], Any]) -> Matrix:
        rows = context.matrix([[of_monomial(end, k) for k in range(stages)] for end in ends])
        return matrix_of([[float(entry) for entry in row] for row in (rows * inverse).tolist()])

    def integral(end: Any, k: int) -> Any:
        return context.mpf(end) ** (k + 1) / (k + 1)

    (weights,) = matrix([1], integral)
    basis = legendre.legvander([float(2 * node - 1) for node in nodes], stages - 1)
    return Quadrature(
        nodes=tuple(map(float, nodes)),
        weights=weights,
        lobatto=tuple(map(float, lobatto)),
        to_nodes=matrix(nodes, integral),
        to_lobatto=matrix(lobatto, integral),
        to_next_step=matrix(nodes, lambda node, k: (1 + node) ** k),
        to_legendre=matrix_of([(2 * k + 1) * values * weights for k, values in enumerate(basis.T)]),
    )


def legendre_term(values: Node, degree: int) -> Node:
    """A Legendre coefficient of the polynomial that has these values at the stages."""
    graph = values.graph
    return (graph.lane_constants(gauss(graph.lanes).to_legendre[degree]) * values).total()


def weights_at(share: Node) -> tuple[Node, Node]:
    """The stages' weights in their polynomial at a share of the step, and in its integral."""
    graph, x = share.graph, 2 * share - 1
    terms = [graph.lift(1), x]
    for k in range(1, graph.lanes):
        terms.append(x * terms[k] * ((2 * k + 1) / (k + 1)) - terms[k - 1] * (k / (k + 1)))
    areas = [(terms[k + 1] - terms[k - 1]) * (1 / (4 * k + 2)) for k in range(1, graph.lanes)]
    rows = [graph.lane_constants(row) for row in gauss(graph.lanes).to_legendre]
    return graph.dot(terms[:-1], rows), graph.dot([share, *areas], rows)


def spread_jumps(stages: int) -> list[float]:
    """The rates at the nodes that stand for a unit jump before a step and its mirror after it.

    With them, Gauss's sum of a polynomial times the rate takes in the two jumps.
    """
    quadrature = gauss(stages)
    at_ends = [(-1) ** k + (-1) ** stages for k in range(stages)]
    return (np.dot(at_ends, quadrature.to_legendre) / quadrature.weights).tolist()


def _roots(context: Any, series: legendre.Legendre) -> list[Any]:
    """The roots of a Legendre series with whole coefficients, moved from [−1, 1] to [0, 1]."""

    def value(x: Any) -> Any:
        return sum(int(c) * context.legendre(k, x) for k, c in enumerate(series.coef) if c)

    def polished(root: float) -> Any:
        x, slope = context.mpf(root), float(series.deriv()(root))
        for _ in range(2):
            x -= value(x) / slope
        return x

    return [
        (1 + polished(root if abs(root) > 1e-9 else 0)) / 2
        for root in series.roots().real.astype(float)
    ]
