"""A group's generators on the jet space, where sections are chosen."""

from __future__ import annotations

from functools import cache
from itertools import permutations

import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.work import size
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.infinitesimal import derived_generators

_LARGEST_RATE = 200_000  # nodes

# A coordinate of the jet space: its order of derivative, and its position in a point.
Place = tuple[int, int]


class Prolonged:
    """The generators on the jet space, prolonged only as far as is asked."""

    def __init__(self, group: LieGroupAction) -> None:
        self.names = tuple(group.coordinates)
        self.jets = jets = JetSpace("x", tuple(f"u{i}" for i in range(1, len(self.names))))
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

    @property
    def tilts_x(self) -> bool:
        return any(field[0].has(*self.jets.derivatives(0)) for field in self.fields)

    def needs_both_signs(self, column: int) -> bool:
        """Whether nothing changes its sign, or only a negative scale factor that reverses time."""
        z, rates = self.symbol((0, column)), self.row((0, column))
        if any(rate.xreplace({z: sympy.S.Zero}) != 0 for rate in rates):
            return False
        stretches = any(field[0].free_symbols for field in self.fields)
        is_odd = all(rate.xreplace({z: -z}) == -rate for rate in rates)
        return stretches or (is_odd and any(rate.diff(z).has(z) for rate in rates))

    def is_rapidity(self, column: int) -> bool:
        calls = sympy.Tuple(*sympy.flatten(self.fields)).atoms(sympy.sinh, sympy.cosh)
        return any(call.has(self.symbol((0, column))) for call in calls)

    def equator(self, column: int) -> Expr | None:
        """Where it is, if the coordinate is a latitude and some turn has its axis there."""
        z = self.symbol((0, column))
        for rate in sympy.flatten(self.fields):
            if rate.has(z) and rate.xreplace({z: z + 2 * sympy.pi}) == rate:
                for pole, equator in permutations((sympy.S.Zero, sympy.pi / 2)):
                    at_pole, at_equator = (rate.xreplace({z: each}) for each in (pole, equator))
                    if at_pole.has(sympy.zoo, sympy.nan) and at_equator == 0:
                        return equator
        return None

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
