"""A function compiled for many overlapping windows of one long vector, with its banded Jacobian."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ivs_core.graph.derivatives import tangent
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Node, size_of
from ivs_core.native import jit
from ivs_core.native.layout import Constant, Floats, FloatsElsewhere, lay_out
from ivs_core.native.lowering import class_code, with_kernels
from ivs_core.native.workspace import Workspace, address_of


class _Windows:
    """In the subset of Python that `native.lowering` compiles."""

    width: Constant
    value_count: Constant
    reading_count: Constant
    unknowns: FloatsElsewhere
    shares: FloatsElsewhere
    residuals: FloatsElsewhere
    band: FloatsElsewhere  # column after column, as LAPACK's dgbtrf takes it
    readings: FloatsElsewhere
    reach: int  # the diagonals on each side of the main one
    stride: int
    first: int
    count: int
    share: float
    data: Floats
    window: Floats
    direction: Floats
    values: Floats
    reading: Floats

    def compute(self) -> None:
        """Set `values` and `reading`."""

    def differentiate(self) -> None:
        """Set `values` to their derivatives along `direction`."""

    def load(self, k: int) -> int:
        first = self.first + k * self.stride
        self.share = self.shares[k]
        for i in range(self.width):
            self.window[i] = self.unknowns[first + i]
        return first

    def evaluate(self) -> int:
        for k in range(self.count):
            first = self.load(k)
            self.compute()
            for i in range(self.value_count):
                self.residuals[first + i] += self.values[i]
            for i in range(self.reading_count):
                self.readings[k * self.reading_count + i] = self.reading[i]
        return 0

    def linearize(self) -> int:
        for k in range(self.count):
            first = self.load(k)
            for j in range(self.width):
                self.direction[j] = 1.0
                self.differentiate()
                self.direction[j] = 0.0
                top = (first + j) * (3 * self.reach + 1) + 2 * self.reach - j
                for i in range(self.value_count):
                    self.band[top + i] += self.values[i]
        return 0


def addresses(*arrays: Array) -> list[int]:
    """The caller keeps the arrays alive."""
    return [address_of(array) if array.size else 0 for array in arrays]


class Term:
    """Each window adds its `values` to the residuals at its own places, and has its `readings`.

    All windows see the same `data`, and each its own `share`.
    """

    def __init__(
        self,
        window: Sequence[Node],
        data: Sequence[Node],
        values: Sequence[Node] = (),
        readings: Sequence[Node] = (),
        share: Node | None = None,
    ) -> None:
        self.width, self.reading_count = size_of(window), size_of(readings)
        lengths = dict.fromkeys(("window", "direction", "values"), self.width)
        self._fields = lay_out(
            _Windows, lengths | {"data": len(data), "reading": self.reading_count}
        )
        direction = {node: node.graph.input(node.wide) for node in window}
        rates = map(Node.shaped_like, tangent(values, direction), values)
        kernels = {
            "compute": self._placed("values", values) + self._placed("reading", readings),
            "differentiate": self._placed("values", rates),
        }
        inputs = {"window": window, "direction": list(direction.values()), "data": data}
        places = {
            node: offset
            for field, nodes in (inputs | {"share": [share] if share else []}).items()
            for offset, node in self._placed(field, nodes)
        }
        sizes = {
            "width": self.width,
            "value_count": size_of(values),
            "reading_count": self.reading_count,
        }
        code = class_code(_Windows, self._fields, sizes, ("evaluate", "linearize"))
        self._library = jit.load(with_kernels(code, kernels, places))
        self.evaluate = self._library.function("evaluate")
        self.linearize = self._library.function("linearize")

    def _placed(self, field: str, nodes: Iterable[Node]) -> list[tuple[int, Node]]:
        return self._fields[field].places(nodes)

    def workspace(self, *leading: int) -> Workspace:
        """With the fields of `_Windows` from `unknowns` to `count`, in their order."""
        space = Workspace(self._fields)
        space.integers[: len(leading)] = leading
        return space

    def read(self, rows: Array, data: Array) -> Array:
        """The readings of a term with no values, for windows that are given as rows."""
        rows, count = np.array(rows, dtype=float, order="C"), len(rows)
        readings, shares = np.empty((count, self.reading_count)), np.empty(count)
        given, unused, found = addresses(rows, shares, readings)
        space = self.workspace(given, unused, 0, 0, found, 0, self.width, 0, count)
        space["data"] = data
        self.evaluate(space.address)
        return readings
