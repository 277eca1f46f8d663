"""Steps two to four of the method: discretize, take the moving frame, invariantize."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import sympy
from sympy import Expr, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import Framing, settled_all
from ivs_core.discrete.invariance import formula_keeps, galerkin_keeps, mesh_needs_no_frame
from ivs_core.discrete.invariantize import (
    formula_rule,
    invariantize,
    mesh_lag,
    second_order_rule,
    tidied,
)
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh, require_invariant_mesh
from ivs_core.discrete.probe import depends_on_inner_point, order_of_agreement
from ivs_core.discrete.rules import differences as rules
from ivs_core.discrete.rules.limit import continuous_limit
from ivs_core.discrete.stencil import Stencil, stencil_of
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.formulas.jets import JetSpace
from ivs_core.frames.moving_frame import moving_frame
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.zeta import zeta_action


class Discretizer:
    """Builds the discretizations of one Lagrangian, continuous or discrete, on one mesh."""

    def __init__(
        self,
        given: Lagrangian | DiscreteLagrangian,
        stages: int,
        mesh: Mesh | None,
        frames: str | None,
    ) -> None:
        self.given, self.frames, self.jets = given, frames, self.jets_of(given)
        self.mesh, self.chooses_mesh = mesh or Mesh(), mesh is None
        self.own_formula: Expr | None = None
        self.continuous: Lagrangian | None
        if isinstance(given, Lagrangian):
            self.stencil, self.continuous = Stencil(self.jets.names, given.order), given
            self.stages = stages if given.order == 1 else 0
        else:
            self.stencil, first = stencil_of([given.expression], given.coordinates)
            (self.own_formula,) = settled_all([self.stencil.in_edges(given.expression, first)])
            self.continuous, self.stages = self._limit(self.own_formula), 0

    @staticmethod
    def jets_of(lagrangian: Lagrangian | DiscreteLagrangian) -> JetSpace:
        if isinstance(lagrangian, Lagrangian):
            return lagrangian.jets
        return JetSpace(lagrangian.coordinates[0], lagrangian.coordinates[1:])

    def _limit(self, formula: Expr) -> Lagrangian | None:
        limit = continuous_limit(formula, self.jets, self.stencil)
        if limit is None or self.jets.order_of(limit) != self.stencil.edge_count:
            return None
        try:
            return Lagrangian(
                limit, self.jets.independent, self.jets.dependent, self.given.parameters
            )
        except InputError:  # It is not smooth.
            return None

    def with_values(self, names: Sequence[str]) -> Discretizer:
        """The same, with these parameters' values put into the continuous Lagrangian."""
        if not names or self.continuous is None:
            return self
        other = copy.copy(self)
        other.continuous = with_values(self.continuous, names)
        return other

    def needs_no_frame(self, symmetry: Symmetry) -> bool:
        if not mesh_needs_no_frame(symmetry, self.jets, self.mesh):
            return False
        if self.stages:
            return galerkin_keeps(symmetry, self.jets, self.mesh, self.stages)
        return formula_keeps(symmetry, self.jets, self.stencil, self._plain_formula)

    def unframed(self, symmetries: tuple[Symmetry, ...]) -> Discretization:
        return self._discretization(
            symmetries, Framing.identity(self.stencil), self._plain_formula, False
        )

    def keeping(
        self, symmetries: tuple[Symmetry, ...], group: Callable[[], LieGroupAction]
    ) -> Discretization:
        """The discretization that keeps these symmetries, in the frame of `group()` if need be."""
        require_invariant_mesh(self.mesh, self.jets, symmetries)
        if all(map(self.needs_no_frame, symmetries)):
            return self.unframed(symmetries)
        action = group()
        frame = moving_frame(action, self.stencil.edge_count + 1)
        zeta = None if self.continuous is None else zeta_action(action, self.continuous, symmetries)
        framing = Framing.of(self.stencil, frame, zeta)
        plan = self._framed(symmetries, framing)
        if not (self.chooses_mesh and plan.spacing_spans_edges):
            return plan
        other = copy.copy(self)
        other.mesh = self._stable_mesh(plan)
        return other._framed(symmetries, framing)

    def _stable_mesh(self, plan: Discretization) -> Mesh:
        """A mesh with no growing mode, where ι(Δx) depends on more edges than its own.

        Holding ι(Δx) then ties each edge to the next, and the multiplier obeys the adjoint
        recurrence. Its roots come in pairs r, 1/r, so one grows unless both lie on the unit circle.
        A rule that sees where the inner point lies determines the mesh by itself, with a double
        root at 1. One that sees only the edges' mean does not, but holding that mean gives −1.
        """
        assert plan.formula is not None
        is_free = self.stencil.edge_count > 2 or depends_on_inner_point(plan.framing, plan.formula)
        return Mesh(free=is_free, centred=not is_free)

    def _framed(self, symmetries: tuple[Symmetry, ...], framing: Framing) -> Discretization:
        own, frame = self.own_formula, framing.frame
        assert frame is not None
        if own is not None and all(
            formula_keeps(s, self.jets, self.stencil, own) for s in symmetries
        ):
            return self._discretization(symmetries, framing, own, False)
        if self.stencil.edge_count > 1 and (
            self.frames == "mixed" or (not self.frames and frame.mixed and own is None)
        ):
            formula = (
                self._formula(framing, True)
                if mesh_lag(framing) == self.stencil.edge_count - 1
                else None
            )
            if formula is not None:
                return self._discretization(symmetries, framing, tidied(formula, framing), True)
            if self.frames == "mixed":
                raise InputError(
                    "Mixed frames spoil this Lagrangian's continuous limit. They suit a section "
                    'that sets the slope to zero on one edge. Use frames="single".'
                )
        formula = self._formula(framing, False)
        return self._discretization(
            symmetries, framing, None if formula is None else tidied(formula, framing), False
        )

    @built_once
    def _plain_formula(self) -> Expr | None:
        return self._formula(Framing.identity(self.stencil), False)

    def _formula(self, framing: Framing, mixed: bool) -> Expr | None:
        """None for a rule with inner stages, and where mixing the frames spoils the rule."""
        if self.own_formula is not None:
            rule = formula_rule(self.own_formula, framing)
            formula = invariantize(rule, framing, mixed)
            return (
                formula
                if not mixed or order_of_agreement(framing, formula, invariantize(rule, framing))
                else None
            )
        assert self.continuous is not None
        if not self.stages:
            return second_order_rule(self.continuous, framing, mixed, self.mesh)
        return (
            invariantize(partial(rules.midpoint, self.continuous), framing)
            if self.stages == 1
            else None
        )

    def _discretization(
        self, symmetries: tuple[Symmetry, ...], framing: Framing, formula: Expr | None, mixed: bool
    ) -> Discretization:
        parameters, lag = dict(self.given.parameters), mesh_lag(framing)
        return Discretization(
            self.jets,
            parameters,
            self.continuous,
            symmetries,
            self.mesh,
            framing,
            self.stages,
            formula,
            0 if self.mesh.centred else lag,
            mixed,
            self.own_formula,
        )


def exact_values(parameters: Mapping[str, float]) -> dict[Symbol, Expr]:
    return {Symbol(name): sympy.Rational(repr(float(value))) for name, value in parameters.items()}


def with_values(lagrangian: Lagrangian, names: Sequence[str]) -> Lagrangian:
    """The Lagrangian with these parameters' values in its formulas."""
    values = exact_values({name: lagrangian.parameters[name] for name in names})
    return Lagrangian(
        lagrangian.expression.xreplace(values),
        lagrangian.independent,
        lagrangian.dependent,
        lagrangian.parameters,
        [constraint.xreplace(values) for constraint in lagrangian.constraints],
    )
