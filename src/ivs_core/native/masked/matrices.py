"""A constant matrix times a vector of nodes, in few products. They are most of a batch's work."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence

from ivs_core.graph.constants import Magnitudes, Matrix
from ivs_core.graph.nodes import Node


def product(matrix: Matrix, vector: Sequence[Node]) -> list[Node]:
    graph, count = vector[0].graph, len(vector)
    if isinstance(matrix, Magnitudes) and min(map(min, matrix)) > 0:
        return [_dot([max(map(max, matrix))], [graph.sum(vector)])] * count  # It is a bound too.
    halves, pairs = range((count + 1) // 2), range(count // 2)
    if count < 4 or any(_folded(matrix, i, j, -1, -1) for i in pairs for j in pairs):
        return [_dot(row, vector) for row in matrix]
    # A reversible rule's matrix is simple in the sums and the differences of mirrored stages.
    sums = [vector[j] + vector[-1 - j] if j in pairs else vector[j] for j in halves]
    differences = [vector[j] - vector[-1 - j] for j in pairs]
    found = list(vector)
    for i in halves:
        even = _dot([_folded(matrix, i, j, 1, 1) for j in halves], sums)
        even = _dot([_folded(matrix, i, j, 1, -1) for j in pairs], differences, even)
        odd = _dot([_folded(matrix, i, j, -1, 1) for j in halves], sums)
        found[i], found[-1 - i] = even + odd, even - odd
    return found


def _folded(matrix: Matrix, i: int, j: int, of_rows: int, of_columns: int) -> float:
    """An entry for the sum (1) or the difference (−1) of mirrored rows, and so of columns."""
    rows, columns = ((i, 1), (-1 - i, of_rows)), ((j, 1), (-1 - j, of_columns))
    total = math.fsum(a * b * matrix[row][column] for row, a in rows for column, b in columns)
    return total / 4


def _dot(entries: Sequence[float], vector: Sequence[Node], start: Node | None = None) -> Node:
    """Not by the nodes' product, which would merge constants that are apart on purpose."""
    graph = vector[0].graph
    if len(entries) > 2 and len(set(entries)) == 1:
        entries, vector = entries[:1], [graph.sum(vector)]
    terms = [
        node if entry == 1 else graph.node("mul", graph.lift(entry), node)
        for entry, node in zip(entries, vector, strict=True)
        if entry and not node.equals(0)
    ]
    return functools.reduce(operator.add, terms, start or graph.lift(0))
