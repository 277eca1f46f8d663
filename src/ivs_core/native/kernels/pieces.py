"""A large graph, cut into pieces that each belong to one term or one coordinate.

A node's *support* is the set of inputs that it depends on. Nodes with the same support start out as
one piece, such as the arithmetic of one spring. A long sum counts as a new input, so that supports
stay small. Then pieces are joined wherever that keeps a value out of memory.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from ivs_core.graph.bundles.members import Bundle
from ivs_core.graph.nodes import MOST_IN_PAIRS, Node

_LARGEST_SUPPORT = 40
_LARGEST_ALIKE, _LARGEST_JOINED = 150, 600  # nodes of a piece
_MOST_USERS = 8  # A piece with more serves the whole graph, as the step's length does.
_MOST_STORES = 4
_REDUCTIONS = ("sum", "maximum", "minimum")


class Piece:
    """Its `nodes` are computed from the `given` ones. Others use its `results`.

    A reduction is one long sum or extreme. Neither it nor a bundle's piece is joined to another.
    """

    __slots__ = (
        *("bundle", "given", "is_reduction", "level", "nodes"),
        *("results", "sources", "stores", "users"),
    )

    def __init__(self, is_reduction: bool = False, bundle: Bundle | None = None) -> None:
        self.is_reduction, self.bundle = is_reduction, bundle
        self.level = 0  # It is higher than those of its sources.
        self.nodes: list[Node] = []
        self.given: Sequence[Node] = ()
        self.results: Sequence[Node] = ()
        self.stores: list[tuple[int, Node]] = []
        self.sources: set[Piece] = set()
        self.users: set[Piece] = set()


def pieces_of(nodes: Sequence[Node], stores: Sequence[tuple[int, Node]]) -> list[Piece]:
    """In the order of their levels. `nodes` are the ancestors of what is stored."""
    pieces, homes = _by_support(nodes)
    counts = Counter([node for _, node in stores])
    for offset, node in stores:
        piece = homes[node.index]
        if piece is None or piece.is_reduction or counts[node] > _MOST_STORES:
            pieces.append(copying(offset, node))
            pieces[-1].sources.update([piece] if piece else [])
        else:
            piece.stores.append((offset, node))
    for piece in pieces:
        for source in piece.sources:
            source.users.add(piece)
    pieces = _by_level(_joined(_by_level(pieces)))
    for piece in pieces:  # Cycles would leave them to Python's slow collector.
        piece.users.clear()
    return pieces


def copying(offset: int, node: Node) -> Piece:
    piece, copy = Piece(), node.held()
    piece.nodes, piece.stores = [copy], [(offset, copy)]
    return piece


def _by_support(nodes: Sequence[Node]) -> tuple[list[Piece], list[Piece | None]]:
    """The pieces, and that of each node by its index. Lists are far quicker than dicts here."""
    supports: list[Any] = [frozenset()] * (nodes[-1].index + 1)
    homes: list[Piece | None] = [None] * len(supports)
    pieces: dict[Hashable, Piece] = {}
    bundled = _bundled(nodes)
    for node in nodes:
        args, index = node.args, node.index
        if not args:
            if node.op == "input":
                supports[index] = frozenset((index,))
            continue
        if bundled and node in bundled:
            if node.op == "gather":
                continue
            key = bundled[node]
            piece = pieces.get(key) or pieces.setdefault(key, Piece(bundle=key[0]))
            args = tuple(each for a in args for each in (a.args if a.op == "gather" else [a]))
        elif node.op == "part" or (len(args) > MOST_IN_PAIRS and node.op in _REDUCTIONS):
            supports[index], piece = frozenset((index,)), Piece(is_reduction=True)
            pieces[node] = piece
        else:
            support = supports[args[0].index]
            for arg in args[1:]:
                if (other := supports[arg.index]) is not support and not other <= support:
                    support = other if support <= other else support | other
            found = pieces.get(support)
            if found is None and 0 < len(support) <= _LARGEST_SUPPORT:
                found = pieces[support] = Piece()
            elif found is None or len(found.nodes) >= _LARGEST_ALIKE:
                support = frozenset((index,))
                found = pieces[support] = Piece()
            supports[index], piece = support, found
        homes[index] = piece
        piece.nodes.append(node)
        for arg in args:
            if (source := homes[arg.index]) is not piece and source is not None:
                piece.sources.add(source)
    return list(pieces.values()), homes


def _bundled(nodes: Sequence[Node]) -> dict[Node, tuple[Bundle, int]]:
    """The bundle of each node that has one, and how many parts it must wait for in a row."""
    if not any(node.op == "gather" for node in nodes):
        return {}
    bundles: dict[Node, Bundle] = {}
    waits: dict[Node, int] = {}
    for node in nodes:
        waits[node] = max([waits[arg] for arg in node.args], default=0) + (node.op == "part")
        if node.op in ("gather", "members"):
            bundles[node] = node.value.bundle
        elif node.op != "part" and not bundles.keys().isdisjoint(node.args):
            bundles[node] = next(bundles[arg] for arg in node.args if arg in bundles)
    return {node: (bundle, waits[node]) for node, bundle in bundles.items()}


def _by_level(pieces: Sequence[Piece]) -> list[Piece]:
    waiting = {piece: len(piece.sources) for piece in pieces}
    levels: dict[Piece, int] = {}
    ready = [piece for piece in pieces if not piece.sources]
    for piece in ready:
        level = levels.setdefault(piece, 0) + 1
        for user in piece.users:
            waiting[user] -= 1
            if not waiting[user]:
                levels[user] = level  # That of its last source, which is the highest.
                ready.append(user)
    assert len(ready) == len(pieces)
    for piece in pieces:
        piece.level = levels[piece]
    return sorted(pieces, key=levels.__getitem__)


def _joined(pieces: Sequence[Piece]) -> list[Piece]:
    """A piece goes into its only user, or else into its only source that serves few others."""
    for piece in reversed(pieces):
        if len(piece.users) == 1:
            _absorb(next(iter(piece.users)), piece)
    for piece in pieces:
        near = [source for source in piece.sources if len(source.users) <= _MOST_USERS]
        if len(near) == 1:
            (host,) = near
            if all(each is host or each.level < host.level for each in piece.sources):
                _absorb(host, piece)
    return [piece for piece in pieces if piece.nodes]


def _absorb(host: Piece, guest: Piece) -> None:
    if host.is_reduction or guest.is_reduction or host.bundle or guest.bundle:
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
    guest.nodes.clear()
    guest.sources.clear()
    guest.users.clear()
