"""Evaluation of a graph with NumPy, for all that happens outside the time loop."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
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
_NUMPY_NAMES = {"sub": "subtract", "mul": "multiply", "neg": "negative"}


def _operation(node: Node) -> Callable[..., Any]:
    value = node.value
    match node.op:
        case "constant" | "lanes":
            constant = np.array(value, ndmin=1)
            return lambda: constant
        case "power":
            exponent = float(value)
            return lambda x: x**exponent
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
        case "sech":
            return lambda x: 1 / np.cosh(x)
        case "erf":
            from scipy.special import erf

            return erf
    return getattr(np, _NUMPY_NAMES.get(node.op, node.op))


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
        self._program = [
            (node.index, _operation(node), [arg.index for arg in node.args])
            for node in ancestors(outputs)
            if node.op != "input"
        ]
        self._input_columns, self._output_columns = _columns(inputs), _columns(outputs)
        self._width = size_of(outputs)
        lanes = max((node.size for node in self.inputs), default=1)
        self._rows_at_once = max(64, _NUMBERS_AT_ONCE // (lanes * (len(self._program) + 500)))

    def __call__(self, arguments: ArrayLike) -> Array:
        array = np.asarray(arguments, dtype=float)
        leading = array.shape[:-1]
        rows = array.reshape(math.prod(leading), array.shape[-1])
        results = np.empty((len(rows), self._width))
        with np.errstate(all="ignore"):
            for first in range(0, len(rows), self._rows_at_once):
                part = slice(first, first + self._rows_at_once)
                self._run(rows[part], results[part])
        return results.reshape(*leading, self._width)

    def _run(self, rows: Array, results: Array) -> None:
        values = {index: rows[:, columns].copy() for index, columns in self._input_columns}
        for index, operation, args in self._program:
            values[index] = operation(*[values[arg] for arg in args])
        for index, columns in self._output_columns:
            results[:, columns] = values[index]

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


def _columns(nodes: Sequence[Node]) -> list[tuple[int, slice]]:
    columns, first = [], 0
    for node in nodes:
        columns.append((node.index, slice(first, first + node.size)))
        first += node.size
    return columns


def joined(*parts: Array) -> Array:
    """Arrays side by side, with their leading axes broadcast: the arguments of a `Function`."""
    leading = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*leading, p.shape[-1])) for p in parts], axis=-1)
