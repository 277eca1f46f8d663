"""The abstract group action and cross-section."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from sympy import Expr

from ivs_core.errors import InputError, listed
from ivs_core.formulas.names import shown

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
    """Equations on a stencil that pick one point from each orbit of a group."""

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of points that the equations use."""

    @abstractmethod
    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        """Expressions that vanish on the section, one for each parameter of the group."""

    def frame(self, points: Sequence[Point]) -> Element | None:
        """The element that sends `points` onto the section, or None to have it derived."""
        return None

    @property
    def mixed(self) -> bool:
        """Whether each edge's Δx is invariantized by that edge's own frame, by default."""
        return False


class LieGroupAction(ABC):
    """A Lie group acting on (independent, *dependent), by position. Formulas are SymPy."""

    @property
    @abstractmethod
    def coordinates(self) -> Sequence[str]:
        """Names for the coordinates; a Lagrangian may call them otherwise."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The names of the group's parameters, in order, with their values at the identity."""

    @abstractmethod
    def act(self, element: Element, point: Point) -> Point:
        """The image of a point under the element with these parameter values."""

    def zeta(self, element: Element, point: Point) -> Expr | None:
        """What the element adds to ζ at a point, up to a constant factor, or None to derive it."""
        return None

    def generators(self, point: Point) -> Mapping[str, Point] | None:
        """Named generators at a point, or None to derive them from the action."""
        return None

    def cross_section(self) -> CrossSection | None:
        """The section that defines the moving frame, or None to have one chosen."""
        return None
