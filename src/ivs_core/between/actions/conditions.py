"""What an end fixes, as nodes of a graph. The numbers are data, so one compilation serves all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from scipy.linalg import null_space, qr
from sympy import Expr, Symbol

from ivs_core.between.ends import End
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.jet import over_x
from ivs_core.graph.function import Array, Function
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.translate import translate

_INDEPENDENT = 1e-8


@attrs.frozen
class Pattern:
    """The places of the `values` that an end fixes, and the rows of its `normals`, that count."""

    values: tuple[int, ...]
    normals: tuple[int, ...]

    @classmethod
    def of(cls, end: End) -> Pattern:
        return cls(tuple(sorted(end.values)), tuple(range(len(end.normals))))

    def __len__(self) -> int:
        return len(self.values) + len(self.normals)

    def data(self, end: End) -> list[float]:
        normals = end.normals.tolist()
        return [
            *(end.values[k] for k in self.values),
            *(n for k in self.normals for n in normals[k]),
        ]


class Conditions:
    """The `misses` of an end whose state in `chart` is `state`. They take `data`."""

    def __init__(
        self,
        chart: Chart,
        parameters: Mapping[Symbol, Node],
        state: Sequence[Node],
        pattern: Pattern,
    ) -> None:
        graph, jets = state[0].graph, chart.lagrangian.jets
        self.graph, size = graph, len(jets.names)
        self._own = {**parameters, **dict(zip(chart.state, state, strict=True))}
        read = self.at(chart.embedding(chart.order - 1))
        jet = read if chart.fixed else over_x(read, size)
        self._over_x = {**parameters, **dict(zip(jets.symbols(chart.order - 1), jet, strict=True))}
        self.tangent = [graph.lift(1)] * chart.fixed + read[size : 2 * size - chart.fixed]
        self.tangent += [graph.lift(0)] * (
            size - len(self.tangent)
        )  # A first-order state has none.
        self.data = graph.inputs(len(pattern.values))
        self.misses = [jet[k] - value for k, value in zip(pattern.values, self.data, strict=True)]
        for _ in pattern.normals:
            self.data += (normal := graph.inputs(size))
            self.misses.append(graph.dot(normal, self.tangent))

    def at(self, formulas: Sequence[Expr]) -> list[Node]:
        """Formulas in the chart's own symbols."""
        return translate(self.graph, formulas, self._own)

    def cost(self, formula: Expr) -> Node:
        return translate(self.graph, [formula], self._over_x)[0]


class Redundancy:
    """On a constraint, some of an end's conditions follow from the others."""

    def __init__(self, chart: Chart, symbols: Sequence[Symbol], pattern: Pattern) -> None:
        graph, self._pattern = Graph(), pattern
        state, values = graph.inputs(len(chart.state)), graph.inputs(len(symbols))
        end = Conditions(chart, dict(zip(symbols, values, strict=True)), state, pattern)
        outputs = end.misses + end.at(chart.state_conditions)
        self._function = Function(state + values + end.data, outputs, state)

    def independent(self, end: End, state: Array, parameters: Array) -> Pattern:
        """As many conditions as fix a different direction along the constraints."""
        pattern, count = self._pattern, len(self._pattern.values)
        slopes = self._function.jacobian(np.concatenate([state, parameters, pattern.data(end)]))
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + np.finfo(float).tiny
        if not len(pattern) or not np.isfinite(slopes).all():
            return pattern
        along = slopes[: len(pattern)] @ null_space(slopes[len(pattern) :])
        triangle, order = qr(along.T, mode="r", pivoting=True)
        kept = sorted(order[: np.count_nonzero(np.abs(triangle.diagonal()) > _INDEPENDENT)])
        return Pattern(
            tuple(pattern.values[k] for k in kept if k < count),
            tuple(int(k) - count for k in kept if k >= count),
        )
