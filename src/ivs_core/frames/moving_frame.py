"""The moving frame of a cross-section, and the invariants of a stencil under it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr, Symbol

from ivs_core.errors import InputError, listed, shown
from ivs_core.first_use import built_once
from ivs_core.formulas.names import as_items
from ivs_core.frames.closed_form import (
    Solved,
    sections_of,
    single_element,
    solve_frame,
    solve_partial_frame,
)
from ivs_core.frames.invariants import Invariants, Normalized, Zeta
from ivs_core.frames.normalization import (
    Normalization,
    StencilTooShort,
    orbit_dimension,
    require_free,
)
from ivs_core.frames.sections import natural_sections, sections_through
from ivs_core.frames.units import InUnits
from ivs_core.graph.function import Array, Function
from ivs_core.graph.newton import Mask
from ivs_core.graph.numeric import numeric
from ivs_core.groups.action import CrossSection, Element, LieGroupAction, Point, one_for_each
from ivs_core.groups.formula_section import FormulaSection
from ivs_core.groups.product_action import ProductAction
from ivs_core.groups.remembered import remembered


@attrs.frozen
class Side:
    """Sections to choose from, in the group's own units, that serve one side of a singular set."""

    group: LieGroupAction
    sections: tuple[FormulaSection, ...]

    @property
    def width(self) -> int:
        return self.sections[0].width


