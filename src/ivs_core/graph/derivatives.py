"""Forward and reverse differentiation of a graph, and its running round-off bound."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from fractions import Fraction

from ivs_core.graph.nodes import UNVARIED, Node, ancestors

Row = dict[int, Node]  # of a sparse matrix: the entries that are not 0, by their columns

_HALF = Fraction(1, 2)
_LARGEST_ANGLE = 1e13

# The derivative of y = f(x), from x and y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "power": lambda x, y: x**y.value.less_one * y.value.number,
    "exp": lambda x, y: y,
    "expm1": lambda x, y: y + 1,
    "log": lambda x, y: x**-1,
    "log1p": lambda x, y: (x + 1) ** -1,
    "sin": lambda x, y: x.apply("cos"),
    "cos": lambda x, y: -x.apply("sin"),
    "tan": lambda x, y: y**2 + 1,
    "asin": lambda x, y: (1 - x**2) ** -_HALF,
    "acos": lambda x, y: -((1 - x**2) ** -_HALF),
    "atan": lambda x, y: (x**2 + 1) ** -1,
    "sinh": lambda x, y: x.apply("cosh"),
    "cosh": lambda x, y: x.apply("sinh"),
    "tanh": lambda x, y: x.apply("sech") ** 2,
    "sech": lambda x, y: -y * x.apply("tanh"),
    "asinh": lambda x, y: (x**2 + 1) ** -_HALF,
    "acosh": lambda x, y: (x**2 - 1) ** -_HALF,
    "atanh": lambda x, y: (1 - x**2) ** -1,
    "erf": lambda x, y: (-(x**2)).apply("exp") * (2 / math.sqrt(math.pi)),
    "abs": lambda x, y: x.where_positive(1, (-x).where_positive(-1, 0)),
}


def _chain(node: Node, position: int, factor: Node) -> Node:
    """`factor` times the derivative of a lane-wise node by one of its arguments."""
    first, last = node.args[0], node.args[-1]
    match node.op:
        case "mul":
            return factor * (first if position else last)
        case "add" | "widen":
            return factor
        case "sub":
            return -factor if position else factor
        case "sum":
            return -factor if node.value[position] else factor
        case "neg":
            return -factor
        case "select" if position == 0:
            return node.graph.lift(0)
        case "piece" | "entry" | "routine":
            return node.graph.lift(0)
        case "special":
            # Reading a saved run needs this module, and must not wait for SymPy.
            from ivs_core.graph.special_slopes import special_chain

            return special_chain(node, position, factor)
        case "select":
            return first.where_positive(*((factor, 0) if position == 1 else (0, factor)))
        case "atan2":
            return factor * ((-first if position else last) / (first**2 + last**2))
        case "pow" if position == 0:
            return factor * (last * first.apply("pow", last - 1))
        case "pow":
            return factor * (node * first.apply("log"))
    return factor * _SLOPES[node.op](first, node)


def depending_on(sources: Iterable[Node], outputs: Iterable[Node]) -> list[Node]:
    """The sources, and the nodes between them and the outputs, arguments first."""
    reached = set(sources)
    between = []
    for node in ancestors(outputs):
        if node in reached or not reached.isdisjoint(node.args):
            reached.add(node)
            between.append(node)
    return between


def gradient(output: Node, sources: Sequence[Node]) -> list[Node]:
    """The derivatives of a scalar by each source, and by each lane of a wide one."""
    graph = output.graph
    between = depending_on(sources, [output])
    active, leaves = set(between), set(sources)
    whole: dict[Node, list[Node]] = defaultdict(list, {output: [graph.lift(1)]})
    by_lane: dict[Node, list[Node]] = defaultdict(list)
    found = {}
    for node in reversed(between):
        terms = whole.pop(node, ())
        adjoint = terms[0] if len(terms) == 1 else graph.sum(terms)
        if node in by_lane:
            adjoint += graph.sum(by_lane[node]).total()
        if node in leaves:
            found[node] = adjoint
        elif node.op == "mix":
            whole[node.args[0]].append(adjoint.mixed(node.value.transposed))
        elif node.op == "total":
            whole[node.args[0]].append(adjoint)
        elif node.op == "part":
            whole[node.args[0]].append(node.value.spread(adjoint))
        elif node.op == "gather":
            for arg, takers in zip(node.args, node.value.takers, strict=True):
                whole[arg].append(takers.of(adjoint))
        elif node.value is not UNVARIED:
            for position, arg in enumerate(node.args):
                if arg in active:
                    parts = by_lane if node.wide and not arg.wide else whole
                    parts[arg].append(_chain(node, position, adjoint))
    return [found.get(source, graph.lift(0)) for source in sources]


def tangent(outputs: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The derivatives of the outputs along a direction, which maps inputs to their rates."""
    rates = dict(direction)
    for node in depending_on(direction, outputs):
        moving = [(position, rates[arg]) for position, arg in enumerate(node.args) if arg in rates]
        if node in direction or not moving:
            continue
        if node.op == "mix":
            rates[node] = moving[0][1].mixed(node.value)
        elif node.op == "total":
            rates[node] = moving[0][1].total()
        elif node.op == "part":
            rates[node] = node.value.of(moving[0][1])
        elif node.op == "gather":
            rates[node] = _gathered_like(node, rates)
        elif len(moving) == 1:
            rates[node] = _chain(node, *moving[0])
        else:
            rates[node] = node.graph.sum([_chain(node, *each) for each in moving])
    return [rates.get(output, output.graph.lift(0)) for output in outputs]


