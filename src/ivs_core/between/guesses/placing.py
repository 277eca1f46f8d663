"""From a sketch to the unknowns of the whole action."""

from __future__ import annotations

import numpy as np

from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Posed, Problem
from ivs_core.between.guesses.sketch import Sketch, through_points
from ivs_core.discrete.rules.collocation.angle import AngleChart
from ivs_core.discrete.rules.collocation.jet import Jet, over_x
from ivs_core.graph.function import Array, joined
from ivs_core.graph.newton import least_squares
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import numeric
from ivs_core.native.terms import Term

_TABLE = np.linspace(0, 1, 65)
_PROJECTIONS = 40
_MIDDLES = (_TABLE[1:] + _TABLE[:-1]) / 2


class Placing:
    """Its term reads the state, the controls, and the rate of the mesh's parameter by the place."""

    def __init__(self, action: PlainAction) -> None:
        self.action, chart, graph = action, action.chart, Graph()
        size, order = action.integrator.layout.size, chart.order
        nodes, values = graph.inputs(size * (order + 1)), graph.inputs(len(action.symbols))
        parameters = dict(zip(action.symbols, values, strict=True))
        if chart.fixed:
            jet = Jet(chart, parameters, over_x(nodes, size))
            (pace,) = jet.at([chart.pace])
            readings = [*jet.nodes, *[pace**-1] * (chart.pace != 1), pace * nodes[size]]
        else:
            jet = Jet(chart.reading, parameters, nodes)
            paced = Jet(chart.reading, parameters, jet.by_pace(order))
            readings = paced.at(chart.coordinates_in_reading(order)) + jet.at([chart.reading.pace])
        self._term = Term(nodes, values, readings=readings)
        lagrangian = chart.lagrangian
        symbols = [*lagrangian.jets.coordinates, *action.symbols]
        self._constraints = numeric(lagrangian.constraints, symbols)

    def placed(self, sketch: Sketch, problem: Problem, mesh: Array) -> tuple[Posed, Array] | None:
        """With the nodes at their places in the mesh's parameter. None if the sketch is no use."""
        action, order = self.action, self.action.chart.order
        values = np.concatenate([problem.parameters, np.zeros(action.held)])
        if self._constraints.outputs:
            if (points := self._projected(sketch(_TABLE, 0), values)) is None:
                return None
            sketch = through_points(points, turns=not action.chart.fixed)
        table = np.zeros(len(_TABLE))
        table[1:] = self._term.read(sketch(_MIDDLES, order), values)[:, -1].cumsum()
        if not 0 < abs(table[-1]) < np.inf:
            return None
        places = np.interp(action.places(mesh), table / table[-1], _TABLE)
        rows = self._term.read(sketch(places, order), values)
        if isinstance(action.chart, AngleChart):
            rows[:, 2] = np.unwrap(rows[:, 2])
        nodes = np.zeros((len(rows), action.node))
        nodes[:, : action.count] = rows[:, : action.count]
        nodes[:, action.count] = abs(table[-1]) / len(_MIDDLES)
        posed = action.posed(problem, float(np.sign(table[-1])), nodes)
        return posed, action.unknowns(posed, nodes, rows[:, action.count : -1])

    @np.errstate(all="ignore")
    def _projected(self, points: Array, values: Array) -> Array | None:
        """Onto the constraints. None if that tears the curve, as from a chord through a centre."""
        moved = slice(self.action.chart.fixed, points.shape[1])
        for _ in range(_PROJECTIONS):
            arguments = joined(points, values)
            slopes = self._constraints.jacobian(arguments)[..., moved]
            steps = least_squares(slopes, self._constraints(arguments), rtol=1e-15)
            if not np.isfinite(steps).all():
                return None
            points[:, moved] -= steps
            if np.abs(steps).max() <= 1e-9 * np.abs(points[:, moved]).max():
                edges = np.linalg.norm(np.diff(points[:, moved], axis=0), axis=1)
                is_torn = edges.max() > edges.sum() / 3 + 1e-9 * np.abs(points).max()
                return None if is_torn or (not moved.start and not edges.any()) else points
        return None
