"""The operations that lead into a bundle and out of it.

A node of a *bundle* has a value for each of its members, and ordinary operations act on them all.
A "gather" gives each member one of its arguments, and "members" gives each a constant. A "part" is
an ordinary node again: the sum or the maximum over some of the members.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.nodes import Node


@attrs.frozen(eq=False)
class Bundle:
    count: int


@attrs.frozen(eq=False)
class Constants:
    bundle: Bundle
    values: NDArray[np.float64]


@attrs.frozen(eq=False, slots=False)
class Choice:
    """Which of a gather's arguments each member takes."""

    bundle: Bundle
    taken: NDArray[np.intp]

    @functools.cached_property
    def takers(self) -> list[Part]:
        """The sum over those that take each argument."""
        order = np.argsort(self.taken, kind="stable")
        starts = np.cumsum(np.bincount(self.taken))[:-1]
        return [Part(self.bundle, "sum", members) for members in np.split(order, starts)]

    def gathered(self, nodes: Sequence[Node]) -> Node:
        graph, wide = nodes[0].graph, any(node.wide for node in nodes)
        if all(node.equals(0) for node in nodes):
            return nodes[0]
        alike = [node.widened() if wide else node for node in nodes]
        # Each must have a place in memory, which constants lack.
        placed = [n if n.args or n.op == "input" else graph.unary("widen", n) for n in alike]
        return graph.node("gather", *placed, value=self)


@attrs.frozen(eq=False, slots=False)
class Part:
    bundle: Bundle
    op: str  # "sum" or "maximum"
    members: NDArray[np.intp]

    def of(self, node: Node) -> Node:
        if node.op == "neg" and self.op == "sum":
            return -self.of(node.args[0])
        return node if node.equals(0) else node.graph.unary("part", node, self)

    def spread(self, node: Node) -> Node:
        """The node in these members, and 0 in the others."""
        others = [node.graph.lift(0)] * (len(self.members) < self.bundle.count)
        return self._membership.gathered([node, *others])

    @functools.cached_property
    def _membership(self) -> Choice:
        taken = np.ones(self.bundle.count, np.intp)
        taken[self.members] = 0
        return Choice(self.bundle, taken)
