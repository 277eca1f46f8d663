"""The product action on a stencil, which is held as its first point and its edges."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate

import attrs
import numpy as np
from sympy import Dummy, Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.differences import differences
from ivs_core.first_use import built_once
from ivs_core.formulas.indexed import edge_symbols, point_symbols
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.numeric import numeric
from ivs_core.groups.action import LieGroupAction, Point
from ivs_core.groups.infinitesimal import general_element, image

_FARTHEST = 3.5  # more than half a turn
_PATHS, _STOPS = 12, 96


def shifted(point: Point, edge: Point) -> tuple[Expr, ...]:
    return tuple(z + step for z, step in zip(point, edge, strict=True))


@attrs.frozen(eq=False)
class ProductAction:
    """A group acting on `width` points at once. A stencil is flat: z₀, then Δz₀, Δz₁, …"""

    group: LieGroupAction
    width: int
    identity: dict[Dummy, Expr] = attrs.field(init=False)

    @identity.default
    def _general_element(self) -> dict[Dummy, Expr]:
        return general_element(self.group)

    @property
    def element(self) -> tuple[Symbol, ...]:
        return tuple(self.identity)

    @property
    def identity_values(self) -> Array:
        return np.array([float(value) for value in self.identity.values()])

    @property
    def origin(self) -> tuple[Symbol, ...]:
        return point_symbols(self.group.coordinates, 0)

    def edge(self, j: int) -> tuple[Symbol, ...]:
        return edge_symbols(self.group.coordinates, j)

    @property
    def steps(self) -> tuple[Symbol, ...]:
        """The edges' components along the independent variable."""
        return tuple(self.edge(j)[0] for j in range(self.width - 1))

    @built_once
    def symbols(self) -> tuple[Symbol, ...]:
        return (*self.origin, *(step for j in range(self.width - 1) for step in self.edge(j)))

    @built_once
    def points(self) -> tuple[tuple[Expr, ...], ...]:
        return tuple(
            accumulate(map(self.edge, range(self.width - 1)), shifted, initial=self.origin)
        )

    @built_once
    def moved_origin(self) -> tuple[Expr, ...]:
        return image(self.group, self.element, self.origin)

    def change(self, exprs: Sequence[Expr], start: Point, edge: Point) -> tuple[Expr, ...]:
        """How functions of the origin change along an edge, free of cancellation."""
        steps = dict(zip(self.origin, self.edge(0), strict=True))
        place = dict(zip((*steps, *steps.values()), (*start, *edge), strict=True))
        return tuple(change.xreplace(place) for change in differences(exprs, steps))

    def edge_images(self, start: Point, edge: Sequence[Symbol]) -> dict[Symbol, Expr]:
        """The image of each component of an edge under the general element."""
        return dict(zip(edge, self.change(self.moved_origin, start, edge), strict=True))

    @built_once
    def moved(self) -> dict[Symbol, Expr]:
        """The image of each of the stencil's symbols under the general element."""
        images = dict(zip(self.origin, self.moved_origin, strict=True))
        for j in range(self.width - 1):
            images |= self.edge_images(self.points[j], self.edge(j))
        return images

    @built_once
    def function(self) -> Function:
        """The image of a stencil, from the parameters followed by the stencil."""
        return numeric(self.moved.values(), (*self.element, *self.symbols))

    @built_once
    def is_linear(self) -> Array:
        """For each parameter, whether the action is affine in it."""
        return np.array(
            [not any(partial(z, g).has(g) for z in self.moved_origin) for g in self.element]
        )

    def generators(self, stencil: Array) -> Array:
        """The generators at a stencil, one to a column."""
        rates = self.function.jacobian(joined(self.identity_values, stencil))
        return rates[..., : len(self.element)]

    def generic_stencils(self) -> Iterator[Array]:
        """Seeded stencils inside the action's domain, along which every coordinate grows."""
        random = np.random.default_rng(0)
        shape = (self.width, len(self.origin))
        for scale in (1.0, 0.3, 3.0, 0.03, 30.0, -1.0) * 4:
            stencil = random.uniform(0.5, 1.0, shape) * abs(scale)
            stencil[0] *= np.sign(scale)
            stencil[1:] *= 0.2
            stencil[1:, 1:] *= 0.2 * np.arange(1, self.width)[:, None] ** 2
            values = self.function(joined(self.identity_values, stencil.ravel()))
            if np.isfinite(values).all() and np.isfinite(self.generators(stencil.ravel())).all():
                yield stencil.ravel()

    def orbit_sample(self, stencil: Array) -> Array:
        """Images of a stencil along paths from the identity, each up to its first singularity.

        Beyond one, as at a scale factor of zero, lies another component of the group.
        """
        count = len(self.element)
        ends = np.random.default_rng(0).uniform(-_FARTHEST, _FARTHEST, (_PATHS, 1, count))
        # A path along one axis goes on where a general one meets a pole.
        ends = np.concatenate([ends, *(s * _FARTHEST * np.eye(count)[:, None] for s in (1, -1))])
        arguments = joined(
            self.identity_values + ends * np.linspace(0, 1, _STOPS)[:, None], stencil
        )
        images = self.function(arguments)
        size = len(self.origin)
        local = numeric(self.moved_origin, (*self.element, *self.origin))
        vertices = np.cumsum(stencil.reshape(-1, size), axis=0)
        stretch = local.jacobian(joined(arguments[..., None, :count], vertices))[..., count:]
        with np.errstate(all="ignore"):
            jumps = np.abs(np.diff(np.log(np.linalg.det(stretch)), axis=1)).max(axis=-1)
            # A boost keeps volumes, so its pole shows only in how far it stretches.
            leaps = np.abs(np.diff(np.log(np.abs(stretch).max(axis=(-2, -1))), axis=1)).max(axis=-1)
        smooth = (jumps < 0.7) & (leaps < 0.6) & np.isfinite(images[:, 1:]).all(axis=-1)
        return images[:, 1:][np.logical_and.accumulate(smooth, axis=1)][::7]
