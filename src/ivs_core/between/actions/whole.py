"""What the whole action is with a frame and without, and a curve on which it is tried."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np
from sympy import Expr

from ivs_core.between.actions.conditions import Pattern
from ivs_core.between.ends import Ends
from ivs_core.between.newton.chain import Band, Chain, Shape, Solve
from ivs_core.between.newton.damped import Norm
from ivs_core.first_use import BUILDING
from ivs_core.graph.function import Array
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.native.terms import Term
from ivs_core.runs.driver.rows import most_rows

_LEAST_SHARE = 0.01  # of the largest coordinate's size, that any other is taken to have
_FAR = 100  # Units so far from 1 would mislead the choice of pivots.


@attrs.frozen
class Role:
    """That of one unknown, or of one for each stage. A multiplier has the default."""

    size: int = 1
    is_primal: bool = False
    is_measured: bool = False  # Whether Newton's method watches it converge.
    derivative: int | None = None  # its order, if its size may be told from the points'


@attrs.frozen(eq=False)
class Problem:
    """All that is given, as numbers. `parameters` lack the integrals' multipliers."""

    ends: Ends
    end_cost: Expr
    parameters: Array
    length_is_arc: bool = True  # If a length is held, whether it is that of the plane's metric.


class WholeAction(ABC):
    """A node holds a state of `count` numbers, the mesh's whole span, and the multipliers.

    The last two are the same at every node. Carrying them along keeps the Jacobian banded.
    """

    integrator: JetIntegrator
    is_symmetric: ClassVar[bool] = False  # its Jacobian
    count: int
    node: int
    step: Term
    roles: Sequence[Role]  # of a step's own unknowns, and then of the next node's

    def __init__(self) -> None:
        self._ends: dict[tuple[Pattern, Expr | None], Term] = {}

    def end_term(self, pattern: Pattern, cost: Expr | None) -> Term:
        """The start has no `cost`."""
        if (pattern, cost) not in self._ends:
            with BUILDING:
                self._ends[pattern, cost] = self._end_term(pattern, cost)
        return self._ends[pattern, cost]

    @abstractmethod
    def _end_term(self, pattern: Pattern, cost: Expr | None) -> Term: ...

    @abstractmethod
    def data(self, posed: Posed) -> list[Array]:
        """For the start's term, the step's and the end's."""

    @abstractmethod
    def states(self, curve: Curve) -> Array:
        """The integrator's, at the nodes."""

    def value(self, curve: Curve) -> float:
        """The integral of the Lagrangian alone, with the end's cost. A frame does not tell it."""
        raise NotImplementedError

    def index(self, curve: Curve) -> int:
        """The Morse index, which takes a symmetric Jacobian."""
        raise NotImplementedError

    def highest_terms(self, curve: Curve) -> Array:
        """For each step and coordinate, the size of its polynomial's last term, if known."""
        return np.zeros_like(curve.points[1:])

    def most_steps(self) -> float:
        """Those whose Jacobian, with its factors and a copy, is within the limit on memory."""
        return most_rows(6 * self.step.width * (self.step.width - self.node))

    def by_role(self, field: str) -> Array:
        values = [getattr(role, field) for role in self.roles]
        return np.repeat(np.array(values, dtype=float), [role.size for role in self.roles])

    @cached_property
    def _sharing(self) -> tuple[Array, Array, Array, Array]:
        """How the sizes of the unknowns give their scales."""
        groups = np.repeat(np.arange(len(self.roles)), [role.size for role in self.roles])
        own = (groups[:, None] == groups) / self.by_role("size")
        orders = self.by_role("derivative")
        # Derivatives count too, since a curve may vanish at every node.
        floors = np.outer(~np.isnan(orders), (orders == 0) + _LEAST_SHARE * (orders > 0))
        return own, floors, np.nan_to_num(orders), self.by_role("is_measured")

    def weights(self, sizes: Array, least_share: float = _LEAST_SHARE) -> Array:
        """From the largest size of each of a step's unknowns, what makes its changes relative."""
        own, floors, orders, measured = self._sharing
        spans = sizes[self.count - self.node] ** orders
        scales = own @ sizes + floors @ (sizes * spans) * (least_share / spans)
        return measured / np.where(scales > 0, scales, 1.0)


