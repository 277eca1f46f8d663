"""What the screen reads off a solved step, as nodes of its graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.actions.action import Action
from ivs_core.discrete.rules.collocation.passage import Passage
from ivs_core.discrete.rules.galerkin.actions import FEWEST_STAGES_TO_GAUGE
from ivs_core.discrete.rules.rule import Rule
from ivs_core.graph.bundles.formulas import Alike, sorted_by_shape
from ivs_core.graph.inner_terms import InnerTerms
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.parts import symbols_of
from ivs_core.graph.translate import translate_alike
from ivs_core.solver.curves import Curve

NEGLIGIBLE = 2e-4  # A coordinate counts as at least this part of the largest.

_FADING = 0.98  # A step's scale is the recent motion, since the step itself may be a turning point.
_SATURATED = 6.0  # Past this argument, a saturating function is flat or a plain exponential.
# A denominator may change by this factor within a step of few stages, and within one of many.
_SHORT_FOLD, _LONG_FOLD = 4.0, 100.0


@attrs.frozen(eq=False)
class Gauges:
    """A step is rough if, in some coordinate, its `signal` exceeds a gate times the `motion`.

    With few stages the signal is the edge, whose second difference counts. `sharpness` exceeds 1
    where the Lagrangian can vary unseen between the step's nodes.
    """

    signal: Sequence[Node]
    motion: Sequence[Node]
    sharpness: Node

    @property
    def differenced(self) -> bool:
        return self.sharpness.graph.lanes < FEWEST_STAGES_TO_GAUGE

    @property
    def gate(self) -> float:
        """For one stage, a hundred steps to a period. For more, a local error of about 1e-6.

        The highest term has degree stages − 1, and the error that of a term of degree 2·stages.
        """
        stages = self.sharpness.graph.lanes
        return 4e-3 if stages == 1 else 1e-6 ** ((stages - 1) / (2 * stages))

    def readings(
        self, last_signal: Sequence[Node], last_difference: Sequence[Node], scale: Sequence[Node]
    ) -> dict[str, Sequence[Node]]:
        """The new values of the screen's fields, from those of the step before."""
        graph = self.sharpness.graph
        watched = [i for i, motion in enumerate(self.motion) if not motion.equals(0)]
        roughness, differences = [abs(each) for each in self.signal], list(self.signal)
        scales = list(self.motion)
        for i in watched:
            scales[i] = graph.maximum([self.motion[i], _FADING * scale[i]])
            if self.differenced:
                differences[i] = self.signal[i] - last_signal[i]
                roughness[i] = abs(differences[i] - last_difference[i])
        least = NEGLIGIBLE * graph.maximum([scales[i] for i in watched])
        excess = graph.maximum([roughness[i] - self.gate * scales[i] for i in watched])
        history = {"last_signal": self.signal, "last_difference": differences}
        return (history if self.differenced else {}) | {
            "roughness": roughness,
            "scale": scales,
            "least_scale": [least],
            "excess": [excess - self.gate * least],
            "sharpness": [self.sharpness],
        }


def difference_gauges(
    equations: Sequence[Expr], stencils: Sequence[Mapping[Symbol, Node]], edge: Sequence[Node]
) -> Gauges:
    """`stencils` give the equations' symbols in three steps in a row, or there are none."""
    sharpness = edge[0].graph.lift(0)
    if stencils:
        varying = {s for s, node in stencils[0].items() if node is not stencils[-1][s]}
        sharpness = _sharpness(sympy.Tuple(*equations), _Path(edge[0].graph, stencils, varying))
    return Gauges(edge, [abs(part) for part in edge], sharpness)


def variational_gauges(action: Action, rule: Rule, curve: Curve, edge: Sequence[Node]) -> Gauges:
    """`edge` holds the value of the action's, so that it is not computed again."""
    signal, motion = curve.gauged(*action.roughness(edge))
    if rule.lagrangian is None:
        return Gauges(signal, motion, action.graph.lift(0))
    known = action.known_edges
    start = [action.graph.sum([z, *known[i :: len(edge)]]) for i, z in enumerate(action.origin)]
    chord = _chord(action.known.parameters, rule.jets.coordinates, start, edge)
    return Gauges(signal, motion, _sharpness(_varying(rule.lagrangian), chord))


