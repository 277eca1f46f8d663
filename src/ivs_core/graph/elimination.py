"""Newton's corrections, with the linear solve written out as a graph."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from ivs_core.graph.derivatives import lane_jacobian, tangent
from ivs_core.graph.nodes import Node

MOST_UNKNOWNS_FOR_CRAMER = 4

_MOST_OPERATIONS = 6000


def uncoupled_corrections(
    residuals: Sequence[Node], unknowns: Sequence[Node], sides: Sequence[Node] = ()
) -> list[Node] | None:
    """The corrections with the coupling between lanes left out, in all lanes at once.

    For a mechanical Lagrangian the matrix is then the mass matrix, and this is the fixed-point
    iteration of the Gauss methods. Pivots are chosen by structure alone, so a caller needs another
    way for when one is zero. None if the matrix is singular or too costly to eliminate.
    `sides` replace the residuals' values, and leave the matrix as it is.
    """
    if len({unknown.wide for unknown in unknowns}) > 1:
        return None
    graph = unknowns[0].graph
    matrix = lane_jacobian(residuals, unknowns)
    rows = [[*row, side] for row, side in zip(matrix, sides or residuals, strict=True)]
    budget = len(graph.nodes) + _MOST_OPERATIONS
    for k in range(len(rows)):
        pivot = next((i for i in range(k, len(rows)) if not rows[i][k].equals(0)), None)
        if pivot is None or len(graph.nodes) > budget:
            return None
        rows[k], rows[pivot] = rows[pivot], rows[k]
        for row in rows[k + 1 :]:
            if not row[k].equals(0):
                ratio = row[k] / rows[k][k]
                row[k + 1 :] = [
                    a - ratio * b for a, b in zip(row[k + 1 :], rows[k][k + 1 :], strict=True)
                ]
    corrections: list[Node] = []
    for k, row in reversed(list(enumerate(rows))):
        corrections.insert(0, (row[-1] - graph.dot(row[k + 1 : -1], corrections)) / row[k])
    return corrections


def cramer_corrections(
    residuals: Sequence[Node], unknowns: Sequence[Node]
) -> tuple[list[Node], Node]:
    """The full corrections of a few unknowns in one lane, with no pivot; and the determinant."""
    one = unknowns[0].graph.lift(1)
    return _cramer([tangent(residuals, {unknown: one}) for unknown in unknowns], residuals)


def pivotless_corrections(
    residuals: Sequence[Node], unknowns: Sequence[Node], sides: Sequence[Node] = ()
) -> list[Node] | None:
    """`uncoupled_corrections` with no pivot if the unknowns are few, since none is always safe."""
    if len(unknowns) > MOST_UNKNOWNS_FOR_CRAMER or not all(each.wide for each in unknowns):
        return uncoupled_corrections(residuals, unknowns, sides)
    columns = list(zip(*lane_jacobian(residuals, unknowns), strict=True))
    return _cramer(columns, sides or residuals)[0]


def _cramer(
    columns: Sequence[Sequence[Node]], residuals: Sequence[Node]
) -> tuple[list[Node], Node]:
    graph, everything = residuals[0].graph, tuple(range(len(residuals)))

    @functools.cache
    def minor(rows: tuple[int, ...], kept: tuple[int, ...]) -> Node:
        if not rows:
            return graph.lift(1)
        return graph.sum(
            columns[j][rows[0]] * minor(rows[1:], kept[:k] + kept[k + 1 :]) * (-1) ** k
            for k, j in enumerate(kept)
        )

    def without(index: int) -> tuple[int, ...]:
        return everything[:index] + everything[index + 1 :]

    determinant = minor(everything, everything)
    cofactors = [
        [minor(without(i), without(j)) * (-1) ** (i + j) for i in everything] for j in everything
    ]
    return [graph.dot(column, residuals) / determinant for column in cofactors], determinant
