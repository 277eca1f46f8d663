"""A group's action on arrays of points."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr, Symbol

from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric, sample, vanishes
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.infinitesimal import general_element, image
from ivs_core.groups.remembered import remembered

# An element that stretches points more than this is too near a pole to test round-off on.
_LARGEST_GROWTH = 50.0


class Motion:
    """The action in numbers, as `motion(element, points)`."""

    def __init__(self, group: LieGroupAction) -> None:
        identity = general_element(group)
        self.names = tuple(group.parameters)
        self.element = tuple(identity)
        self.point = tuple(map(Symbol, group.coordinates))
        self.identity = np.array([float(value) for value in identity.values()])
        self._moved = image(group, self.element, self.point)
        self._act = numeric(self._moved, (*self.element, *self.point))

    def __call__(self, element: ArrayLike, points: ArrayLike) -> Array:
        return self._act(joined(np.asarray(element), np.asarray(points)))

    def jacobian(self, element: Array, points: Array) -> Array:
        """The derivatives of the moved points' coordinates (rows) by the parameters (columns)."""
        jacobian = self._act.jacobian(joined(element, points))
        return jacobian[..., : len(self.element)].reshape(-1, len(self.element))

    def gain(self, zeta: Expr) -> Callable[[Array, Array], float]:
        """What an element adds to a stencil's Δζ, which is the mean over its edges."""
        added = numeric([zeta], (*self.element, *self.point))
        return lambda g, stencil: float(np.diff(added(joined(g, stencil))[:, 0]).mean())

    def carries(self, element: ArrayLike, points: ArrayLike) -> bool:
        """Whether the points get to their images from the identity without nearing a pole."""
        fractions = np.linspace(0, 1, 33)[:, None, None]
        path = self(self.identity + fractions * (np.asarray(element) - self.identity), points)
        size = 1 + np.abs(path[0]).max()
        # A pole between two of the samples shows as a jump.
        jumps = np.abs(np.diff(path, axis=0))
        return bool(np.all(np.abs(path) < _LARGEST_GROWTH * size) and np.all(jumps < size))

    def turns(self) -> bool:
        """Whether the group mixes the others into the independent variable, as a rotation does."""
        return not all(vanishes(self._moved[0].diff(z)) for z in self.point[1:])

    def centre(self) -> Array:
        """A plain point of the domain."""
        plain = np.array([0.0] + [1.0] * (len(self.point) - 1))
        if np.isfinite(self(self.identity, plain)).all():
            return plain
        fixed = dict(zip(self.element, self.identity, strict=True))
        return sample(self._moved, (*self.element, *self.point), 1, fixed)[0, len(fixed) :]

    def show(self, element: ArrayLike) -> str:
        values = zip(self.names, np.asarray(element), strict=True)
        return "(" + ", ".join(f"{name}={value + 0.0:.10g}" for name, value in values) + ")"


motion_of = remembered(Motion)
