"""Products and inverses of elements, solved from the action, since a group states no other law."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from sympy import Dummy

from ivs_core.algebra.derivation import partial
from ivs_core.errors import InputError, shown
from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric, sample
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.element_search import Search
from ivs_core.groups.product_action import ProductAction
from ivs_core.groups.remembered import remembered

_CANDIDATES = 64


def compose(
    group: LieGroupAction, g: ArrayLike, h: ArrayLike, nearby: bool = False
) -> Array | None:
    """The element that acts as h followed by g, or None if none does (`nearby` the identity)."""
    return _matcher(group).element(before=[], after=[h, g], nearby=nearby)


def inverse(group: LieGroupAction, g: ArrayLike, nearby: bool = False) -> Array | None:
    """The element that undoes g, or None if none does (`nearby` the identity)."""
    return _matcher(group).element(before=[g], after=[], nearby=nearby)


class _Matcher:
    """Finds the element that takes one set of points to another."""

    def __init__(self, group: LieGroupAction) -> None:
        action = ProductAction(group, 1)
        self._identity = action.identity_values
        self._act, symbols = action.function, (*action.element, *action.origin)
        at_identity = {parameter: float(value) for parameter, value in action.identity.items()}
        # The identity may be defined where no element near it is, as u^a is for u < 0.
        rates = [partial(image, g) for image in action.moved_origin for g in action.element]
        found = sample([*action.moved_origin, *rates], symbols, _CANDIDATES, at_identity)
        self._points = found[:, len(at_identity) :]
        # Enough points to determine an element, and more on which a false one shows.
        self._count = len(at_identity) + 2
        sources, targets = (
            [[Dummy() for _ in action.origin] for _ in range(self._count)] for _ in range(2)
        )
        misses = [
            image.xreplace(dict(zip(action.origin, source, strict=True))) - goal
            for source, target in zip(sources, targets, strict=True)
            for image, goal in zip(action.moved_origin, target, strict=True)
        ]
        data = [symbol for point in (*sources, *targets) for symbol in point]
        residual = numeric(misses, (*action.element, *data))
        self._search = Search(residual, self._identity, action.is_linear)

    def element(
        self, before: Sequence[ArrayLike], after: Sequence[ArrayLike], nearby: bool
    ) -> Array | None:
        """The element that takes points moved by `before` to the same points moved by `after`."""
        chains = [[self._checked(g) for g in chain] for chain in (before, after)]

        def ends(points: Array, t: float) -> Array:
            return np.array([self._moved(chain, points, t) for chain in chains])

        # The points that stay nearest are the farthest from a pole.
        sizes = np.abs(ends(self._points, 1.0)).max(axis=(0, 2))
        chosen = np.argsort(sizes, stable=True)[: self._count]
        if not np.isfinite(sizes[chosen]).all():
            return None
        if nearby:
            return self._search.nearby(ends(self._points[chosen], 1.0).ravel())
        return self._search.find(lambda t: ends(self._points[chosen], t).ravel())

    def _moved(self, elements: Sequence[Array], points: Array, t: float) -> Array:
        for element in elements:
            points = self._act(joined((1 - t) * self._identity + t * element, points))
        return points

    def _checked(self, element: ArrayLike) -> Array:
        try:
            values = np.asarray(element, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != self._identity.shape or not np.isfinite(values).all():
            raise InputError(
                f"An element is {len(self._identity)} finite numbers, one for each parameter, "
                f"not {shown(element)}."
            )
        return values


_matcher = remembered(_Matcher)
