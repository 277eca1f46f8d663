"""A large graph, cut into pieces that are sorted into families of the same shape.

A node's *support* is the set of inputs that it depends on. Nodes with the same support start out as
one piece, such as the arithmetic of one spring. A long sum counts as a new input, so that supports
stay small. Then pieces are joined wherever that keeps a value out of memory.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from operator import attrgetter

import attrs

from ivs_core.graph.nodes import MOST_IN_PAIRS, Node

_LARGEST_SUPPORT = 40
_LARGEST_ALIKE, _LARGEST_JOINED = 150, 600  # nodes of a piece
_MOST_USERS = 8  # A piece with more serves the whole graph, as the step's length does.
_MOST_STORES = 4


class Piece:
    """Its `nodes` are computed from the `given` ones. Others use its `results`."""

    __slots__ = ("given", "level", "nodes", "rank", "results", "sources", "stores", "users")

    def __init__(self, rank: tuple[int, int]) -> None:
        self.rank, self.level = rank, 0  # Both are higher than those of its sources.
        self.nodes: list[Node] = []
        self.given: list[Node] = []
        self.results: list[Node] = []
        self.stores: list[tuple[int, Node]] = []
        self.sources: set[Piece] = set()
        self.users: set[Piece] = set()

    @property
    def is_reduction(self) -> bool:
        return _is_reduction(self.nodes[0])


@attrs.frozen(eq=False)
class Family:
    """Pieces of one shape, none of which needs another."""

    pieces: Sequence[Piece]


def families_of(
    nodes: Sequence[Node], stores: Sequence[tuple[int, Node]], places: Mapping[Node, int]
) -> list[Family]:
    """In an order in which they can be computed. `nodes` are the ancestors of what is stored."""
    pieces, home = _by_support(nodes)
    counts = Counter(node for _, node in stores)
    for offset, node in stores:
        piece = home.get(node)
        if piece is None or piece.is_reduction or counts[node] > _MOST_STORES:
            pieces.append(_copy(offset, node, piece))
        else:
            piece.stores.append((offset, node))
    _set_levels(pieces)
    pieces = _joined(pieces)
    _set_levels(pieces)
    shapes = {piece: _shape(piece) for piece in pieces}
    for copy in _late_stores(pieces, places):
        shapes[copy] = _shape(copy)
    needed = {node for piece in shapes for node in piece.given}
    alike = defaultdict(list)
    for piece, shape in shapes.items():
        kept = [k for k, node in enumerate(piece.nodes) if node in needed]
        piece.results = [piece.nodes[k] for k in kept]
        stored = [piece.nodes.index(node) for _, node in piece.stores]
        alike[piece.level, shape, tuple(kept), tuple(stored)].append(piece)
    return [Family(alike[key]) for key in sorted(alike, key=lambda key: key[0])]


def _by_support(nodes: Sequence[Node]) -> tuple[list[Piece], dict[Node, Piece]]:
    supports: dict[Node, frozenset[int]] = {}
    pieces: dict[Hashable, Piece] = {}
    home: dict[Node, Piece] = {}
    nothing: frozenset[int] = frozenset()
    for node in nodes:
        args = node.args
        if not args:
            supports[node] = frozenset((node.index,)) if node.op == "input" else nothing
            continue
        if len(args) > MOST_IN_PAIRS and _is_reduction(node):
            support, piece = frozenset((node.index,)), Piece((node.index, 0))
            pieces[node] = piece
        else:
            support = supports[args[0]]
            for arg in args[1:]:
                if (other := supports[arg]) is not support and not other <= support:
                    support = other if support <= other else support | other
            found = pieces.get(support)
            if found is None and 0 < len(support) <= _LARGEST_SUPPORT:
                found = pieces[support] = Piece((max(support), len(support)))
            elif found is None or len(found.nodes) >= _LARGEST_ALIKE:
                support = frozenset((node.index,))
                found = pieces[support] = Piece((node.index, 1))
            piece = found
        supports[node], home[node] = support, piece
        piece.nodes.append(node)
        for arg in args:
            if (source := home.get(arg, piece)) is not piece:
                piece.sources.add(source)
                source.users.add(piece)
    return sorted(pieces.values(), key=attrgetter("rank")), home


def _is_reduction(node: Node) -> bool:
    return len(node.args) > MOST_IN_PAIRS and node.op in ("sum", "maximum", "minimum")


def _copy(offset: int, node: Node, source: Piece | None) -> Piece:
    piece, copy = Piece((len(node.graph.nodes), 0)), node.held()
    piece.nodes, piece.stores = [copy], [(offset, copy)]
    if source is not None:
        piece.sources.add(source)
        source.users.add(piece)
    return piece


def _set_levels(pieces: list[Piece]) -> None:
    """They come after their sources, and are then sorted by level."""
    for piece in pieces:
        piece.level = 1 + max([source.level for source in piece.sources], default=0)
    pieces.sort(key=attrgetter("level"))


def _joined(pieces: Sequence[Piece]) -> list[Piece]:
    """A piece goes into its only user, or else into its only source that serves few others."""
    for piece in reversed(pieces):
        if len(piece.users) == 1:
            _absorb(next(iter(piece.users)), piece)
    for piece in pieces:
        near = [source for source in piece.sources if len(source.users) <= _MOST_USERS]
        if len(near) == 1 and piece.nodes:
            (host,) = near
            if all(each is host or each.level < host.level for each in piece.sources):
                _absorb(host, piece)
    return [piece for piece in pieces if piece.nodes]


def _absorb(host: Piece, guest: Piece) -> None:
    if host.is_reduction or guest.is_reduction:
        return
    if len(host.nodes) + len(guest.nodes) > _LARGEST_JOINED:
        return
    host.nodes += guest.nodes
    host.stores += guest.stores
    for source in guest.sources:
        source.users.remove(guest)
        if source is not host:
            source.users.add(host)
            host.sources.add(source)
    for user in guest.users:
        user.sources.remove(guest)
        if user is not host:
            user.sources.add(host)
            host.users.add(user)
    guest.nodes, guest.sources, guest.users = [], set(), set()


def _shape(piece: Piece) -> Hashable:
    """It also lists what the piece is `given`, in the same order as others of that shape."""
    first = piece.nodes[0]
    if piece.is_reduction:
        piece.given = list(first.args)
        return first.op, first.wide
    piece.nodes.sort(key=attrgetter("index"))
    numbers: dict[Node, int] = {}
    shape: list[Hashable] = []
    given = piece.given
    for node in piece.nodes:
        for arg in node.args:
            if (number := numbers.get(arg)) is None:
                numbers[arg] = len(numbers)
                given.append(arg)
                number = -1 - arg.wide - 2 * (not arg.args and arg.op != "input")
            shape.append(number)
        numbers[node] = len(numbers)
        shape += node.op, node.wide if node.op == "widen" else node.value
    return tuple(shape)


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
        for node in reader.given:
            if node.op == "input" and (first := places[node]) in writers:
                for slot in range(first, first + node.size):
                    writer, offset = writers.get(slot, (reader, 0))
                    if writer is not reader and writer.level <= reader.level:
                        late[offset] = writer
    copies = []
    for offset, writer in late.items():
        node = dict(writer.stores)[offset]
        writer.stores.remove((offset, node))
        copies.append(_copy(offset, node, None))
        copies[-1].level = pieces[-1].level + 1
    return copies