def collocation_gauges(
    passage: Passage, curve: Curve, start: Sequence[Node], edge: Sequence[Node]
) -> Gauges:
    signal, motion = list(edge), [abs(part) for part in edge]
    if passage.graph.lanes >= FEWEST_STAGES_TO_GAUGE:
        rates = passage.rates[: len(edge)]
        signal = [passage.highest_term(rate) for rate in rates]
        motion = [abs(passage.integral(abs(rate))) for rate in rates]
    lagrangian = passage.chart.lagrangian
    chord = _chord(passage.parameters, lagrangian.jets.coordinates, start, edge)
    return Gauges(*curve.gauged(signal, motion), _sharpness(_varying(lagrangian), chord))


def _varying(lagrangian: Lagrangian) -> sympy.Basic:
    return sympy.Tuple(lagrangian.expression, *lagrangian.forces.values(), lagrangian.dissipation)


@attrs.frozen
class _Path:
    """The symbols' values at three evenly spaced places, and those symbols that vary among them."""

    graph: Graph
    places: Sequence[Mapping[Symbol, Node]]
    varying: set[Symbol]

    def values(self, terms: Iterable[Expr]) -> Iterable[tuple[Alike, Sequence[Node]]]:
        """Of the terms that vary, and that hold no other symbol such as a velocity."""
        known, kept = self.places[0].keys(), []
        for group in sorted_by_shape(self.graph, [*dict.fromkeys(terms)]):
            symbols = {each for symbol in symbols_of(group.formula) for each in group.meant(symbol)}
            if symbols & self.varying and symbols <= known:
                kept.append(group)
        columns = [translate_alike(self.graph, kept, place) for place in self.places]
        return zip(kept, zip(*columns, strict=True), strict=True)

    def is_linear(self, group: Alike) -> bool:
        term = group.formula
        varying = {z for z in symbols_of(term) if not self.varying.isdisjoint(group.meant(z))}
        return not any(symbols_of(partial(term, z)) & varying for z in varying)


def _chord(
    parameters: Mapping[Symbol, Node],
    coordinates: Sequence[Symbol],
    start: Sequence[Node],
    edge: Sequence[Node],
) -> _Path:
    """The straight line along a step's new edge."""
    parts = list(zip(coordinates, start, edge, strict=True))
    places = [
        {**parameters} | {z: first + share * part for z, first, part in parts}
        for share in (0, 0.5, 1)
    ]
    return _Path(edge[0].graph, places, set(coordinates))


def _sharpness(formula: sympy.Basic, path: _Path) -> Node:
    """How far the formula's inner terms move in the step, over what its nodes can follow.

    A narrow pulse, a thin wall, an aliased wave or a near miss may leave no trace on the motion.
    But the function's argument, or the denominator, is smooth and shows what the step passed over.
    """
    graph, terms, spans = path.graph, InnerTerms.of(formula), []
    for arguments in (terms.periodic, terms.saturating):
        for argument, values in path.values(arguments):
            low, high = _range(values, bends=not path.is_linear(argument))
            span = (high - low) * (1 / (3 * graph.lanes + 1))
            if arguments is terms.saturating:
                span = (_SATURATED - graph.maximum([low, -high])).where_positive(span, 0)
            spans.append(argument.largest(span))
    # The short steps beside a near miss show it by their ends. A long one must be looked into.
    is_long, folds = graph.lanes >= FEWEST_STAGES_TO_GAUGE, []
    for base, values in path.values(terms.singular):
        low, high = _range([abs(each) for each in values], bends=is_long)
        folds.append(base.largest(high - (_LONG_FOLD if is_long else _SHORT_FOLD) * low))
    if folds:
        spans.append(graph.maximum(folds).where_positive(2, 0))
    return graph.maximum(spans or [graph.lift(0)])


def _range(values: Sequence[Node], *, bends: bool) -> tuple[Node, Node]:
    """The least and the greatest value on the line, or the parabola, through the three values."""
    first, middle, last = values
    graph, extremes = first.graph, [first, last]
    if bends:
        rise, bend = last - first, 4 * (first + last - 2 * middle)
        vertex = middle - 0.5 * rise * rise / bend
        extremes.append((abs(bend) - 2 * abs(rise)).where_positive(vertex, middle))
    return graph.minimum(extremes), graph.maximum(extremes)