def _gathered_like(gather: Node, companions: Mapping[Node, Node]) -> Node:
    zero = gather.graph.lift(0)
    return gather.value.gathered([companions.get(arg, zero) for arg in gather.args])


def lane_jacobian(
    outputs: Sequence[Node],
    sources: Sequence[Node],
    most_entries: float = math.inf,
    followed: Container[Node] = (),
) -> list[Row] | None:
    """The derivatives of each output by the sources within one lane, the coupling left out.

    Some totals may be `followed`, into scalar outputs. Such an output's entry for a wide source
    has its derivative by each lane.
    None if the nodes on the way have more derivatives than `most_entries`, or form a bundle.
    """
    graph = sources[0].graph
    rows: dict[Node, Row] = {source: {k: graph.lift(1)} for k, source in enumerate(sources)}
    for node in ancestors(outputs, ("mix",) if followed else ("mix", "total")):
        if node in rows or node.op == "mix" or rows.keys().isdisjoint(node.args):
            continue
        if node.op == "gather":
            return None
        if node.op == "total":
            if node in followed:
                by_lane = rows[node.args[0]].items()
                rows[node] = {k: rate if sources[k].wide else rate.total() for k, rate in by_lane}
            continue
        terms = defaultdict(list)
        for position, arg in enumerate(node.args):
            for k, rate in rows.get(arg, {}).items():
                if not (node.wide and sources[k].wide and not arg.wide):
                    terms[k].append(_chain(node, position, rate))
        rows[node] = {k: s for k, each in terms.items() if not (s := graph.sum(each)).equals(0)}
        if (most_entries := most_entries - len(terms)) < 0:
            return None
    return [dict(rows.get(output, {})) for output in outputs]


def roundoff_bounds(outputs: Sequence[Node], rounded: Iterable[Node]) -> list[Node]:
    """For each output, a first-order bound on its round-off, in units of machine epsilon.

    It counts the rounding of the `rounded` nodes and of every operation that depends on them. A
    bound has the units of its output, so a test against it holds at every scale.
    """
    bounds: dict[Node, Node] = {}
    for node in depending_on(rounded, outputs):
        inexact = [(position, bounds[a]) for position, a in enumerate(node.args) if a in bounds]
        if not inexact:
            bounds[node] = abs(node)
        elif node.op == "mix":
            bounds[node] = inexact[0][1].mixed(node.value.absolute)
        elif node.op == "total":
            bounds[node] = inexact[0][1].total()
        elif node.op == "part":
            bounds[node] = node.value.of(inexact[0][1]) + abs(node)
        elif node.op == "gather":
            bounds[node] = _gathered_like(node, bounds)
        elif node.op == "special":
            from ivs_core.graph.special_slopes import special_bound

            bounds[node] = special_bound(node, inexact)
        else:
            terms = [_carried(node, *each) for each in inexact]
            if node.op == "sum":
                terms += [abs(arg) for arg in node.args if arg not in bounds]
            carried = terms[0] if len(terms) == 1 else node.graph.sum(terms)
            # A product's or a power's own rounding is within a small factor of what it carries.
            bounds[node] = carried if node.op in _NO_NEW_SCALE else carried + abs(node)
    return [bounds.get(output, output.graph.lift(0)) for output in outputs]


_NO_NEW_SCALE = ("neg", "widen", "abs", "select", "mul", "power", "piece", "entry")


def _carried(node: Node, position: int, bound: Node) -> Node:
    if node.op in ("add", "sub", "sum", "neg", "widen"):
        return bound
    if node.op == "mul":
        return abs(node.args[1 - position]) * bound
    if node.op == "select":
        return _chain(node, position, bound)
    slope = _chain(node, position, node.graph.lift(1))
    if node.op == "power" and 0 < node.value.number < 1:
        # The slope of a root is infinite at an exact zero, which carries no error.
        return bound.where_positive(abs(slope) * bound, 0)
    if node.op in ("sin", "cos", "tan"):
        # Of an angle that has lost its digits, any value would pass for round-off.
        return (bound - _LARGEST_ANGLE).where_positive(math.nan, abs(slope) * bound)
    return abs(slope) * bound
