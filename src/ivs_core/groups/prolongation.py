"""A group's action on a curve's derivatives at a point, and the way back for points near it."""

from __future__ import annotations

import numpy as np

from ivs_core.graph.derivatives import tangent
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.nodes import Graph
from ivs_core.graph.roots import find_roots
from ivs_core.graph.translate import translate
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.product_action import ProductAction


class Prolongation:
    """A jet is x, then the dependent variables, then their derivatives up to `order`."""

    def __init__(self, group: LieGroupAction, order: int) -> None:
        action, graph = ProductAction(group, 2), Graph()
        size = len(group.coordinates)
        element, jet = graph.inputs(len(action.element)), graph.inputs(size + order * (size - 1))
        edge, wanted = graph.inputs(size), graph.inputs(size)
        values = dict(
            zip([*action.element, *action.symbols], element + jet[:size] + edge, strict=True)
        )
        images = translate(graph, action.moved.values(), values)
        moved, along = images[:size], dict(zip(jet, [graph.lift(1), *jet[size:]], strict=False))
        (stretch,) = tangent(moved[:1], along)
        for _ in range(order):
            moved += [rate / stretch for rate in tangent(moved[1 - size :], along)]
        self._jet = Function(element + jet, [stretch, *moved])
        misses = [image - target for image, target in zip(images[size:], wanted, strict=True)]
        self._edge = Function(edge + wanted + element + jet[:size], misses, edge)

    def __call__(self, element: Array, jet: Array) -> tuple[Array, float]:
        """The moved jet, and the rate at which its x advances with the given one's."""
        found = self._jet(np.append(element, jet))
        return found[1:], float(found[0])

    def edges_before(self, element: Array, origin: Array, edges: Array) -> Array:
        """The edges from `origin` that the element moves to these; NaN if none are found."""
        given = joined(edges, element, origin)
        roots, found = find_roots(self._edge, np.zeros_like(edges), given)
        return np.where(found[:, None], roots, np.nan)
