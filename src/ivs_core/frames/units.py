"""A group in units that make its generators of order one.

Sections and frames are tried out on stencils of order one. That tells nothing about a disc of
radius 10⁻⁹ or a speed of light of 3·10⁸, unless lengths and parameters are first measured in units
of the group's own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.errors import InputError, shown
from ivs_core.formulas.indexed import point_symbols
from ivs_core.groups.action import CrossSection, Element, LieGroupAction, Point
from ivs_core.groups.formula_section import FormulaSection
from ivs_core.groups.infinitesimal import (
    derived_generators,
    expressions,
    general_element,
    image,
    require_names,
)

_DECADES_TO_IGNORE = 1.2


@attrs.frozen
class Units:
    """The size of one unit of each component, counted from `zeros`."""

    sizes: tuple[Expr, ...]
    zeros: tuple[Expr, ...]

    def measured(self, values: Sequence[Expr]) -> tuple[Expr, ...]:
        """Plain values in these units."""
        parts = zip(expressions(values), self.sizes, self.zeros, strict=False)
        return tuple(
            value if size == 1 else zero + (value - zero) / size for value, size, zero in parts
        )

    def plain(self, values: Sequence[Expr]) -> tuple[Expr, ...]:
        """The inverse of `measured`."""
        return Units(tuple(1 / size for size in self.sizes), self.zeros).measured(values)

    def plain_array(self, values: np.ndarray) -> np.ndarray:
        sizes, zeros = (np.array(each, dtype=float) for each in (self.sizes, self.zeros))
        return np.where(sizes == 1, values, zeros + (values - zeros) * sizes)


@attrs.frozen(eq=False)
class InUnits(LieGroupAction):
    """`group`, with points measured in `lengths` and elements in `amounts`."""

    group: LieGroupAction
    lengths: Units
    amounts: Units

    @classmethod
    def of(cls, group: LieGroupAction) -> InUnits:
        require_names(group)
        point, identity = tuple(map(Symbol, group.coordinates)), general_element(group)
        decades = _decades(list(derived_generators(group, point).values()), point)
        sizes = tuple(sympy.Integer(10) ** int(decade) for decade in decades)
        lengths = Units(sizes[: len(point)], (sympy.S.Zero,) * len(point))
        return cls(group, lengths, Units(sizes[len(point) :], tuple(identity.values())))

    @property
    def coordinates(self) -> Sequence[str]:
        return self.group.coordinates

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.group.parameters

    def act(self, element: Element, point: Point) -> Point:
        moved = image(self.group, self.amounts.plain(element), self.lengths.plain(point))
        return self.lengths.measured(moved)

    def cross_section(self) -> CrossSection | None:
        declared = self.group.cross_section()
        if not isinstance(declared, CrossSection | None):
            raise InputError(
                "A group's `cross_section` must return an instance of ivs.CrossSection or None, "
                f"not {shown(declared)}. For equations in text, use ivs.SymbolicAction."
            )
        return None if declared is None else _SectionInUnits(declared, self)

    def plain_section(self, section: CrossSection) -> CrossSection:
        """A section of this action, as one of `group`."""
        if isinstance(section, _SectionInUnits):
            return section.section
        names = tuple(self.coordinates)
        points = [self.lengths.measured(point_symbols(names, j)) for j in range(section.width)]
        return FormulaSection(names, tuple(section.equations(points)))


@attrs.frozen(eq=False)
class _SectionInUnits(CrossSection):
    section: CrossSection
    action: InUnits

    @property
    def width(self) -> int:
        return self.section.width

    def equations(self, points: Sequence[Point]) -> Sequence[Expr]:
        return self.section.equations([self.action.lengths.plain(point) for point in points])

    def frame(self, points: Sequence[Point]) -> Element | None:
        element = self.section.frame([self.action.lengths.plain(point) for point in points])
        if element is None or len(element) != len(self.action.parameters):
            return element
        return self.action.amounts.measured(element)


def _decades(fields: Sequence[Point], point: Sequence[Symbol]) -> np.ndarray:
    """Powers of ten for the coordinates, then the parameters, that bring coefficients near 1."""
    rows, logarithms = [], []
    for number, field in enumerate(fields):
        for axis, component in enumerate(field):
            for exponents, coefficient in _monomials(component, point):
                rows.append([*(exponents - np.eye(len(point))[axis]), *np.eye(len(fields))[number]])
                logarithms.append(-float(sympy.log(abs(coefficient), 10)))
    if max(map(abs, logarithms), default=0) < _DECADES_TO_IGNORE:
        return np.zeros(len(point) + len(fields))
    # Where there is a choice, a parameter's unit changes rather than a coordinate's.
    weights = np.repeat([1.0, 100.0], [len(point), len(fields)])
    return np.round(weights * np.linalg.lstsq(np.array(rows) * weights, np.array(logarithms))[0])


def _monomials(component: Expr, point: Sequence[Symbol]) -> Iterator[tuple[np.ndarray, Expr]]:
    """The terms of a polynomial. Other functions say nothing of units here."""
    if component != 0 and component.is_polynomial(*point):
        for exponents, coefficient in sympy.Poly(component, *point).terms():
            if coefficient.is_number and coefficient != 0:
                yield np.array(exponents), coefficient
