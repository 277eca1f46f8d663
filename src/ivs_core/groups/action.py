"""The abstract group action and cross-section."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from sympy import Expr

from ivs_core.errors import InputError, listed, shown

Point = Sequence[Expr]
Element = Sequence[Expr]


def one_for_each(names: Collection[str], given: Sequence[Expr], what: str) -> tuple[Expr, ...]:
    """The values of an element, a point or an edge that a caller gave."""
    values = tuple(given) if np.iterable(given) else ()
    if len(values) != len(names) or any(isinstance(value, str) for value in values):
        raise InputError(
            f"Expected values for {listed(list(names))} as {what}, but got {shown(given)}. Give a "
            "list with a number or a SymPy expression for each, in that order."
        )
    return values


class CrossSection(ABC):
    """The base class of cross-sections, which define a group's moving frame.

    A cross-section is a set of equations, one for each parameter of the group, that put a stencil
    in a standard position. For the rotations and shifts of the plane, they may put the first point
    at the origin and the second on the x axis. The moving frame is the element of the group that
    sends a stencil there.

    A subclass must give `width` and `equations`, and may give `frame` and `mixed`. A group returns
    it from its `cross_section`. Points and elements are sequences of SymPy expressions, so write
    the formulas with SymPy's functions. `SymbolicAction` takes a section as text instead.

    Examples:
        The group adds a straight line to u. The section asks that u and its slope be 0.

        >>> class Level(ivs.CrossSection):
        ...     width = 2
        ...     def equations(self, points):
        ...         (x0, u0), (x1, u1) = points
        ...         return [u0, (u1 - u0) / (x1 - x0)]
        >>> class AddLine(ivs.LieGroupAction):
        ...     coordinates = ("x", "u")
        ...     parameters = {"a": 0, "b": 0}
        ...     def act(self, element, point):
        ...         (a, b), (x, u) = element, point
        ...         return x, u + a + b * x
        ...     def cross_section(self):
        ...         return Level()

        These points lie on `u = 1 + 2*x`, so their frame subtracts that line:

        >>> ivs.moving_frame(AddLine()).element([[1, 3], [2, 5]]).round(9).tolist()
        [-1.0, -2.0]
    """

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of points that the equations use."""

    @abstractmethod
    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        """Return the equations of the section. A subclass must give this.

        Args:
            points: `width` points, each with a SymPy expression for each coordinate.

        Returns:
            Expressions that are zero on the section, one for each parameter of the group.
        """

    def frame(self, points: Sequence[Point]) -> Element | None:
        """Return the element of the group that sends the points onto the section.

        If a subclass leaves this out, ivs solves the equations for it, numerically if need be.

        Args:
            points: `width` points, each with a SymPy expression for each coordinate.

        Returns:
            An expression for each parameter of the group, or `None` to have them solved for.
        """
        return None

    @property
    def mixed(self) -> bool:
        """Whether schemes use mixed frames by default. It is `False` unless a subclass sets it.

        A scheme with mixed frames makes the Δx of each edge invariant by that edge's own frame, and
        not by the frame of the whole stencil. The `frames` of `derive` overrides this.
        """
        return False


class LieGroupAction(ABC):
    """The base class of groups: families of transformations of the coordinates.

    An element of the group is one transformation, which the values of the group's parameters
    select. A group acts on the independent variable and then on the dependent ones. They are
    matched by position, so a Lagrangian may use any names, even those of the group's parameters.

    A subclass must give `coordinates`, `parameters` and `act`. It may give `generators`,
    `cross_section` and `zeta`, which ivs otherwise works out. Elements and points are sequences of
    SymPy expressions, so write the formulas with SymPy's functions. `SymbolicAction` builds a group
    from text instead, and `get_group` returns those that are registered.

    It is not checked here that the identity moves nothing, or that two transformations in a row
    make another of the family. The conformance kit, `ivs_core.testing.run_checks`, checks that.

    Examples:
        The rotations of the plane conserve the angular momentum of a body on a spring:

        >>> from sympy import cos, sin
        >>> class Rotations(ivs.LieGroupAction):
        ...     coordinates = ("t", "x", "y")
        ...     parameters = {"angle": 0}
        ...     def act(self, element, point):
        ...         (a,), (t, x, y) = element, point
        ...         return t, x * cos(a) - y * sin(a), x * sin(a) + y * cos(a)
        >>> L = ivs.Lagrangian("(x_t^2 + y_t^2 - x^2 - y^2)/2", "t", ["x", "y"])
        >>> start = {"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 2}
        >>> solution = ivs.derive(L, Rotations()).solve(initial=start, h=0.1, steps=3)
        >>> solution.conserved["angle"].round(9).tolist()
        [2.0, 2.0, 2.0, 2.0]
    """

    @property
    @abstractmethod
    def coordinates(self) -> Sequence[str]:
        """The names of the coordinates, the independent variable first."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The names of the group's parameters, in order, with their values at the identity.

        The identity is the element that moves nothing.
        """

    @abstractmethod
    def act(self, element: Element, point: Point) -> Point:
        """Move a point by an element of the group. A subclass must give this.

        Args:
            element: A value for each parameter, in the order of `parameters`.
            point: A value for each coordinate, in the order of `coordinates`.

        Returns:
            The coordinates of the moved point.
        """

    def zeta(self, element: Element, point: Point) -> Expr | None:
        """Return what an element adds to the extra coordinate ζ at a point.

        This matters only for a divergence symmetry. If the element adds the total derivative of P
        to the Lagrangian, it must add −P to ζ. That may be declared up to a constant factor, since
        `derive` finds the factor that fits the Lagrangian. If none fits, or nothing is declared, it
        integrates for P. If P holds derivatives, declare nothing.

        Args:
            element: A value for each parameter, in the order of `parameters`.
            point: A value for each coordinate, in the order of `coordinates`.

        Returns:
            A SymPy expression, or `None` to have it derived.
        """
        return None

    def generators(self, point: Point) -> Mapping[str, Point] | None:
        """Return the generators at a point, by name.

        A generator is the velocity with which a family of the group's transformations starts to
        move the point. Any basis of these velocities will do, and its names become those of the
        conserved quantities. If none is declared, ivs differentiates the action by each parameter
        at the identity, and names the generators after the parameters.

        Args:
            point: A value for each coordinate, in the order of `coordinates`.

        Returns:
            A dict of generators, each with a component for each coordinate, or `None` to have them
            derived.
        """
        return None

    def cross_section(self) -> CrossSection | None:
        """Return the cross-section, which defines the group's moving frame.

        Returns:
            A `CrossSection`, or `None` to have ivs choose one.
        """
        return None
