"""The discrete Euler–Lagrange equations and Noether's quantities, in momentum form.

For L(z, Δ₀, …, Δₙ₋₁) the equations are p′ = p + ∂L/∂z and p′ = ∂L/∂Δ₀ + π₀. The *edge momentum* πⱼ
is the derivative of the earlier stencils' L by the edge Δⱼ: π′ⱼ = πⱼ₊₁ + ∂L/∂Δⱼ₊₁. No large terms
cancel in this form, and it serves a stencil of any width.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
from sympy import Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate


@attrs.frozen(eq=False)
class Step:
    """One equation for each unknown, the `force` p′ − p, and the next π."""

    equations: list[Node]
    force: list[Node]
    edge_momenta: list[Node]
    energy_defect: Node | None = None  # the multiplier that a mesh with none would need


def euler_lagrange(
    value: Node,
    edges: Sequence[Node],
    origin: Sequence[Node],
    local_unknowns: Sequence[Node],
    momenta: Sequence[Node],
    edge_momenta: Sequence[Node],
) -> Step:
    """The equations for the last edge, and then ∂L/∂w = 0 for each local unknown w."""
    size = len(origin)
    slopes = gradient(value, [*origin, *edges, *local_unknowns])
    force, by_edges = slopes[:size], slopes[size : size + len(edges)]
    earlier = [*edge_momenta, *[value.graph.lift(0)] * size]
    totals = [a + b for a, b in zip(earlier, by_edges, strict=True)]
    equations = [totals[i] - (momenta[i] + force[i]) for i in range(size)]
    return Step(equations + slopes[size + len(edges) :], force, totals[size:])


def variation(
    value: Node, last_edge: Sequence[Node], by_last_edge: Sequence[Node], variables: Sequence[Node]
) -> list[Node]:
    """∂L/∂y − (∂L/∂Δ)·∂Δ/∂y for each variable y, given ∂L/∂Δ for the last edge Δ."""
    held = [part.held() for part in by_last_edge]
    # Differentiation stops at `held`, which may itself depend on the variables.
    slopes = gradient(value - value.graph.dot(held, last_edge), [*variables, *held])
    return slopes[: len(variables)]


def noether_quantity(
    symmetry: Symmetry,
    points: Sequence[Mapping[Symbol, Node]],
    momenta: Sequence[Node],
    edge_momenta: Sequence[Node],
) -> Node:
    """p·Q(z₀) + Σ πⱼ·(Q(zⱼ₊₁) − Q(zⱼ)) − the mean of B, over the n points that a state holds."""
    graph, size = momenta[0].graph, len(momenta)
    fields = [translate(graph, symmetry.generator, point) for point in points]
    boundary = graph.sum(translate(graph, [symmetry.boundary], point)[0] for point in points)
    turns = [fields[j + 1][i] - fields[j][i] for j in range(len(points) - 1) for i in range(size)]
    mean = 1 / len(points)
    return graph.dot(momenta, fields[0]) + graph.dot(edge_momenta, turns) - boundary * mean
