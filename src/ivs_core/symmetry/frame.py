"""The moving frame of a cross-section, and the invariants of a stencil under it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.errors import InputError
from ivs_core.graph.function import Array, Function
from ivs_core.graph.numeric import numeric
from ivs_core.symmetry.action import CrossSection, Element, LieGroupAction, Point
from ivs_core.symmetry.frame_solver import single_element, solve_frame
from ivs_core.symmetry.infinitesimal import expressions
from ivs_core.symmetry.invariants import Invariants, Normalized, Zeta
from ivs_core.symmetry.normalization import Normalization, require_free
from ivs_core.symmetry.product_action import ProductAction
from ivs_core.symmetry.remembered import remembered


@attrs.frozen(eq=False)
class MovingFrame:
    """The map from a stencil to the element that sends it onto the section."""

    group: LieGroupAction
    section: CrossSection
    _invariants: Invariants = attrs.field(repr=False)
    _verified: bool = attrs.field(default=True, repr=False)

    @property
    def width(self) -> int:
        """The number of points that the section uses."""
        return self.section.width

    @property
    def mixed(self) -> bool:
        return self.section.mixed

    @property
    def closed(self) -> bool:
        """Whether the invariants have a closed form. If not, each step solves for the frame."""
        return self._invariants.stages is not None

    @cached_property
    def formulas(self) -> tuple[Expr, ...] | None:
        """The frame's parameters in x[0], u[0], Δx[0], …, or None if they have no closed form."""
        if self._invariants.stages is None:
            return None
        if len(self._invariants.stages) == 1:
            return self._invariants.stages[0].element
        return single_element(self._normalization)

    @property
    def reference(self) -> Array:
        """Points on the section, running forward: near them, the frame is near the identity."""
        return np.cumsum(self._normalization.reference.reshape(self.width, -1), axis=0)

    def element(self, points: ArrayLike) -> Array:
        """The parameters of the frame at the first `width` of these points."""
        stencil = self._stencil(points)
        if self.formulas is not None:
            element = self._element(stencil)
            if np.isfinite(element).all() and (
                not self._verified or self._normalization.search.solves(element, stencil, 1e-9)
            ):
                return element
        # Euler angles and their like fail at places where the invariants are still regular.
        in_chart = not self.closed or (self._verified and self._has_invariants(stencil))
        if in_chart and (found := self._normalization.forward_element(stencil)) is not None:
            return found
        raise InputError(
            f"The points {np.asarray(points)[: self.width].tolist()} lie outside the chart of the "
            "moving frame: no element of the group sends them onto the cross-section. Start "
            "elsewhere, or give the group another section."
        )

    def normalize(
        self,
        origin: Point,
        edges: Sequence[Point],
        element: Element | None = None,
        zeta: Zeta | None = None,
    ) -> Normalized:
        """The stencil with this first point and these edges in its frame, free of cancellation.

        Without a closed form, the results hold `element`, a symbol for each parameter.
        """
        action = self._action
        if len(edges) < self.width - 1:
            raise InputError(f"The frame needs {self.width - 1} edges, but got {len(edges)}.")
        if not self.closed and element is None:
            raise InputError("The frame has no closed form: pass a symbol for each parameter.")
        origin, edges = expressions(origin), [expressions(edge) for edge in edges]
        values = dict(zip(action.origin, origin, strict=True))
        for j, edge in enumerate(edges):
            values.update(zip(action.edge(j), edge, strict=True))
        if not self.closed:
            values.update(zip(action.element, expressions(element or ()), strict=True))

        return self._invariants.normalized(len(edges), zeta, values)

    @property
    def _normalization(self) -> Normalization:
        return self._invariants.normalization

    @property
    def _action(self) -> ProductAction:
        return self._normalization.action

    @cached_property
    def _element(self) -> Function:
        return numeric(self.formulas or (), self._action.symbols)

    def _has_invariants(self, stencil: Array) -> bool:
        return bool(
            np.isfinite(numeric(self._invariants.of_stencil, self._action.symbols)(stencil)).all()
        )

    def _stencil(self, points: ArrayLike) -> Array:
        size = len(self.group.coordinates)
        with suppress(TypeError, ValueError):
            array = np.asarray(points, dtype=float)
            if array.shape[1:] == (size,) and len(array) >= self.width:
                stencil = np.diff(array[: self.width], axis=0, prepend=0)
                if np.isfinite(stencil).all() and stencil[1:].any(axis=1).all():
                    return stencil.ravel()
        raise InputError(
            f"The frame needs {self.width} distinct points with {size} finite coordinates each."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _frame_of, (self.group, self._verified)


def moving_frame(
    group: LieGroupAction, width: int | None = None, *, verify: bool = True
) -> MovingFrame:
    """The frame of the group's cross-section, or of one chosen for it, for `width` points.

    `verify=False` accepts a declared frame that misses its section, so that it can be examined.
    """
    if not isinstance(group, LieGroupAction):
        raise InputError(f"Expected a group such as ivs.get_group('se2'), but got {group!r}.")
    frame = _remembered_frame(group, verify)
    if width is not None and width < frame.width:
        require_free(ProductAction(group, max(width, 1)))
        which = "The" if group.cross_section() else "With a continuous limit, a"
        raise InputError(
            f"{which} cross-section of this group uses {frame.width} points, and a stencil of "
            f"{width} is too short for it. Use a wider stencil, another section or a subgroup."
        )
    return frame


def _frame_of(group: LieGroupAction, verify: bool) -> MovingFrame:
    section, stages, normalization = solve_frame(group, verify)
    is_derived = section.frame(normalization.action.points) is None
    return MovingFrame(group, section, Invariants(normalization, stages), verify or is_derived)


_remembered_frame = remembered(_frame_of)
