"""The choice of a cross-section that has a continuous limit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.work import size
from ivs_core.errors import InputError
from ivs_core.formulas.indexed import point_symbols
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.formula_section import FormulaSection
from ivs_core.groups.infinitesimal import derived_generators

_CONSTANTS = (sympy.S.Zero, sympy.S.One, sympy.S.Half, sympy.Integer(2))
_HIGHEST_ORDER = 8
_ORDERINGS = 3
_LARGEST_RATE = 200_000  # nodes


def natural_sections(group: LieGroupAction, width: int | None = None) -> Iterator[FormulaSection]:
    """Sections that set the first point and its divided differences to plain constants.

    They tend to sections of the jet space as the points merge. Which of several suits the
    group's parameters is only found out by solving them. `width` leaves out the equations that need
    more points.
    """
    names = tuple(group.coordinates)
    jets = JetSpace("x", tuple(f"u{i}" for i in range(1, len(names))))
    prolonged = _Prolonged(group, jets)
    columns = list(range(1, len(names)))
    seen = []
    for shift in range(min(len(columns), _ORDERINGS)):
        chosen = _chosen(prolonged, columns[shift:] + columns[:shift])
        if chosen not in seen:
            seen.append(chosen)
            formulas = []
            for (order, column), value in sorted(chosen.items()):
                fixed = _divided_difference(names, column, order)
                if order == 0 and prolonged.needs_both_signs(column):
                    fixed = sympy.sqrt(fixed**2)
                if width is None or order < width:
                    formulas.append(fixed - value)
            yield FormulaSection(names, tuple(formulas))


# A coordinate of the jet space: its order of derivative, and its position in a point.
Place = tuple[int, int]


class _Prolonged:
    """The generators on the jet space, prolonged only as far as is asked."""

    def __init__(self, group: LieGroupAction, jets: JetSpace) -> None:
        self.jets = jets
        self.fields = list(derived_generators(group, jets.coordinates).values())
        self.row = cache(self._row)

    def symbol(self, place: Place) -> Symbol:
        order, column = place
        return self.jets.derivatives(order)[column - 1] if column else self.jets.x

    def _row(self, place: Place) -> tuple[Expr, ...]:
        """The rate of this coordinate under each generator."""
        order, column = place
        if order == 0:
            return tuple(field[column] for field in self.fields)
        if max(map(size, self.row((order - 1, column)))) > _LARGEST_RATE:
            raise InputError(
                f"Found no cross-section: the generators' derivatives of order {order} are too "
                "large to work with. Give a section."
            )
        total = self.jets.total_derivative
        return tuple(
            total(lower) - self.symbol(place) * total(field[0])
            for lower, field in zip(self.row((order - 1, column)), self.fields, strict=True)
        )

    def needs_both_signs(self, column: int) -> bool:
        """Whether nothing changes its sign, or only a negative scale factor that reverses time."""
        z, rates = self.symbol((0, column)), self.row((0, column))
        if any(rate.xreplace({z: sympy.S.Zero}) != 0 for rate in rates):
            return False
        stretches = any(field[0].free_symbols for field in self.fields)
        is_odd = all(rate.xreplace({z: -z}) == -rate for rate in rates)
        return stretches or (is_odd and any(rate.diff(z).has(z) for rate in rates))

    def is_transverse(self, constants: dict[Place, Expr]) -> bool:
        symbols = self.jets.symbols(max(order for order, _ in constants))
        random = np.random.default_rng(0)
        points = random.uniform(0.3, 0.9, (6, len(symbols))) * np.tile([[1], [0.3], [4]], (2, 1))
        for place, value in constants.items():
            points[:, symbols.index(self.symbol(place))] = float(value)
        rates = [rate for place in constants for rate in self.row(place)]
        # All the generators must be finite there, not only their components that are used.
        others = [component for field in self.fields for component in field]
        values, bounds = numeric([*rates, *others], symbols).with_bounds(points)
        values = np.where(np.abs(values) <= 1e-13 * bounds, 0.0, values)
        matrices = values[np.isfinite(values).all(axis=1), : len(rates)]
        return any(_has_full_rank(matrix.reshape(len(constants), -1)) for matrix in matrices)


def _has_full_rank(matrix: Array) -> bool:
    for axis in (0, 1):
        norms = np.linalg.norm(matrix, axis=axis, keepdims=True)
        matrix = matrix / np.where(norms > 0, norms, 1.0)
    return bool(np.linalg.matrix_rank(matrix, tol=1e-9) == len(matrix))


def _chosen(prolonged: _Prolonged, columns: list[int]) -> dict[Place, Expr]:
    constants: dict[Place, Expr] = {}
    for place, value in _preferences(prolonged, columns):
        if len(constants) == len(prolonged.fields):
            break
        if place not in constants and prolonged.is_transverse(constants | {place: value}):
            constants[place] = value
    if len(constants) < len(prolonged.fields):
        raise InputError(
            f"Found no cross-section: derivatives up to order {_HIGHEST_ORDER} determine only "
            f"{len(constants)} of the group's {len(prolonged.fields)} parameters. Check that "
            "each parameter moves the points in its own way, or give a section."
        )
    return constants


def _preferences(prolonged: _Prolonged, columns: list[int]) -> Iterator[tuple[Place, Expr]]:
    """Low orders first, and zero before one. x = 1 comes last, since runs often start at 0."""
    if any(field[0].has(*prolonged.jets.derivatives(0)) for field in prolonged.fields):
        # A group that tilts the x axis must level the curve, or ι(Δx) could pass through zero.
        yield from (((1, column), sympy.S.Zero) for column in columns)
    yield (0, 0), sympy.S.Zero
    for order in range(_HIGHEST_ORDER + 1):
        for value in _CONSTANTS:
            yield from (((order, column), value) for column in columns + [0] * (order == 0))


def _divided_difference(names: Sequence[str], column: int, order: int, first: int = 0) -> Expr:
    """The approximation of a derivative on the points from `first` to `first + order`."""
    if order == 0:
        return point_symbols(names, first)[column]
    early, late = (_divided_difference(names, column, order - 1, first + j) for j in (0, 1))
    span = point_symbols(names, first + order)[0] - point_symbols(names, first)[0]
    return order * (late - early) / span
