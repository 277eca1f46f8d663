"""A step of collocation in a moving frame.

The state is the curve's point and its first 2n − 1 derivatives by some parameter, with the mesh's
multiplier. The group moves these as it moves any curve, and the Legendre transform turns them into
momenta on either side. So the step needs no formula for what an element adds to the action.

The frame is a local unknown: the element that puts both ends of the step on the section. Its
multipliers push the momenta across the section, and varying it says that Noether's quantities do
not change.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Symbol

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.collocation.charts import GraphChart
from ivs_core.discrete.rules.collocation.jet import Jet, over_x
from ivs_core.discrete.rules.collocation.normalization import StepSection
from ivs_core.discrete.rules.collocation.passage import Passage
from ivs_core.discrete.rules.collocation.view import View, taylor_changes
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.translate import translate
from ivs_core.solver.jets.system import JetStep
from ivs_core.solver.state import Inputs, StateLayout

# A part of a step with this share of a whole one's error is right in any frame, and its two ends
# are too close to tell their own.
_NEGLIGIBLE_SHARE = 2.0**-33


def framed_layout(chart: GraphChart, extras: Sequence[str]) -> StateLayout:
    size = len(chart.space.names)
    sums = {"jet": size * (2 * chart.order - 1), "mesh_multiplier": 1}
    return StateLayout(size, 0, 1, extras, sums)


def framed_step(discretization: Discretization, chart: GraphChart, layout: StateLayout) -> JetStep:
    framing, symmetries = discretization.framing, discretization.symmetries
    assert framing.frame is not None
    graph = Graph(discretization.rule.lanes)
    inputs, size = Inputs(graph, layout, len(discretization.parameters)), layout.size
    parameters = dict(zip(discretization.parameter_symbols, inputs.parameters, strict=True))
    jet, step = inputs.state[: layout.parts["jet"].stop], inputs.step
    multiplier = inputs.state[layout.extra("mesh_multiplier")]

    section = StepSection.of(framing.frame, chart.space, chart.order, symmetries)
    least = _NEGLIGIBLE_SHARE ** (1 / (discretization.rule.order + 1))
    is_long = inputs.fraction - least
    view = View(framing, jet, is_long.where_positive(step, inputs.h * least))
    nudges = {k: graph.input() for k in section.parameters}
    start = seen_start(view, chart, parameters, jet, nudges)
    passage = Passage(chart, parameters, start.state, step)

    # The new jet is unknown by how far it lies from the old one's Taylor polynomial.
    departures, growth = graph.inputs(len(jet)), graph.input()
    scaled = [*(step * each for each in departures[:size]), *departures[size:]]
    changes = list(map(Node.__add__, taylor_changes(jet, size, step), scaled))
    new = list(map(Node.__add__, jet[size:], changes[size:]))
    origin, seen = view.moved(changes[:size], new, nudges)
    # Its parameter is the frame's x, so its derivatives are those of a graph.
    timing = [seen[size] - 1, *seen[2 * size :: size]]
    derivatives = [node for k, node in enumerate(seen) if k > size and k % size]
    end = Jet(chart, parameters, [*map(Node.__add__, origin, seen), *derivatives])
    reached = [*seen[:size], *map(Node.__sub__, end.state[size:], start.state[size:])]

    weights = graph.inputs(len(section.equations))
    normalization, first_push, last_push = _across(section, weights, start, passage.changes)
    before = start.momenta(multiplier)
    inner, forces = passage.equations(list(map(Node.__add__, before, first_push)))
    gains = [graph.sum(each) for each in zip(first_push, forces, last_push, strict=True)]
    impulses = graph.inputs(len(chart.state_conditions))
    after = map(Node.__add__, end.momenta(multiplier + growth), end.reaction(impulses))

    arrived = Jet(chart, parameters, list(map(Node.__add__, start.state, passage.changes)))
    balances = []
    for k in section.generators:
        (first, first_b), (last, last_b) = (at.generator(symmetries[k]) for at in (start, arrived))
        turn = graph.dot(before, list(map(Node.__sub__, last, first)))
        balances.append(graph.dot(gains, last) + turn - (last_b - first_b))

    of_frame = [*nudges.values(), *weights]
    residuals = [
        *inner,
        *map(is_long.where_positive, normalization + balances, of_frame),
        *map(Node.__sub__, reached, passage.changes),
        *(p - p_before - gain for p, p_before, gain in zip(after, before, gains, strict=True)),
        *timing,
        *end.at(chart.conditions(range(chart.order, 2 * chart.order))),
        *view.equations,
    ]
    others = [*of_frame, *departures, growth, *impulses]
    unmoved = seen_start(view, chart, parameters, jet, {})
    speed = [each**-1 for each in unmoved.at([chart.pace])] * (chart.pace != 1)
    return JetStep(
        inputs,
        parameters,
        passage,
        [*passage.unknowns, *others, *view.elements],
        residuals,
        {"point": changes[:size], "jet": changes[size:], "mesh_multiplier": [growth]},
        [
            *passage.guesses([*unmoved.level(chart.order), *speed]),
            *[graph.lift(0)] * len(others),
            *view.elements,
        ],
    )


def seen_start(
    view: View,
    chart: GraphChart,
    parameters: Mapping[Symbol, Node],
    jet: Sequence[Node],
    nudges: Mapping[int, Node],
) -> Jet:
    size = view.size
    origin, seen = view.moved([view.graph.lift(0)] * size, jet[size:], nudges)
    return Jet(chart, parameters, over_x([*origin, *seen[size:]], size))


def _across(
    section: StepSection, weights: Sequence[Node], start: Jet, changes: Sequence[Node]
) -> tuple[list[Node], list[Node], list[Node]]:
    """The section's equations, and what their multipliers add to the momenta at either end."""
    graph, count = start.graph, len(changes)
    held = [node.held() for node in (*start.state, *changes)]
    values = dict(zip([*start.chart.state, *section.changes], held, strict=True))
    equations = translate(graph, section.equations, values)
    slopes = gradient(graph.dot(weights, equations), held)
    return equations, list(map(Node.__sub__, slopes[:count], slopes[count:])), slopes[count:]
