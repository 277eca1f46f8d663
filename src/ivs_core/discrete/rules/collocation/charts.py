"""A Lagrangian of order n as a first-order problem on the derivatives below n.

Those are the *state*. The highest derivatives are the *controls*, which drive it. Everything is a
function of the mesh's parameter τ, which grows by h in a step.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import attrs
from sympy import Expr, S, Symbol

from ivs_core.algebra.derivation import derivative_along, partial
from ivs_core.calculus.generators import Symmetry, prolong
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.invariance import degree_along
from ivs_core.discrete.rules.collocation.homogeneous import homogeneous, parametric_space
from ivs_core.discrete.stencil import Vector, unused_name
from ivs_core.first_use import built_once
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes


@attrs.frozen(eq=False, slots=False)
class Chart(ABC):
    """`integrand`, `length` and `pace` are L dx, the length and dτ, per unit of `space.x`."""

    fixed: ClassVar[int]  # how many of a point's coordinates are not functions of `space.x`

    lagrangian: Lagrangian
    space: JetSpace
    integrand: Expr
    length: Expr
    pace: Expr

    @property
    def order(self) -> int:
        return self.lagrangian.order

    def symbols(self, order: int) -> tuple[Symbol, ...]:
        """The point, and then its derivatives up to `order`."""
        return self.space.symbols(order)[1 - self.fixed :]

    @property
    def state(self) -> tuple[Symbol, ...]:
        return self.symbols(self.order - 1)

    @property
    def controls(self) -> tuple[Symbol, ...]:
        return self.space.derivatives(self.order)

    @property
    def levels(self) -> list[slice]:
        """Parts of the state. The rates of each hold only later ones, and the controls."""
        width = len(self.space.dependent)
        ends = range(self.fixed + width, len(self.state) + 1, width)
        return list(map(slice, [0, *ends], ends))

    @property
    def reading(self) -> Chart:
        """A chart of the same curve whose coordinates are plain derivatives."""
        return self

    def embedding(self, order: int) -> Vector:
        """The symbols of `reading`, as formulas in this one's."""
        return self.symbols(order)

    def coordinates_in_reading(self, order: int) -> Vector:
        """The inverse of `embedding`."""
        return self.symbols(order)

    @property
    def speed(self) -> Expr:
        """The rate of `space.x` by τ."""
        return S.One

    @property
    def rates(self) -> Vector:
        """The rate of each coordinate of the state by τ: the contact conditions."""
        return tuple(self.speed * self.space.total_derivative(each) for each in self.state)

    @property
    @abstractmethod
    def timing(self) -> Vector:
        """Conditions on the controls that make τ the mesh's parameter."""

    @built_once
    def control_conditions(self) -> Vector:
        highest = self.derived(self.lagrangian.constraints, [self.order])
        return (*self.timing, *(self.speed * each for each in highest))

    def conditions(self, orders: Sequence[int]) -> Vector:
        """What the curve satisfies identically, in the derivatives of each of these orders."""
        return self.derived(self.lagrangian.constraints, orders)

    @built_once
    def state_conditions(self) -> Vector:
        return self.conditions(range(self.order))

    @property
    def projects(self) -> bool:
        """Whether a step must end with a jump onto the state's conditions, to keep them exactly."""
        return bool(self.state_conditions)

    def derived(self, formulas: Sequence[Expr], orders: Sequence[int]) -> Vector:
        return tuple(self.space.total_derivative(each, k) for k in orders for each in formulas)

    @abstractmethod
    def field(self, symmetry: Symmetry, order: int) -> dict[Symbol, Expr]:
        """The generator on the derivatives up to `order`."""

    @abstractmethod
    def boundary(self, symmetry: Symmetry) -> Expr | None:
        """B as a function of the state; None if it is singular where the state is not."""

    def keeps(self, symmetry: Symmetry, stages: int) -> bool:
        """Whether collocation keeps the symmetry with no frame.

        Its flow must keep the polynomials' degree, and Gauss must integrate D B exactly.
        """
        field, boundary = self.field(symmetry, self.order - 1), self.boundary(symmetry)
        return (
            boundary is not None
            and self._degree(boundary, stages) <= 2 * stages
            and all(self._degree(field[each], stages) <= stages for each in self.state)
            and self.reading.keeps_pace(symmetry)
            and (not self.projects or self._keeps_projection(field))
        )

    def keeps_pace(self, symmetry: Symmetry) -> bool:
        field = self.field(symmetry, self.order)
        stretch = self.space.total_derivative(field[self.space.x])
        return vanishes(derivative_along(self.pace, field) + self.pace * stretch)

    def on_state(self, symmetry: Symmetry) -> Symmetry:
        field = self.field(symmetry, self.order - 1)
        return Symmetry(symmetry.name, [field[z] for z in self.state], self.boundary(symmetry))

    def _degree(self, formula: Expr, stages: int) -> float:
        """A bound on its degree in τ, along the step's polynomials."""
        first, *others = (symbol.name for symbol in self.state)
        of_first = 1 if self.rates[0] == 1 else stages
        return degree_along(formula, JetSpace(first, others), of_first, stages)

    def _keeps_projection(self, field: dict[Symbol, Expr]) -> bool:
        """The jump is along the conditions' gradients, so the flow must be a rigid motion."""
        moved = self.state[self.fixed :]
        return (
            not field[self.space.x].free_symbols
            and all(vanishes(derivative_along(c, field)) for c in self.lagrangian.constraints)
            and all(
                vanishes(partial(field[a], b) + partial(field[b], a))
                for k, a in enumerate(moved)
                for b in moved[k:]
                if field[a].has(b) or field[b].has(a)
            )
        )


