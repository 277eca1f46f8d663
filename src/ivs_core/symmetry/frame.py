"""The moving frame of a cross-section, and the invariants of a stencil under it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import attrs
import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Dummy, Expr, Symbol

from ivs_core.errors import InputError
from ivs_core.graph.deadline import OutOfTime, time_limit
from ivs_core.graph.function import Array, Function
from ivs_core.graph.numeric import numeric
from ivs_core.symmetry.action import CrossSection, Element, LieGroupAction, Point
from ivs_core.symmetry.elimination import closed_frames
from ivs_core.symmetry.frame_checks import is_frame, require_landing
from ivs_core.symmetry.infinitesimal import expressions
from ivs_core.symmetry.normalization import Normalization, require_free
from ivs_core.symmetry.product_action import ProductAction, shifted
from ivs_core.symmetry.remembered import remembered
from ivs_core.symmetry.sections import natural_sections
from ivs_core.symmetry.tidy import tidy

SECONDS_TO_SOLVE = 3.0


@attrs.frozen
class Normalized:
    """A stencil in its frame: ι(z₀), each ι(Δz_j), and what the frame adds to Δζ₀.

    `equations` determine the frame where it has no closed form, and are empty otherwise.
    """

    origin: tuple[Expr, ...]
    edges: tuple[tuple[Expr, ...], ...]
    zeta: Expr
    equations: tuple[Expr, ...]


@attrs.frozen(eq=False)
class MovingFrame:
    """The map from a stencil to the element that sends it onto the section.

    `formulas` gives that element in x[0], u[0], Δx[0], …, or is None if it has no closed form.
    """

    group: LieGroupAction
    section: CrossSection
    formulas: tuple[Expr, ...] | None
    _normalization: Normalization = attrs.field(repr=False)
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
        return self.formulas is not None

    @property
    def reference(self) -> Array:
        """Points on the section, running forward: near them, the frame is near the identity."""
        return np.cumsum(self._normalization.reference.reshape(self.width, -1), axis=0)

    def element(self, points: ArrayLike) -> Array:
        """The parameters of the frame at the first `width` of these points."""
        stencil = self._stencil(points)
        if self.closed:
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
        zeta: Callable[[Element, Point], Expr] | None = None,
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

        def placed(exprs: Sequence[Expr], more: dict[Symbol, Expr]) -> tuple[Expr, ...]:
            return tuple(expr.xreplace(values | more) for expr in exprs)

        size = len(origin)
        own = placed(self._invariants, {})
        moved = [own[first : first + size] for first in range(size, len(own), size)]
        for j in range(self.width - 1, len(edges)):
            symbols, template = self._further_edge if j else ((), self._first_edge)
            offset = reduce(shifted, edges[:j]) if j else ()
            moved.append(placed(template, dict(zip(symbols, (*offset, *edges[j]), strict=False))))
        gain = sympy.S.Zero
        if zeta is not None:
            added = expressions([zeta(action.element, action.origin)])
            (gain,) = placed(
                self._in_frame(action.change(added, action.origin, action.edge(0))), {}
            )
        equations = () if self.closed else placed(self._normalization.moved_equations, {})
        return Normalized(own[:size], tuple(moved), gain, equations)

    @property
    def _action(self) -> ProductAction:
        return self._normalization.action

    def _in_frame(self, exprs: Sequence[Expr]) -> tuple[Expr, ...]:
        if self.formulas is None:
            return tuple(exprs)
        frame = dict(zip(self._action.element, self.formulas, strict=True))
        return tuple(tidy(expr.xreplace(frame)) for expr in exprs)

    @cached_property
    def _invariants(self) -> tuple[Expr, ...]:
        return self._in_frame(list((self._action.moved | self._normalization.fixed).values()))

    @cached_property
    def _first_edge(self) -> tuple[Expr, ...]:
        action = self._action
        return self._in_frame(action.change(action.moved_origin, action.origin, action.edge(0)))

    @cached_property
    def _further_edge(self) -> tuple[tuple[Symbol, ...], tuple[Expr, ...]]:
        """Symbols for any edge's offset from the origin and its components, and its image."""
        action = self._action
        offset, edge = (tuple(Dummy(z.name) for z in action.origin) for _ in range(2))
        change = action.change(action.moved_origin, shifted(action.origin, offset), edge)
        return (*offset, *edge), self._in_frame(change)

    @cached_property
    def _element(self) -> Function:
        return numeric(self.formulas or (), self._action.symbols)

    def _has_invariants(self, stencil: Array) -> bool:
        return bool(np.isfinite(numeric(self._invariants, self._action.symbols)(stencil)).all())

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
    declared = group.cross_section()
    sections = list(natural_sections(group)) if declared is None else [declared]
    first = Normalization.of(group, sections[0])
    if (stated := sections[0].frame(first.action.points)) is not None:
        formulas = expressions(stated)
        if len(formulas) != len(group.parameters):
            raise InputError(
                f"The frame has {len(formulas)} formulas for {len(group.parameters)} parameters."
            )
        if verify:
            require_landing(first, formulas)
        return MovingFrame(group, sections[0], formulas, first, verify)
    with suppress(OutOfTime), time_limit(SECONDS_TO_SOLVE):
        for section in sections:
            normalization = first if section is sections[0] else Normalization.of(group, section)
            for formulas in closed_frames(normalization):
                if is_frame(normalization, formulas):
                    return MovingFrame(group, section, formulas, normalization)
    return MovingFrame(group, sections[0], None, first)


_remembered_frame = remembered(_frame_of)
