"""One step of a scheme that is given as equations, for the stepper."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Symbol

from ivs_core.discrete.difference_equations import STEP, DifferenceEquations
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.translate import translate
from ivs_core.solver.curves import Curve
from ivs_core.solver.gauges import difference_gauges
from ivs_core.solver.state import Inputs, StateLayout
from ivs_core.solver.system import StepSystem


def difference_step(given: DifferenceEquations, layout: StateLayout, curve: Curve) -> StepSystem:
    graph, stencil, known = Graph(), given.stencil, given.stencil.edge_count - 1
    inputs = Inputs(graph, layout, len(given.parameters))
    edge = graph.inputs(layout.size)
    symbols = [STEP, *stencil.symbols, *map(Symbol, given.parameters)]

    def values(newest: Sequence[Node], back: int = 0) -> dict[Symbol, Node]:
        """On the stencil that ends with this edge, or on the one `back` steps before it."""
        edges = [*inputs.state[layout.last_edges(known + back)], *newest]
        parts = [*layout.earlier_point(inputs.state, known + back), *edges]
        nodes = [inputs.h, *parts[: len(stencil.symbols)], *inputs.parameters]
        return dict(zip(symbols, nodes, strict=True))

    backs = (2, 1, 0) if known + 2 <= layout.back_edge_count else ()
    recent = [values(inputs.solved_edge, back) for back in backs]
    return StepSystem(
        inputs,
        edge,
        translate(graph, given.equations, values(edge)),
        [*edge, *inputs.next_back_edges(edge), graph.lift(0)],
        curve.forward(inputs, edge),
        difference_gauges(given.equations, recent, inputs.solved_edge),
        inputs.extrapolated_edge(),
    )
