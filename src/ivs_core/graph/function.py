"""Evaluation of a graph with NumPy, for all that happens outside the time loop."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ivs_core.first_use import built_once
from ivs_core.graph.derivatives import roundoff_bounds, tangent
from ivs_core.graph.elimination import uncoupled_corrections
from ivs_core.graph.nodes import Node, ancestors, size_of

Array = NDArray[np.float64]
EPSILON = float(np.finfo(float).eps)

_NUMBERS_AT_ONCE = 4_000_000
# IEEE 754 fixes the bits of these, so Python's floats give what NumPy's arrays do.
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
    "abs": abs,
}
_POWERS: dict[float, Callable[[float], float]] = {
    2.0: lambda x: x * x,
    -1.0: lambda x: 1 / x if x else math.copysign(math.inf, x),
    0.5: lambda x: math.sqrt(x) if x >= 0 else math.nan,
}


def _operation(node: Node) -> Callable[..., Any]:
    if node.op in _ARITHMETIC:
        return _ARITHMETIC[node.op]
    value = node.value
    match node.op:
        case "power":
            exponent = float(value)
            return lambda x: x**exponent
        case "sum":
            return functools.partial(_pairwise_sum, value)
        case "maximum" | "minimum":
            return lambda *terms: functools.reduce(getattr(np, node.op), terms)
        case "select":
            return lambda test, then, otherwise: np.where(test > 0, then, otherwise)
        case "widen":
            ones = np.ones(node.size)
            return lambda x: x * ones
        case "total":
            return lambda x: x.sum(axis=-1, keepdims=True)
        case "mix":
            transposed = np.array(value).T
            return lambda x: x @ transposed
        case "piece":
            return lambda x: value.piece_at(x).astype(float)
        case "entry":
            table, start, count = value
            entries = table.data[start : start + count]
            return lambda index: entries[np.fmin(np.fmax(index, 0), count - 1).astype(np.intp)]
        case "special":
            return lambda *arguments: arguments[-1]
        case "routine":
            import scipy.special

            routine = getattr(scipy.special, value.name)
            return routine if value.results == 1 else lambda x: routine(x)[value.result]
        case "sech":
            return lambda x: 1 / np.cosh(x)
        case "erf":
            from scipy.special import erf

            return erf
    return getattr(np, node.op)


def _pairwise_sum(subtracted: Sequence[bool], *given: Any) -> Any:
    terms = [-x if minus else x for x, minus in zip(given, subtracted, strict=True)]
    while len(terms) > 1:
        pairs = list(map(operator.add, terms[::2], terms[1::2]))
        terms = pairs + terms[2 * len(pairs) :]
    return terms[0]


def _row_operation(node: Node, varying: Container[Node]) -> Callable[..., Any]:
    """The operation for one row, in which a node that is not wide is a float."""
    if node.op in _ARITHMETIC:
        return _ARITHMETIC[node.op]
    if node.op == "sum":
        return _operation(node)
    if not node.wide:
        if node.op == "select":
            return lambda test, then, otherwise: then if test > 0 else otherwise
        if node.op == "power" and (power := _POWERS.get(float(node.value))):
            return power
    operation = _operation(node)
    if node.wide and all(arg.wide for arg in node.args):
        return operation
    # NumPy chooses a loop by the shapes, and its loops may differ in the last bit.
    axes = [1 + (arg in varying) for arg in node.args]

    def on_arrays(*args: Any) -> Any:
        return operation(*[np.array(x, ndmin=n) for x, n in zip(args, axes, strict=True)])

    if node.wide:
        return on_arrays
    if len(axes) == 1:
        return lambda x: operation(np.array(x, ndmin=axes[0])).item()
    return lambda *args: on_arrays(*args).item()


class _Program:
    """The nodes as steps on a list of values, which starts with the inputs and the constants."""

    def __init__(
        self, inputs: list[Node], nodes: list[Node], outputs: list[Node], *, one_row: bool
    ) -> None:
        constants = [node for node in nodes if not node.args]
        computed = [node for node in nodes if node.args]
        # NumPy is quickest with a constant of no axes, but only arithmetic keeps its bits so.
        shaped = {arg for node in computed if node.op not in _ARITHMETIC for arg in node.args}
        self._rest: list[Any] = [
            node.value
            if one_row and not node.wide
            else np.array(node.value, ndmin=int(node in shaped))
            for node in constants
        ]
        places = {node: place for place, node in enumerate([*inputs, *constants])}
        last_use = {arg: node for node in computed for arg in node.args} | dict.fromkeys(outputs)
        varying, free = set(inputs), []
        self._steps: list[tuple[Callable[..., Any], int, int, int | None, Any]] = []
        for node in computed:
            args = node.args
            if one_row and not varying.isdisjoint(args):
                varying.add(node)
            # A value takes the place of one that is done with, so that few arrays live at once.
            for arg in args:
                if last_use[arg] is node:
                    last_use[arg] = None
                    free.append(places[arg])
            if not free:
                free.append(len(inputs) + len(self._rest))
                self._rest.append(None)
            places[node] = free.pop()
            operation = _row_operation(node, varying) if one_row else _operation(node)
            second = places[args[1]] if len(args) > 1 else None
            third: Any = places[args[2]] if len(args) > 2 else None
            if len(args) > 3:
                third = [places[arg] for arg in args[2:]]
            self._steps.append((operation, places[node], places[args[0]], second, third))
        self._outputs = [places[node] for node in outputs]
        self.most_alive = len(inputs) + len(self._rest) - len(constants)

    def __call__(self, inputs: list[Any]) -> list[Any]:
        values = inputs + self._rest
        for operation, place, first, second, third in self._steps:
            if second is None:
                values[place] = operation(values[first])
            elif third is None:
                values[place] = operation(values[first], values[second])
            elif type(third) is int:
                values[place] = operation(values[first], values[second], values[third])
            else:
                values[place] = operation(
                    values[first], values[second], *[values[k] for k in third]
                )
        return [values[place] for place in self._outputs]


class Function:
    """Maps `array[..., inputs]` to `array[..., outputs]`; a wide node takes a place per lane.

    Outside the domain the result is NaN. Derivatives and round-off bounds refer to `unknowns`,
    which are all the inputs unless given.
    """

    def __init__(
        self,
        inputs: Sequence[Node],
        outputs: Sequence[Node],
        unknowns: Sequence[Node] | None = None,
    ) -> None:
        self.inputs, self.outputs = list(inputs), list(outputs)
        self.unknowns = self.inputs if unknowns is None else list(unknowns)
        self._nodes = [node for node in ancestors(outputs) if node.op != "input"]
        self._input_columns, self._output_columns = _columns(inputs), _columns(outputs)
        self._width = size_of(outputs)
        self._has_wide_ends = any(node.wide for node in self.inputs + self.outputs)
        lanes = max((node.size for node in self.inputs), default=1)
        self._rows_at_once = max(64, _NUMBERS_AT_ONCE // (lanes * (len(self._nodes) + 500)))

    def __call__(self, arguments: ArrayLike) -> Array:
        array = np.asarray(arguments, dtype=float)
        leading = array.shape[:-1]
        rows = array.reshape(math.prod(leading), array.shape[-1])
        results = np.empty((len(rows), self._width))
        with np.errstate(all="ignore"):
            at_once = self._rows_at_once if len(rows) <= self._rows_at_once else self._most_rows
            for first in range(0, len(rows), at_once):
                part = slice(first, first + at_once)
                self._run(rows[part], results[part])
        return results.reshape(*leading, self._width)

    def _run(self, rows: Array, results: Array) -> None:
        if len(rows) > 1:
            values = self._on_rows([rows[:, columns].copy() for columns in self._input_columns])
        elif self._has_wide_ends:
            row, places = rows[0].tolist(), zip(self.inputs, self._input_columns, strict=True)
            values = self._on_one_row(
                [rows[:, at].copy() if node.wide else row[at.start] for node, at in places]
            )
        else:
            row = rows[0].tolist()
            results[0] = self._on_one_row([row[at.start] for at in self._input_columns])
            return
        for columns, value in zip(self._output_columns, values, strict=True):
            results[:, columns] = value

    @built_once
    def _most_rows(self) -> int:
        """A large graph has few values alive at once, and pays for each pass over its nodes."""
        alive = self._on_rows.most_alive * max((node.size for node in self.inputs), default=1)
        return max(self._rows_at_once, min(512, 2 * _NUMBERS_AT_ONCE // (alive + 1)))

    @built_once
    def _on_rows(self) -> _Program:
        return _Program(self.inputs, self._nodes, self.outputs, one_row=False)

    @built_once
    def _on_one_row(self) -> _Program:
        """Arithmetic on floats is many times quicker than on arrays of one number."""
        return _Program(self.inputs, self._nodes, self.outputs, one_row=True)

    def with_bounds(self, arguments: ArrayLike) -> tuple[Array, Array]:
        """The values, and bounds on their round-off in units of machine epsilon."""
        both = self._bounded(arguments)
        return both[..., : self._width], both[..., self._width :]

    def jacobian(self, arguments: ArrayLike) -> Array:
        """The derivatives, as `array[..., outputs, unknowns]`."""
        array = np.asarray(arguments, dtype=float)
        count = size_of(self.unknowns)
        seeded = np.empty((*array.shape[:-1], count, array.shape[-1] + count))
        seeded[..., : array.shape[-1]] = array[..., None, :]
        seeded[..., array.shape[-1] :] = np.eye(count)
        return np.swapaxes(self._directional(seeded), -1, -2)

    @built_once
    def corrections(self) -> Function | None:
        """Newton's corrections of scalar unknowns by a fixed elimination, if that is cheap."""
        if any(unknown.wide for unknown in self.unknowns):
            return None
        found = uncoupled_corrections(self.outputs, self.unknowns)
        return None if found is None else Function(self.inputs, found)

    @built_once
    def _bounded(self) -> Function:
        rounded = self.unknowns
        if rounded is self.inputs:
            rounded = [node for node in ancestors(self.outputs) if not node.args]
        bounds = self._shaped(roundoff_bounds(self.outputs, rounded))
        return Function(self.inputs, self.outputs + bounds)

    @built_once
    def _directional(self) -> Function:
        direction = {node: node.graph.input(node.wide) for node in self.unknowns}
        rates = self._shaped(tangent(self.outputs, direction))
        return Function([*self.inputs, *direction.values()], rates)

    def _shaped(self, nodes: Sequence[Node]) -> list[Node]:
        return [node.shaped_like(like) for node, like in zip(nodes, self.outputs, strict=True)]


def _columns(nodes: Sequence[Node]) -> list[slice]:
    columns, first = [], 0
    for node in nodes:
        columns.append(slice(first, first + node.size))
        first += node.size
    return columns


def joined(*parts: Array) -> Array:
    """Arrays side by side, with their leading axes broadcast: the arguments of a `Function`."""
    shapes = {part.shape[:-1] for part in parts}
    if len(shapes) == 1:
        return np.concatenate(parts, axis=-1)
    leading = np.broadcast_shapes(*shapes)
    return np.concatenate([np.broadcast_to(p, (*leading, p.shape[-1])) for p in parts], axis=-1)
