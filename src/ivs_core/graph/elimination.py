"""Newton's corrections, with the linear solve written out as a graph."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence

from ivs_core.graph.derivatives import Row, lane_jacobian, tangent
from ivs_core.graph.nodes import Node

MOST_UNKNOWNS_FOR_CRAMER = 4

_MOST_OPERATIONS, _MORE_FOR_EACH_ROW = 6000, 200
_MOST_ROWS_IN_THEIR_ORDER = 12
_MOST_PIVOTED = 12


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
    rows = sparse_jacobian(residuals, unknowns)
    return None if rows is None else eliminated(rows, sides or residuals)


def sparse_jacobian(
    residuals: Sequence[Node], unknowns: Sequence[Node], followed: Container[Node] = ()
) -> list[Row] | None:
    """The `lane_jacobian`, unless it is far too full to eliminate."""
    return lane_jacobian(residuals, unknowns, 20 * _allowance(len(unknowns)), followed)


def _allowance(size: int) -> int:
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
    pivots, left = [], _allowance(len(rows))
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


def pivoted_solution(matrix: Sequence[Row], sides: Sequence[Node]) -> list[Node] | None:
    """For a small system in which any entry may vanish. None if it is singular or too large."""
    graph, rows = sides[0].graph, dict(enumerate(map(dict, matrix)))
    rest, found, last = dict(enumerate(sides)), {}, []
    # An entry that is alone in its row or its column is a pivot in any case.
    while (lone := _lone_entry(rows)) is not None:
        i, k = lone
        row, side = rows.pop(i), rest.pop(i)
        if len(row) > 1:
            last.append((k, row, side))
            continue
        found[k] = side / row[k]
        for other in (each for each in rows if k in rows[each]):
            rest[other] -= rows[other].pop(k) * found[k]
    left = sorted({k for row in rows.values() for k in row})
    if len(left) != len(rows) or len(left) > _MOST_PIVOTED:
        return None
    dense = [[row.get(k, graph.lift(0)) for k in left] for row in rows.values()]
    if len(left) > MOST_UNKNOWNS_FOR_CRAMER:
        found.update(zip(left, _with_row_swaps(dense, [*rest.values()]), strict=True))
    elif left:
        columns = list(zip(*dense, strict=True))
        found.update(zip(left, _cramer(columns, [*rest.values()])[0], strict=True))
    if len(found) + len(last) < len(sides):
        return None
    for k, row, side in reversed(last):
        found[k] = (side - graph.sum(row[j] * found[j] for j in row if j != k)) / row[k]
    return [found[k] for k in range(len(sides))]


def _lone_entry(rows: Mapping[int, Row]) -> tuple[int, int] | None:
    counts = Counter(k for row in rows.values() for k in row)
    entries = ((i, k) for i, row in rows.items() for k in row if 1 in (len(row), counts[k]))
    return next(entries, None)


def _with_row_swaps(matrix: Sequence[Sequence[Node]], sides: Sequence[Node]) -> list[Node]:
    """Gauss's elimination, with choices between values in place of branches."""
    rows, done = [[*row, side] for row, side in zip(matrix, sides, strict=True)], []
    while rows:
        top, *others = [row for row in rows if not row[0].equals(0)] or rows[:1]
        rows = [row[1:] for row in rows if row[0].equals(0) and row is not top]
        for index, row in enumerate(others):
            choice = (abs(row[0]) - abs(top[0])).where_positive
            top, others[index] = list(map(choice, row, top)), list(map(choice, top, row))
        ratios = [each / top[0] for each in top[1:]]
        rows += [[a - row[0] * b for a, b in zip(row[1:], ratios, strict=True)] for row in others]
        done.append(ratios)
    found: list[Node] = []
    for *ratios, side in reversed(done):
        found.insert(0, side - side.graph.dot(ratios, found))
    return found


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
