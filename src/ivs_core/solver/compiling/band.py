"""An order of a step's unknowns in which its Jacobian has a narrow band."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import attrs

from ivs_core.graph.derivatives import depending_on
from ivs_core.graph.nodes import Node, size_of

_MOST_ALWAYS_DENSE = 48


@attrs.frozen
class Band:
    """`numbers` has the unknown at each place. No entry is more than `width` off the diagonal."""

    numbers: Sequence[int]
    width: int

    @property
    def is_dense(self) -> bool:
        return self.width == len(self.numbers) - 1

    @property
    def row_stride(self) -> int:
        """Swapping rows doubles the width above the diagonal."""
        return len(self.numbers) if self.is_dense else 3 * self.width

    @property
    def slots(self) -> int:
        return 1 + (len(self.numbers) - 1) * self.row_stride + len(self.numbers)


def band_of(residuals: Sequence[Node], unknowns: Sequence[Node]) -> Band:
    size = size_of(unknowns)
    dense = Band(range(size), size - 1)
    if size <= _MOST_ALWAYS_DENSE:
        return dense
    nodes = depending_on(unknowns, residuals)
    ordered = _by_distance(nodes, unknowns)
    first = dict(zip(ordered, _starts(ordered), strict=False))
    lowest, highest = dict(first), {node: first[node] + node.size - 1 for node in unknowns}
    for node in nodes:
        if node not in first:
            moving = [arg for arg in node.args if arg in lowest]
            lowest[node] = min([lowest[arg] for arg in moving])
            highest[node] = max([highest[arg] for arg in moving])
    width = max(
        max(highest.get(residual, 0) - first[own], highest[own] - lowest.get(residual, size))
        for residual, own in zip(residuals, unknowns, strict=True)
    )
    if 3 * width >= size:
        return dense
    given = dict(zip(unknowns, _starts(unknowns), strict=False))
    return Band([given[node] + k for node in ordered for k in range(node.size)], max(width, 1))


def _starts(nodes: Sequence[Node]) -> list[int]:
    return [0, *itertools.accumulate(node.size for node in nodes)]


def _by_distance(nodes: Sequence[Node], unknowns: Sequence[Node]) -> list[Node]:
    """The unknowns by their distance in the graph from one at its rim, as Cuthill and McKee do."""
    neighbours: dict[Node, list[Node]] = {node: [] for node in nodes}
    for node in nodes:
        for arg in node.args:
            if arg in neighbours:
                neighbours[node].append(arg)
                neighbours[arg].append(node)

    def reached_from(start: Node) -> list[Node]:
        found, seen = [start], {start}
        for node in found:
            for other in neighbours[node]:
                if other not in seen:
                    seen.add(other)
                    found.append(other)
        return found

    places: dict[Node, int] = {}
    for unknown in unknowns:
        if unknown not in places:
            places.update(
                zip(reached_from(reached_from(unknown)[-1]), itertools.count(len(places)))
            )
    return sorted(unknowns, key=places.__getitem__)
