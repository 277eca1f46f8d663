"""The interface of a rule."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import attrs
from sympy import Expr

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian, is_forced
from ivs_core.continuous.linear import is_linear
from ivs_core.continuous.switches import switches_of
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariance import formula_keeps
from ivs_core.discrete.invariantize import invariantize, tidied
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.probe import order_of_agreement
from ivs_core.discrete.stencil import Stencil, Vector
from ivs_core.formulas.jets import JetSpace


def is_plain(lagrangian: Lagrangian | None) -> bool:
    """Whether one formula on points can be its rule. Forces, switches and jumps act on stages."""
    return lagrangian is None or not (
        is_forced(lagrangian) or is_linear(lagrangian) or switches_of(lagrangian)
    )


@attrs.frozen(eq=False)
class Rule(ABC):
    """An approximation of the action over one step. Most need only `suits` and `value`.

    A rule with inner unknowns has no `formula`, and overrides all that uses one.
    """

    name: ClassVar[str]  # in saved runs
    is_users_own: ClassVar[bool] = False
    turns_x: ClassVar[bool] = False  # If so, its curve need not be a graph, whatever the group.

    jets: JetSpace
    stencil: Stencil
    lagrangian: Lagrangian | None  # None only for a user's formula with no continuous limit
    order: int
    formula: Expr | None = attrs.field(default=None, kw_only=True)  # set by `invariantized`

    @classmethod
    @abstractmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        """Whether `derive(given, order=order)` should use this rule."""

    @classmethod
    def of(cls, given: Any, order: int) -> Self:
        return cls(given.jets, Stencil(given.jets.names, given.order), given, order)

    def value(self, origin: Vector, edges: Sequence[Vector]) -> Expr:
        """The rule on the stencil with this first point and these edges, if it is one on points."""
        raise NotImplementedError

    def lagrangian_at(self, point: Vector, *derivatives: Sequence[Expr]) -> Expr:
        assert self.lagrangian is not None
        values = [*point, *(part for order in derivatives for part in order)]
        symbols = self.jets.symbols(len(derivatives))
        return self.lagrangian.expression.xreplace(dict(zip(symbols, values, strict=True)))

    def constraints_at(self, point: Vector) -> Vector:
        values = dict(zip(self.jets.coordinates, point, strict=True))
        held = () if self.lagrangian is None else self.lagrangian.constraints
        return tuple(constraint.xreplace(values) for constraint in held)

    def invariantized(self, framing: Framing, mesh: Mesh) -> Self | None:
        """The rule with its `formula` in this frame, without Δζ; None if mixed frames spoil it."""
        formula = invariantize(self.value, framing, framing.mixed)
        if framing.mixed and not order_of_agreement(
            framing, formula, invariantize(self.value, framing)
        ):
            return None
        return attrs.evolve(self, formula=tidied(formula, framing))

    def keeps(self, symmetry: Symmetry, mesh: Mesh) -> bool:
        return formula_keeps(symmetry, self.jets, self.stencil, self.formula)

    @property
    def lanes(self) -> int:
        """How many stages the graph of its action holds side by side."""
        return 1

    @property
    def widest_section(self) -> int:
        """The most points that the cross-section of its frame may use."""
        return self.stencil.edge_count + 1

    def gives_edge(self, framing: Framing, mesh: Mesh) -> bool:
        """Whether its inner unknowns give the step's edge, which is then no unknown itself."""
        return False

    def has_mesh_multiplier(self, framing: Framing, mesh: Mesh) -> bool:
        return not self.gives_edge(framing, mesh)

    def action(self, framing: Framing, mesh: Mesh, known: Known) -> Action:
        """Its action as a graph, for the stepper."""
        action = Action(framing, mesh, known)
        action.add_last_edge()
        action.value += action.nodes([self.formula])[0]
        impulses = action.enforce(action.nodes(self.constraints_at(framing.origin)))
        ahead = action.nodes(self.constraints_at(self.stencil.point(1)))
        action.next_constraints = dict(zip(impulses, ahead, strict=True))
        action.add_mesh_constraint()
        return action

    def write(self, action: WrittenAction) -> None:
        """Add the same terms in SymPy, for reading."""
        action.terms.append(self.formula)
        action.enforce("Λ", self.constraints_at(action.framing.origin))
        action.add_mesh_constraint()
