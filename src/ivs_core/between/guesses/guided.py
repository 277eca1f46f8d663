"""The solution in a moving frame, from an accurate one with none: its *guide*.

A frame is singular on many a rough guess, such as a straight line, so the search needs none.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ivs_core.between.actions.framed import FramedAction
from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Curve, Equations, Posed
from ivs_core.between.guesses.search import NotSolved, solved_from, solved_near
from ivs_core.between.mesh import split
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.jet import Jet, over_x
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.translate import translate

_PARTS_OF_A_STEP = 32
_FEWEST_PARTS = 1024
_ITERATIONS = 30


class Guided:
    def __init__(self, plain: PlainAction, framed: FramedAction) -> None:
        self.plain, self.framed = plain, framed
        graph, chart = Graph(), plain.chart
        values = graph.inputs(len(plain.symbols))
        self._parameters = dict(zip(plain.symbols, values, strict=True))
        own = graph.inputs(len(symbols := chart.symbols(chart.order)))
        read = translate(graph, chart.embedding(chart.order), dict(zip(symbols, own, strict=True)))
        jet, speed = self._seen(chart.reading, read)
        self._pace = Function(own + values, [jet.at([framed.chart.pace])[0] * speed])
        whole = graph.inputs(len(chart.reading.symbols(2 * chart.order - 1)))
        jet, _ = self._seen(chart.reading, whole)
        self._paced = Function(whole + values, jet.by_pace(jet.order))

    def _seen(self, chart: Chart, nodes: list[Node]) -> tuple[Jet, Node]:
        """In the framed action's chart, with the rate of its parameter by the guide's."""
        own, size, one = self.framed.chart, self.framed.size, nodes[0].graph.lift(1)
        if own.fixed and not chart.fixed:
            return Jet(own, self._parameters, over_x(nodes, size)), nodes[size]
        return Jet(own, self._parameters, nodes), one

    def resolver(self, guide: Curve) -> Callable[[Curve, Array], Curve]:
        """The guide serves each mesh better than a solution on another would."""
        return lambda _, mesh: self.solved(guide, mesh)

    def solved(self, guide: Curve, mesh: Array) -> Curve:
        framed, integrator, parameters = self.framed, self.framed.integrator, guide.parameters
        places, span = self._places(guide, mesh)
        jets = self._paced(joined(self._jets(guide, places), parameters))
        states = np.hstack([jets, np.zeros((len(jets), 1 + framed.size))])
        h = span * np.diff(mesh)
        integrator.require_chart(states[0], h[0])
        own = np.column_stack([integrator.guesses(states[:-1], h, parameters), h])
        nodes = np.zeros((len(mesh), framed.node))
        nodes[:, : framed.count] = states[:, : framed.count]
        nodes[:, framed.count : framed.count + 1 + framed.held] = [abs(span), *guide.multipliers]
        gauges = framed.gauge(states[0]), framed.gauge(states[-1])
        given = guide.posed
        posed = Posed(framed, given.problem, given.patterns, float(np.sign(span)), gauges)
        return solved_from(Equations(posed, mesh), posed.shape.joined(nodes, own), _ITERATIONS)

    def _places(self, guide: Curve, mesh: Array) -> tuple[Array, float]:
        """Where the nodes lie on the guide's mesh, and the span of the frame's parameter."""
        parts = max(_PARTS_OF_A_STEP, _FEWEST_PARTS // guide.steps)
        table = split(guide.mesh, np.full(guide.steps, parts))
        nodes, staged = self.plain.sampled(guide, (table[1:] + table[:-1]) / 2)
        top = staged[:, : len(self.plain.chart.space.dependent)]
        rates = self._pace(joined(nodes[:, : self.plain.count], top, guide.parameters))[:, 0]
        passed = np.append(0, np.cumsum(rates * np.diff(table)))
        if not (np.diff(passed) * passed[-1] > 0).all():
            raise NotSolved(None)
        span = guide.posed.heading * guide.span * passed[-1]
        return np.interp(mesh, passed / passed[-1], table), span

    def _jets(self, guide: Curve, places: Array) -> Array:
        """The guide is solved again with these among its nodes, since only nodes have momenta."""
        after = np.searchsorted(places, guide.mesh).clip(1, len(places) - 1)
        gaps = np.minimum(places[after] - guide.mesh, guide.mesh - places[after - 1])
        mesh = np.union1d(places, guide.mesh[gaps > np.gradient(guide.mesh) / 8])
        finer = solved_near(self.plain, guide, mesh)
        states = self.plain.states(finer)[np.searchsorted(mesh, places)]
        return self.plain.integrator.jets(states, finer.parameters)[0]

    def distance(self, guide: Curve, curve: Curve) -> float:
        """Of the nodes from the guide, relative to its extent."""
        nodes, _ = self.plain.sampled(guide, self._places(guide, curve.mesh)[0])
        extent = np.linalg.norm(guide.points - guide.points[0], axis=1).max()
        return float(
            np.linalg.norm(nodes[:, : self.framed.size] - curve.points, axis=1).max() / extent
        )