@attrs.frozen(eq=False)
class MovingFrame:
    """A group's moving frame: the rule that puts any stencil in a standard position.

    A stencil is a few neighbouring points, and the cross-section is the set of equations that
    define the standard position. The frame of a stencil is the element of the group that sends it
    there. The stencil's coordinates in that position are its invariants, which no element changes.
    The stencils that have a frame make up the frame's chart.

    `moving_frame` returns it. You do not build one yourself.

    Attributes:
        group: The group.
        section: The `CrossSection`, which the group declared or ivs chose.
        formulas: The group's parameters as SymPy expressions in the first point and the edges:
            `x[0]`, `u[0]`, `Δx[0]` and so on. It is `None` if they have no closed form, which can
            happen even if the invariants have one.

    Examples:
        The frame of `se2` puts the first point at the origin, and the second on the x axis:

        >>> frame = ivs.moving_frame(ivs.get_group("se2"))
        >>> frame.width, frame.closed
        (2, True)
        >>> frame.formulas[2]  # the angle of the rotation
        -atan2(Δu[0], Δx[0])
        >>> frame.normalize([1, 1], [[3, 4]]).edges
        ((5, 0),)
    """

    group: LieGroupAction
    section: CrossSection
    _scaled: InUnits = attrs.field(repr=False)
    _invariants: Invariants = attrs.field(repr=False)  # of `_scaled`
    _verified: bool = attrs.field(default=True, repr=False)
    _side: Side | None = attrs.field(default=None, repr=False)

    @property
    def width(self) -> int:
        """The number of points that the section uses."""
        return self.section.width

    @property
    def mixed(self) -> bool:
        """Whether schemes use mixed frames by default, as the section says.

        A scheme with mixed frames makes the Δx of each edge invariant by that edge's own frame, and
        not by the frame of the whole stencil. The `frames` of `derive` overrides this.
        """
        return self.section.mixed

    @property
    def closed(self) -> bool:
        """Whether the invariants have a closed form. If not, each step solves for the frame."""
        return self._invariants.stages is not None

    @built_once
    def formulas(self) -> tuple[Expr, ...] | None:
        """The parameters in `x[0]`, `u[0]`, `Δx[0]`, …, or `None` if they have no closed form."""
        return None if self._formulas is None else self._in_plain_units(self._formulas)

    def _in_plain_units(self, element: Element) -> tuple[Expr, ...]:
        action = self._action
        measured = self._measured(action.origin, [action.edge(j) for j in range(self.width - 1)])
        return self._scaled.amounts.plain([f.xreplace(measured) for f in element])

    @built_once
    def _formulas(self) -> tuple[Expr, ...] | None:
        if self._invariants.stages is None:
            return None
        if len(self._invariants.stages) == 1:
            return self._invariants.stages[0].element
        if self._invariants.stages[-1].acts_on_invariants:
            return None  # One element would need those roots of the plain stencil.
        return single_element(self._normalization)

    @property
    def reference(self) -> Array:
        """Points on the section, one in each row. Near them, the frame is near the identity."""
        points = np.cumsum(self._normalization.reference.reshape(self.width, -1), axis=0)
        return self._scaled.lengths.plain_array(points)

    def element(self, points: ArrayLike) -> Array:
        """Return the element of the group that sends these points onto the section.

        Args:
            points: At least `width` points, each a row with a value for each coordinate. Only the
                first `width` are used.

        Returns:
            An array with the value of each of the group's parameters, in their order.

        Raises:
            InputError: If the points have the wrong shape or are not finite, or two neighbours
                coincide. Also if they lie outside the chart, so that no element sends them onto the
                section.

        Examples:
            >>> frame = ivs.moving_frame(ivs.get_group("se2"))
            >>> frame.element([[1, 2], [4, 6]]).round(4).tolist()  # a, b, phi
            [-2.2, -0.4, -0.9273]
        """
        return self._element_of(self._stencil(points), np.asarray(points))

    def _onto_section(self, stencil: Array, points: Array) -> list[Array]:
        moved, elements = stencil, []
        for stage in self._stages:
            elements.append(stage(moved))
            moved = self._action.function(np.append(elements[-1], moved))
        # A formula may stay finite and miss: no flow of u³∂u takes u < 0 to the section u = 1.
        if elements and self._normalization.is_near(moved):
            return list(map(self._scaled.amounts.plain_array, elements))
        return [self._element_of(stencil, points)]

    def _plainly_in_chart(self, points: Array) -> Mask:
        """For `points[stencil, point, :]`, whether the formulas alone show that it has a frame."""
        edges = np.diff(points[:, : self.width], axis=1, prepend=0)
        units = self._scaled.lengths.plain_array(np.ones(points.shape[-1]))
        moved = stencils = (edges / units).reshape(len(points), -1)
        is_inside = np.zeros(len(points), bool)
        for stage in self._stages:
            moved = self._action.function(np.hstack([stage(moved), moved]))
        if self._stages:
            is_inside = self._normalization.are_near(moved)
        if self._formulas is not None and not is_inside.all():
            elements, search = self._element(stencils), self._normalization.search
            solves = search.solves(elements, stencils, 1e-9) if self._verified else True
            is_inside |= np.isfinite(elements).all(axis=1) & solves
        are_distinct = np.abs(edges[:, 1:]).max(axis=2).min(axis=1, initial=np.inf) > 0
        return is_inside & np.isfinite(stencils).all(axis=1) & are_distinct

    @built_once
    def _stages(self) -> list[Function]:
        stages = self._invariants.stages or ()
        return [numeric(each.element, self._action.symbols) for each in stages if len(stages) > 1]

    def _element_of(self, stencil: Array, points: Array) -> Array:
        if self._formulas is not None:
            element = self._element(stencil)
            if np.isfinite(element).all() and (
                not self._verified or self._normalization.search.solves(element, stencil, 1e-9)
            ):
                return self._scaled.amounts.plain_array(element)
        if (found := self._searched(stencil)) is not None:
            return self._scaled.amounts.plain_array(found)
        raise InputError(
            f"The points {points[: self.width].tolist()} lie outside the chart of the "
            "moving frame: no element of the group sends them onto the cross-section. Start "
            "elsewhere, or give the group another section."
        )

    def require_chart(self, points: ArrayLike) -> None:
        """Check that these points have a frame, and raise an error if they have none.

        This may accept points that `element` refuses. A frame can be found as several elements in a
        row, even where no single set of the group's parameters gives their product.

        Args:
            points: At least `width` points, each a row with a value for each coordinate. Only the
                first `width` are used.

        Raises:
            InputError: If the points have the wrong shape or are not finite, two neighbours
                coincide, or they lie outside the chart.
        """
        self._onto_section(self._stencil(points), np.asarray(points))

    def normalize(
        self,
        origin: Point,
        edges: Sequence[Point],
        element: Element | None = None,
        zeta: Zeta | None = None,
    ) -> Normalized:
        """Return a stencil in its standard position, as formulas. These are its invariants.

        The stencil is given by its first point and its edges, which are the differences between
        neighbouring points. The formulas are written so that a short edge far from the origin keeps
        its digits. All values are numbers or SymPy expressions.

        Args:
            origin: The first point, with a value for each coordinate.
            edges: At least `width - 1` edges, each with a value for each coordinate.
            element: A symbol for each of the group's parameters. It is needed, and used, only if
                the frame is not `closed`.
            zeta: A function of an element and a point that returns what the element adds to the
                extra coordinate ζ, as a group's declared `zeta` does.

        Returns:
            An object with four fields of SymPy expressions. `origin` and `edges` are the moved
            stencil. `zeta` has what the frame adds to the Δζ of each edge, which is 0 if no `zeta`
            is given. `equations` is empty for a closed frame. Otherwise the results hold the
            symbols of `element`, and `equations` has the expressions whose zeros determine them.

        Raises:
            InputError: If there are too few edges, a point or an edge has the wrong length or holds
                text, or `element` is needed and is missing or has the wrong length.

        Examples:
            >>> import sympy
            >>> x, u, dx, du = sympy.symbols("x u dx du")
            >>> seen = ivs.moving_frame(ivs.get_group("se2")).normalize((x, u), [(dx, du)])
            >>> seen.origin, seen.edges
            ((0, 0), ((sqrt(du**2 + dx**2), 0),))
        """
        action, names = self._action, self.group.coordinates
        origin = one_for_each(names, origin, "the origin")
        edges = [one_for_each(names, edge, "an edge") for edge in as_items(edges, "the edges")]
        if len(edges) < self.width - 1:
            raise InputError(
                f"The frame needs {self.width - 1} edges, but got {len(edges)}. Give a list of "
                "edges, each the difference of two neighbouring points."
            )
        if not self.closed and element is None:
            raise InputError(
                "The frame has no closed form, so its parameters stay unknown. As `element`, pass "
                f"a symbol for each parameter: {', '.join(self.group.parameters)}."
            )
        if not (zeta is None or callable(zeta)):
            raise InputError(
                f"`zeta` must be a function of an element and a point, or None, not {shown(zeta)}."
            )
        lengths, amounts = self._scaled.lengths, self._scaled.amounts
        values = self._measured(origin, edges)
        if not self.closed:
            given = () if element is None else element
            parameters = one_for_each(self.group.parameters, given, "the element")
            values.update(zip(action.element, amounts.measured(parameters), strict=True))
        seen = self._invariants.normalized(
            len(edges),
            None if zeta is None else lambda g, z: zeta(amounts.plain(g), lengths.plain(z)),
            values,
        )
        return attrs.evolve(
            seen, origin=lengths.plain(seen.origin), edges=tuple(map(lengths.plain, seen.edges))
        )

    def _measured(self, origin: Point, edges: Sequence[Point]) -> dict[Symbol, Expr]:
        """The values of the stencil's symbols, in the group's own units."""
        action, measured = self._action, self._scaled.lengths.measured
        values = dict(zip(action.origin, measured(origin), strict=True))
        for j, edge in enumerate(edges):
            values.update(zip(action.edge(j), measured(edge), strict=True))
        return values

    @property
    def _normalization(self) -> Normalization:
        return self._invariants.normalization

    @property
    def _action(self) -> ProductAction:
        return self._normalization.action

    @built_once
    def _element(self) -> Function:
        return numeric(self._formulas or (), self._action.symbols)

    def _searched(self, stencil: Array) -> Array | None:
        if not self.closed:
            return self._normalization.forward_element(stencil)
        # Euler angles and their like fail at places where the invariants are still regular.
        if not self._verified or not np.isfinite(landed := self._landed(stencil)).all():
            return None
        has_roots = any(stage.acts_on_invariants for stage in self._invariants.stages or ())
        if has_roots and self._normalization.is_near(landed):
            # The invariants tell the roots' branch, which the section's equations alone do not.
            return self._normalization.element_between(stencil, landed)
        return self._normalization.forward_element(stencil)

    @built_once
    def _landed(self) -> Function:
        return numeric(self._invariants.of_stencil, self._action.symbols)

    def _stencil(self, points: ArrayLike) -> Array:
        size = len(self.group.coordinates)
        with suppress(TypeError, ValueError):
            array = np.asarray(points, dtype=float)
            if array.shape[1:] == (size,) and len(array) >= self.width:
                stencil = np.diff(array[: self.width], axis=0, prepend=0)
                if np.isfinite(stencil).all() and stencil[1:].any(axis=1).all():
                    return (stencil / self._scaled.lengths.plain_array(np.ones(size))).ravel()
        raise InputError(
            f"The frame needs {self.width} distinct points with {size} finite coordinates each, "
            f"but got {shown(points)}. Give a row ({listed(self.group.coordinates)}) for each "
            "point."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        if self._side is not None:
            return frame_on_side, (self._side,)
        return _unpickled, (self.group, self.width, self._verified)


def moving_frame(
    group: LieGroupAction, width: int | None = None, *, verify: bool = True
) -> MovingFrame:
    """Return the moving frame of a group.

    The frame of a stencil is the element of the group that puts those points in a standard
    position. The group's cross-section defines that position, and ivs chooses one if the group
    declares none. `derive` does all this itself, so call this function only to look at a frame.

    Args:
        group: The group, such as `get_group("se2")` or a `SymbolicAction`.
        width: The number of points at hand, or `None` for as many as the section needs. If the
            group declares no section, a part of it may leave so few points in place, as the turn
            about their edge does with two points in space. The frame then leaves that part out, if
            the rest has a closed form.
        verify: Whether to check that a declared frame sends points onto its section. `False`
            accepts one that misses, so that it can be examined.

    Returns:
        The `MovingFrame`.

    Raises:
        InputError: If `group` is no group, or `width` is no whole number or is too small. Also if
            no section is found, the section does not determine the group's parameters, or a
            declared frame misses its section.

    Examples:
        The shifts of u have the section `u[0] = 0`, so the frame subtracts the first value of u:

        >>> shifts = ivs.SymbolicAction(["x", "u"], {"a": 0}, ["x", "u + a"])
        >>> frame = ivs.moving_frame(shifts)
        >>> frame.formulas
        (-u[0],)
        >>> frame.element([[2, 7]]).tolist()
        [-7.0]
    """
    if not isinstance(group, LieGroupAction):
        raise InputError(
            "Expected a group such as ivs.get_group('se2') or an ivs.SymbolicAction, but got "
            f"{shown(group)}."
        )
    if width is not None and not isinstance(width, Real):
        raise InputError(f"`width` is a whole number of points, such as 2, not {shown(width)}.")
    too_short = width is not None and width < _remembered_sections(group)[0].width
    return _remembered_frame(group, verify, width if too_short else None)


def is_partial(frame: MovingFrame) -> bool:
    """Whether its section leaves some of the group's parameters free."""
    return len(frame._normalization.equations) < len(frame.group.parameters)


def side_of(frame: MovingFrame, jet: Array, widest: int) -> Side | None:
    """The side of a jet (x, u, u_x, …), without the frame's own section, if it has another.

    A jet that the group fixes to low order takes a wider section, of `widest` points at most.
    """
    scaled, count = frame._scaled, len(frame._normalization.equations)
    x, *units = scaled.lengths.plain_array(np.ones(len(scaled.coordinates)))
    jet = jet / np.append(x, [np.divide(units, x**k) for k in range((len(jet) - 1) // len(units))])
    if not np.isfinite(jet).all():
        return None
    widths = range(max(frame.width, 2), max(frame.width, widest, 2) + 1)
    found = (tuple(sections_through(scaled, jet, count, width)) for width in widths)
    sections = next(filter(None, found), ())
    others = tuple(each for each in sections if scaled.plain_section(each) != frame.section)
    return Side(frame.group, others) if others else None


def frame_on_side(side: Side) -> MovingFrame:
    return _remembered_side_frame(side)


def elements_onto_section(frame: MovingFrame, origin: Array, edges: Array) -> list[Array]:
    """Elements that, one after the other, send a stencil of the frame's width there."""
    rows = np.vstack([origin, edges])
    stencil = (rows / frame._scaled.lengths.plain_array(np.ones(len(origin)))).ravel()
    return frame._onto_section(stencil, np.cumsum(rows, axis=0))


def stage_formulas(frame: MovingFrame) -> list[tuple[Expr, ...]] | None:
    """The same elements as formulas, each in the stencil that it acts on, if they have any."""
    stages = frame._invariants.stages
    return None if stages is None else [frame._in_plain_units(stage.element) for stage in stages]


def _frame_of(group: LieGroupAction, verify: bool, width: int | None) -> MovingFrame:
    """`width` is given only for a stencil that is too short for the best section."""
    scaled, sections = InUnits.of(group), _remembered_sections(group)
    if width is None:
        return _assembled(scaled, solve_frame(scaled, sections, verify), verify)
    return _assembled(scaled, _on_short_stencil(scaled, sections, width), verify)


def _frame_on_side(side: Side) -> MovingFrame:
    scaled = InUnits.of(side.group)
    if len(side.sections[0].formulas) == len(scaled.parameters):
        return _assembled(scaled, solve_frame(scaled, side.sections, True), True, side)
    if solved := solve_partial_frame(scaled, side.sections):
        return _assembled(scaled, solved, True, side)
    raise InputError(
        "The group's usual cross-section does not serve this problem, and no moving frame was "
        "found for another that does. Give the group a `section`, or keep no symmetry with "
        "ivs.derive(L, [])."
    )


def _assembled(
    scaled: InUnits, solved: Solved, verify: bool, side: Side | None = None
) -> MovingFrame:
    section, stages, normalization = solved
    is_derived = section.frame(normalization.action.points) is None
    invariants, plain = Invariants(normalization, stages), scaled.plain_section(section)
    return MovingFrame(scaled.group, plain, scaled, invariants, verify or is_derived, side)


def _on_short_stencil(
    group: LieGroupAction, sections: Sequence[CrossSection], width: int
) -> Solved:
    if fitting := [section for section in sections if section.width <= width]:
        return solve_frame(group, fitting, True)
    declared, action = group.cross_section(), ProductAction(group, max(width, 1))
    if declared is None and width > 1 and (count := orbit_dimension(action)) < len(action.element):
        partial = (each for each in natural_sections(group, width) if len(each.formulas) == count)
        if solved := solve_partial_frame(group, partial):
            return solved
    require_free(action)
    raise StencilTooShort(
        f"{'The' if declared else 'With a continuous limit, a'} cross-section of this group uses "
        f"{min(each.width for each in sections)} points, and a stencil of {width} is too short for "
        "it. Use a wider stencil, another section or a subgroup."
    )


def _unpickled(group: LieGroupAction, width: int, verify: bool) -> MovingFrame:
    return moving_frame(group, width, verify=verify)


_remembered_frame = remembered(_frame_of)
_remembered_side_frame = remembered(_frame_on_side)
_remembered_sections = remembered(lambda group: sections_of(InUnits.of(group)))


def in_chart(frame: MovingFrame, points: Array) -> Mask:
    """`frame.require_chart` for each of many stencils, which are `points[stencil, point, :]`."""
    is_inside = frame._plainly_in_chart(points)
    for doubtful in np.flatnonzero(~is_inside):
        with suppress(InputError):
            frame.require_chart(points[doubtful])
            is_inside[doubtful] = True
    return is_inside
