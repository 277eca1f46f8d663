"""A plane curve whose unit tangents form a circle, with the tangent's angle as a coordinate.

A group that keeps such a length only shifts the angle. The angle needs no condition, and it turns
with the curve where the tangent's components oscillate. So steps can be longer, and each takes a
third of the iterations.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import sympy
from sympy import Expr, Matrix, S, Symbol

from ivs_core.algebra.derivation import derivative_along, partial
from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.rules.collocation.charts import Chart, TangentChart
from ivs_core.discrete.stencil import Vector, unused_name
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes


@attrs.frozen(eq=False, slots=False)
class AngleChart(Chart):
    """Its `space` has the angle and its derivatives. The columns of `axes` are unit tangents."""

    fixed = 0

    tangent: TangentChart
    axes: Matrix

    @classmethod
    def of(cls, tangent: TangentChart) -> AngleChart | None:
        """None unless the squared pace is a positive quadratic form, the same at every point."""
        lagrangian, rates = tangent.lagrangian, tangent.space.derivatives(1)
        if len(rates) != 2 or lagrangian.order < 2 or lagrangian.constraints:
            return None
        square = tangent.pace**2
        (a, b), (_, c) = ([partial(partial(square, i), j) / 2 for j in rates] for i in rates)
        if not (all(each.is_number for each in (a, b, c)) and a > 0 and a * c > b**2):
            return None
        axes = Matrix([[1, -b / a], [0, 1]]) * sympy.diag(a**-S.Half, (c - b**2 / a) ** -S.Half)
        taken = [*lagrangian.jets.names, *lagrangian.parameters]
        name = unused_name("θ", [each.split("_")[0] for each in taken] + taken)
        space = JetSpace(tangent.space.independent, (name,))
        bare = cls(lagrangian, space, S.Zero, S.One, S.One, tangent, axes)
        return attrs.evolve(bare, integrand=bare.pulled_back(tangent.integrand))

    @property
    def reading(self) -> Chart:
        return self.tangent

    def symbols(self, order: int) -> tuple[Symbol, ...]:
        return (*self.lagrangian.jets.coordinates, *self.space.symbols(order - 1)[1:])

    @property
    def controls(self) -> tuple[Symbol, ...]:
        return self.space.derivatives(self.order - 1)

    @property
    def levels(self) -> list[slice]:
        return [slice(2), *(slice(k, k + 1) for k in range(2, len(self.state)))]

    @property
    def rates(self) -> Vector:
        return (*self._unit_tangent, *self.symbols(self.order)[3:])

    @property
    def timing(self) -> Vector:
        return ()

    @property
    def _unit_tangent(self) -> Vector:
        (angle,) = self.space.derivatives(0)
        return tuple(self.axes * Matrix([sympy.cos(angle), sympy.sin(angle)]))

    def embedding(self, order: int) -> Vector:
        derivatives = self.derived(self._unit_tangent, range(order))
        return (*self.lagrangian.jets.coordinates, *derivatives)

    def coordinates_in_reading(self, order: int) -> Vector:
        along, across = self.axes.inv() * Matrix(self.tangent.space.derivatives(1))
        angles = self.tangent.derived([sympy.atan2(across, along)], range(order))
        return (*self.lagrangian.jets.coordinates, *angles)

    def pulled_back(self, formula: Expr) -> Expr:
        values = zip(self.tangent.symbols(self.order), self.embedding(self.order), strict=True)
        return self._without_idle_angle(formula.xreplace(dict(values)))

    def _without_idle_angle(self, formula: Expr) -> Expr:
        """A part that is the same at every angle is taken at 0, which cancels its sines."""
        (angle,) = self.space.derivatives(0)
        if not formula.has(angle) or formula == angle:
            return formula
        level = formula.xreplace({angle: S.Zero})
        if not level.has(S.NaN, S.ComplexInfinity) and vanishes(partial(formula, angle)):
            return level
        return formula.func(*map(self._without_idle_angle, formula.args))

    def field(self, symmetry: Symmetry, order: int) -> dict[Symbol, Expr]:
        lifted, coordinates = (
            self.tangent.field(symmetry, order),
            self.coordinates_in_reading(order),
        )
        rates: Sequence[Expr] = [derivative_along(each, lifted) for each in coordinates]
        return dict(zip(self.symbols(order), map(self.pulled_back, rates), strict=True))

    def boundary(self, symmetry: Symmetry) -> Expr | None:
        found = self.tangent.boundary(symmetry)
        return None if found is None else self.pulled_back(found)
