"""Pieces of a graph, sorted into families of the same shape."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from operator import attrgetter

from ivs_core.graph.nodes import Node
from ivs_core.native.kernels.pieces import Piece, copying, pieces_of

Family = Sequence[Piece]  # None of them needs another.


def families_of(
    nodes: Sequence[Node], stores: Sequence[tuple[int, Node]], places: Mapping[Node, int]
) -> list[Family]:
    """In an order in which they can be computed. `nodes` are the ancestors of what is stored."""
    pieces = pieces_of(nodes, stores)
    shapes = {piece: _shape(piece) for piece in pieces}
    shapes |= {copy: _shape(copy) for copy in _late_stores(pieces, places)}
    needed = {node for piece in shapes for node in _read_by(piece)}
    alike = defaultdict(list)
    for piece, shape in shapes.items():
        piece.results = [node for node in piece.nodes if node in needed]
        leaving = [*piece.results, *[node for _, node in piece.stores]]
        alike[piece.level, shape, len(piece.stores), *map(piece.nodes.index, leaving)].append(piece)
    return list(alike.values())


def _read_by(piece: Piece) -> Sequence[Node]:
    if piece.bundle is None:
        return piece.given
    return [each for node in piece.given for each in (node.args if node.op == "gather" else [node])]


def _shape(piece: Piece) -> Hashable:
    """It also lists what the piece is `given`, in the same order as others of that shape."""
    if piece.is_reduction:
        (node,) = piece.nodes
        piece.given = node.args
        return node.value.op if node.op == "part" else node.op, node.wide
    piece.nodes.sort(key=attrgetter("index"))
    numbers: dict[Node, int] = {}
    shape: list[Hashable] = []
    piece.given = given = []
    for node in piece.nodes:
        for arg in node.args:
            if arg in numbers:
                shape.append(numbers[arg])
            else:
                numbers[arg] = len(numbers)
                given.append(arg)
                shape.append(-1 - arg.wide - 2 * (not arg.args and arg.op != "input"))
        numbers[node] = len(numbers)
        shape += node.op, node.wide if node.op == "widen" else node.value
    return piece if piece.bundle else tuple(shape)


def _late_stores(pieces: Sequence[Piece], places: Mapping[Node, int]) -> list[Piece]:
    """Take away each store that would overwrite an input too soon, and make it at the very end."""
    writers = {
        slot: (piece, offset)
        for piece in pieces
        for offset, node in piece.stores
        for slot in range(offset, offset + node.size)
    }
    late = {}
    for reader in pieces:
        for node in _read_by(reader):
            if node.op == "input" and (first := places[node]) in writers:
                for slot in range(first, first + node.size):
                    writer, offset = writers.get(slot, (reader, 0))
                    if writer is not reader and writer.level <= reader.level:
                        late[offset] = writer
    copies = []
    for offset, writer in late.items():
        node = dict(writer.stores)[offset]
        writer.stores.remove((offset, node))
        copies.append(copying(offset, node))
        copies[-1].level = pieces[-1].level + 1
    return copies