@attrs.frozen(eq=False, slots=False)
class Posed:
    """`heading` is −1 if the mesh's parameter falls. `gauges` are a frame's data for each end."""

    action: WholeAction
    problem: Problem
    patterns: tuple[Pattern, Pattern]
    heading: float
    gauges: tuple[Array, ...] = ()

    @cached_property
    def terms(self) -> tuple[Term, Term, Term]:
        action, (first, last) = self.action, self.patterns
        return (
            action.end_term(first, None),
            action.step,
            action.end_term(last, self.problem.end_cost),
        )

    @cached_property
    def shape(self) -> Shape:
        node, (start, step, end) = self.action.node, self.terms
        return Shape(start.width - node, node, step.width - node, end.width - node)

    @cached_property
    def data(self) -> list[Array]:
        return self.action.data(self)


class Equations:
    """Those of a posed problem on a mesh, whose nodes run from 0 to 1."""

    def __init__(self, posed: Posed, mesh: Array) -> None:
        self.mesh, self.shape = mesh, posed.shape
        self.chain = Chain(posed.terms, posed.shape, mesh[1:] - mesh[:-1])
        self._span = self.shape.lead + posed.action.count
        self.pose(posed)

    def pose(self, posed: Posed) -> None:
        """The same problem with other numbers."""
        self.posed = posed
        self.chain.set_data(posed.data)

    def residuals(self, unknowns: Array) -> Array:
        residuals = self.chain.residuals(unknowns)
        return residuals if unknowns[self._span] > 0 else residuals * np.nan

    def linearized(self, unknowns: Array) -> Solve | None:
        return self.jacobian(unknowns).factored()

    def jacobian(self, unknowns: Array) -> Band:
        band = self.chain.jacobian(unknowns)
        stiffness = np.abs(band.diagonal).max() * len(self.mesh)
        scales = unknowns[self._span], math.sqrt(stiffness), math.sqrt(np.abs(unknowns).max())
        is_near_one = all(1 / _FAR < each < _FAR for each in scales)
        if is_near_one or not self.posed.action.is_symmetric:
            return band
        weights = self.weights(unknowns)
        sizes = np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)
        return band.in_units(self.shape.repeated(sizes, len(self.mesh) - 1))

    def weights(self, unknowns: Array) -> Array:
        return self.posed.action.weights(np.abs(self.shape.steps(unknowns)).max(axis=0))

    def norm(self, unknowns: Array, correction: Array) -> Norm:
        steps, weights = self.shape.steps, self.weights(np.abs(unknowns) + np.abs(correction))
        return lambda change: float(np.abs(steps(change) * weights).max())

    def curve(self, unknowns: Array) -> Curve:
        self.chain.residuals(unknowns)
        first, steps, last = self.chain.readings
        return Curve(self.posed, self.mesh, unknowns, steps.copy(), np.concatenate([first, last]))


@attrs.frozen(eq=False, slots=False)
class Curve:
    """A solution or an iterate, with the `readings` of its steps."""

    posed: Posed
    mesh: Array
    unknowns: Array
    readings: Array
    at_ends: Array  # for each end, its cost and its tangent

    @property
    def steps(self) -> int:
        return len(self.mesh) - 1

    @cached_property
    def nodes(self) -> Array:
        return self.posed.shape.nodes(self.unknowns)

    @property
    def points(self) -> Array:
        return self.nodes[:, : self.posed.action.integrator.layout.size]

    @property
    def span(self) -> float:
        """By how much the mesh's parameter changes from the start to the end, with no sign."""
        return float(self.nodes[0, self.posed.action.count])

    @property
    def multipliers(self) -> Array:
        return self.nodes[0, self.posed.action.count + 1 :][
            : len(self.posed.problem.ends.integrals)
        ]

    @property
    def parameters(self) -> Array:
        """The integrator's."""
        return np.concatenate([self.posed.problem.parameters, self.multipliers])

    @property
    def h(self) -> Array:
        return self.posed.heading * self.span * (self.mesh[1:] - self.mesh[:-1])

    @cached_property
    def index(self) -> int:
        return self.posed.action.index(self)

    def equations(self) -> Equations:
        return Equations(self.posed, self.mesh)
