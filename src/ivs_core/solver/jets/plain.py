"""A step of collocation with no frame, whose state is a chart's own with its momenta."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.passage import Passage
from ivs_core.graph.nodes import Graph
from ivs_core.solver.jets.system import JetStep
from ivs_core.solver.state import Inputs, StateLayout
from ivs_core.solver.switches.watch import held_sides


def plain_layout(scheme: Discretization, chart: Chart, extras: Sequence[str]) -> StateLayout:
    """The "controls" are those of the last stage, and serve only as guesses."""
    size, count = len(chart.lagrangian.jets.names), len(chart.state)
    sums = {"jet": count - size, "jet_momenta": count}
    counts = {"work_count": len(scheme.worked), "switch_count": len(scheme.switches)}
    return StateLayout(size, 0, 1, extras, sums, {"controls": len(chart.controls)}, **counts)


def plain_step(scheme: Discretization, chart: Chart, layout: StateLayout) -> JetStep:
    stages, symbols = scheme.rule.lanes, scheme.parameter_symbols
    graph, count = Graph(stages), len(chart.state)
    inputs = Inputs(graph, layout, len(symbols))
    parameters = dict(zip(symbols, inputs.parameters, strict=True))
    parameters |= held_sides(scheme.switches, inputs)
    passage = Passage(chart, parameters, inputs.state[:count], inputs.step)
    residuals, forces = passage.equations(inputs.state[layout.parts["jet_momenta"]])
    last = graph.lane_constants(np.eye(stages)[-1])
    parts = {
        "point": passage.changes[: layout.size],
        "jet": passage.changes[layout.size :],
        "jet_momenta": forces,
        "controls": [(control * last).total() for control in passage.controls],
    }
    guesses = passage.guesses(inputs.state[layout.parts["controls"]])
    return JetStep(
        inputs, parameters, passage, passage.unknowns, residuals, parts, guesses, passage.controls
    )
