"""What the screen reads off a solved step, as nodes of its graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs
import numpy as np
import sympy
from numpy.polynomial.legendre import Legendre
from sympy import Expr, default_sort_key

from ivs_core.calculus.derivation import partial
from ivs_core.discrete.action import Action
from ivs_core.discrete.galerkin import SCRAMBLE, Stages
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate

# With fewer stages, a step's own polynomial is too short to show how its terms fall off.
_FEWEST_STAGES = 3
_PERIODIC = (sympy.sin, sympy.cos)
_SATURATING = (sympy.exp, sympy.tanh, sympy.cosh, sympy.sinh, sympy.sech, sympy.erf, sympy.atan)
_SATURATED = 6.0  # Past this argument, such a function is flat or a plain exponential.


@attrs.frozen(eq=False)
class Gauges:
    """A step is rough if, in some coordinate, its `signal` exceeds `gate` times its `motion`.

    A `differenced` signal is the edge, whose second difference counts. `sharpness` exceeds 1 where
    the Lagrangian can vary unseen between the step's nodes.
    """

    signal: Sequence[Node]
    motion: Sequence[Node]
    sharpness: Node
    gate: float
    differenced: bool


def edge_gauges(edge: Sequence[Node]) -> Gauges:
    return Gauges(edge, [abs(part) for part in edge], edge[0].graph.lift(0), _gate(1), True)


def variational_gauges(action: Action, edge: Sequence[Node]) -> Gauges:
    """`edge` holds the value of the action's, so that it is not computed again."""
    plan, graph = action.plan, action.graph
    if action.stages is not None and plan.stages >= _FEWEST_STAGES:
        signal, motion = _highest_terms(action.stages)
    else:
        signal, motion = list(edge), [abs(part) for part in edge]
    if plan.turns_x:
        motion = [graph.sum(motion)] * len(motion)  # The group mixes them, so they share a unit.
    else:
        signal[0] = motion[0] = graph.lift(0)  # The mesh's own business, in units of its own.
    differenced = plan.stages < _FEWEST_STAGES
    return Gauges(signal, motion, _sharpness(action, edge), _gate(plan.stages), differenced)


def _gate(stages: int) -> float:
    """For one stage, a hundred steps to a period. For more, a local error of about 1e-6.

    The highest term has degree stages − 1, and the error that of a term of degree 2·stages.
    """
    return 4e-3 if stages < 2 else 1e-6 ** ((stages - 1) / (2 * stages))


def _highest_terms(stages: Stages) -> tuple[list[Node], list[Node]]:
    """For each coordinate, the highest Legendre term of its rate, and the distance covered."""
    graph, rule = stages.graph, stages.rule
    degree, duration = graph.lanes - 1, abs(stages.scrambled_duration) * (1 / SCRAMBLE)
    shape = Legendre.basis(degree, domain=[0, 1])(np.array(rule.nodes))
    weights = graph.lane_constants(rule.weights)
    highest = graph.lane_constants((2 * degree + 1) * shape * rule.weights)
    rates = stages.rates[1 - len(stages.origin) :]
    return (
        [graph.lift(0), *(duration * (highest * rate).total() for rate in rates)],
        [abs(stages.edge[0]), *(duration * (weights * abs(rate)).total() for rate in rates)],
    )


def _sharpness(action: Action, edge: Sequence[Node]) -> Node:
    """How far the arguments of the Lagrangian's functions move, over what the nodes can follow.

    A narrow pulse, a thin wall or an aliased wave may leave no trace on the motion. But the
    function's argument is smooth, and shows that the step has passed over it.
    """
    plan, graph = action.plan, action.graph
    largest = graph.lift(0)
    if plan.continuous is None:
        return largest
    coordinates = plan.jets.coordinates
    start = [
        graph.sum([z, *action.known_edges[i :: len(edge)]]) for i, z in enumerate(action.origin)
    ]

    def along(argument: Expr) -> Callable[[float], Node]:
        def value(share: float) -> Node:
            point = [z + share * part for z, part in zip(start, edge, strict=True)]
            values = action.parameters | dict(zip(coordinates, point, strict=True))
            return translate(graph, [argument], values)[0]

        return value

    calls = plan.continuous.expression.atoms(*_PERIODIC, *_SATURATING)
    for call in sorted(calls, key=default_sort_key):
        (argument,) = call.args
        moving = [z for z in coordinates if z in argument.free_symbols]
        if not moving or plan.jets.order_of(argument):
            continue
        is_linear = not any(partial(argument, z).has(*moving) for z in moving)
        low, high = _range(along(argument), is_linear)
        span = high - low
        if isinstance(call, _SATURATING):
            span = (_SATURATED - low).where_positive((high + _SATURATED).where_positive(span, 0), 0)
        largest = _larger(largest, span)
    return largest * (1 / (3 * graph.lanes + 1))


def _range(value: Callable[[float], Node], is_linear: bool) -> tuple[Node, Node]:
    """The least and the greatest value on [0, 1] of the parabola through three of the values."""
    first, last = value(0), value(1)
    low, high = -_larger(-first, -last), _larger(first, last)
    if is_linear:
        return low, high
    middle, rise = value(0.5), last - first
    bend = 4 * (first + last - 2 * middle)
    vertex = (abs(bend) - 2 * abs(rise)).where_positive(middle - 0.5 * rise * rise / bend, middle)
    return -_larger(-low, -vertex), _larger(high, vertex)


def _larger(a: Node, b: Node) -> Node:
    return (a - b).where_positive(a, b)