class GraphChart(Chart):
    """The curve is a graph over x. Unless τ is x, the rate of x is one more control."""

    fixed = 1

    @classmethod
    def of(cls, lagrangian: Lagrangian, length: Expr, pace: Expr) -> GraphChart:
        return cls(lagrangian, lagrangian.jets, lagrangian.expression, length, pace)

    @built_once
    def speed(self) -> Expr:
        taken = [*self.space.names, *self.lagrangian.parameters]
        return S.One if self.pace == 1 else Symbol(unused_name(f"d{self.space.x}", taken))

    @property
    def controls(self) -> tuple[Symbol, ...]:
        return (*super().controls, *self.speed.free_symbols)

    @property
    def timing(self) -> Vector:
        return () if self.pace == 1 else (self.pace * self.speed - 1,)

    def field(self, symmetry: Symmetry, order: int) -> dict[Symbol, Expr]:
        return prolong(symmetry.generator, self.space, order)

    def boundary(self, symmetry: Symmetry) -> Expr:
        return symmetry.boundary


class TangentChart(Chart):
    """x is a function of τ like the other coordinates, so the curve may turn any way."""

    fixed = 0

    @classmethod
    def of(cls, lagrangian: Lagrangian, length: Expr, pace: Expr) -> TangentChart | None:
        """None if the Lagrangian is singular at a vertical tangent."""
        space = parametric_space(lagrangian.jets, lagrangian.parameters)
        forms = (lagrangian.expression, length, pace)
        found = [homogeneous(form, lagrangian.jets, space, 1) for form in forms]
        return None if None in found else cls(lagrangian, space, *found)

    @property
    def can_step(self) -> bool:
        """The pace must fix the tangent's size, and so it may hold no higher derivative."""
        return self.space.order_of(self.pace) == 1

    @built_once
    def _gauge(self) -> Expr:
        """The simplest function that is constant where the pace is."""
        return (self.pace**2).as_base_exp()[0]

    @property
    def timing(self) -> Vector:
        return self._pace_conditions([self.order])

    def conditions(self, orders: Sequence[int]) -> Vector:
        return (*self._pace_conditions(orders), *super().conditions(orders))

    def _pace_conditions(self, orders: Sequence[int]) -> Vector:
        total = self.space.total_derivative
        halved = (self.pace**2 - 1 if k == 1 else total(self._gauge, k - 1) for k in orders if k)
        return tuple(each / 2 for each in halved)

    @property
    def projects(self) -> bool:
        """Collocation at the Gauss nodes keeps a quadratic function constant by itself."""
        is_quadratic = self.order == 2 and self._degree(self._gauge, 1) <= 2
        return super().projects and (bool(self.lagrangian.constraints) or not is_quadratic)

    def field(self, symmetry: Symmetry, order: int) -> dict[Symbol, Expr]:
        return prolong((S.Zero, *symmetry.generator), self.space, order)

    def boundary(self, symmetry: Symmetry) -> Expr | None:
        return homogeneous(symmetry.boundary, self.lagrangian.jets, self.space, 0)
