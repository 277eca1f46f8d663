"""Newton's corrections, with the linear solve written out as a graph."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

from ivs_core.graph.derivatives import Row, lane_jacobian, tangent
from ivs_core.graph.nodes import Node

MOST_UNKNOWNS_FOR_CRAMER = 4

_MOST_OPERATIONS, _MORE_FOR_EACH_ROW = 6000, 200
_MOST_ROWS_IN_THEIR_ORDER = 12


def uncoupled_corrections(
    residuals: Sequence[Node], unknowns: Sequence[Node], sides: Sequence[Node] = ()
) -> list[Node] | None:
    """The corrections with the coupling between lanes left out, in all lanes at once.

    For a mechanical Lagrangian the matrix is then the mass matrix, and this is the fixed-point
    iteration of the Gauss methods. None if the matrix is singular or too costly to eliminate.
    `sides` replace the residuals' values, and leave the matrix as it is.
    """
    if len({unknown.wide for unknown in unknowns}) > 1:
        return None
    rows = lane_jacobian(residuals, unknowns, allowance(len(unknowns)) * 20)
    return None if rows is None else eliminated(rows, sides or residuals)


def allowance(size: int) -> int:
    """The most nodes that an elimination may take, which keeps it linear in the size."""
    return _MOST_OPERATIONS + _MORE_FOR_EACH_ROW * size


def eliminated(matrix: Sequence[Row], sides: Sequence[Node]) -> list[Node] | None:
    """The solution of a sparse system, or None if it is singular or fills in too much.

    Pivots are chosen by structure alone, so a caller needs another way for when one is zero.
    """
    graph, rows, sides = sides[0].graph, [dict(row) for row in matrix], list(sides)
    columns: list[set[int]] = [set() for _ in rows]  # the rows still to do that hold each unknown
    for i, row in enumerate(rows):
        for k in row:
            columns[k].add(i)
    pivots, left = [], allowance(len(rows))
    for k in _pivot_order(rows, columns):
        if not columns[k] or left < 0:
            return None
        pivot = k if k in columns[k] else min(columns[k])
        for j in rows[pivot]:
            columns[j].remove(pivot)
        diagonal, others = rows[pivot].pop(k), rows[pivot]
        for i in sorted(columns[k]):
            ratio = rows[i].pop(k) / diagonal
            sides[i] -= ratio * sides[pivot]
            for j, entry in others.items():
                rows[i][j] = rows[i].get(j, 0.0) - ratio * entry
                columns[j].add(i)
                if rows[i][j].equals(0):
                    del rows[i][j]
                    columns[j].remove(i)
            left -= 2 * len(others) + 3
        pivots.append((k, pivot, diagonal))
    found: dict[int, Node] = {}
    for k, pivot, diagonal in reversed(pivots):
        known = graph.sum(entry * found[j] for j, entry in sorted(rows[pivot].items()))
        found[k] = (sides[pivot] - known) / diagonal
    return [found[k] for k in range(len(rows))]


def _pivot_order(rows: Sequence[Row], columns: Sequence[set[int]]) -> Iterator[int]:
    """It follows the elimination. Multipliers come last, once their diagonal has filled in.

    Each round takes unknowns with few neighbours that are not neighbours themselves. That keeps
    the fill low, and for a chain it is cyclic reduction, whose steps need not wait for each other.
    """
    if len(rows) <= _MOST_ROWS_IN_THEIR_ORDER:
        yield from range(len(rows))
        return
    has_diagonal = [k in row for k, row in enumerate(rows)]
    for wanted in (True, False):
        pending = [k for k, has in enumerate(has_diagonal) if has == wanted]
        while pending:
            most = 2 * min(len(columns[k]) for k in pending)
            touched: set[int] = set()
            later = []
            for k in pending:
                if k in touched or len(columns[k]) > most:
                    later.append(k)
                else:
                    touched |= columns[k]
                    yield k
            pending = later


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
    rows, zero = lane_jacobian(residuals, unknowns) or [], unknowns[0].graph.lift(0)
    columns = [[row.get(k, zero) for row in rows] for k in range(len(unknowns))]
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
