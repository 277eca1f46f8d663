"""A user's own discrete Lagrangian, as a rule."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import attrs
from sympy import Expr

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.framing import settled_all
from ivs_core.discrete.lagrangian import DiscreteLagrangian, jets_of
from ivs_core.discrete.rules.limit import continuous_limit
from ivs_core.discrete.rules.rule import Rule
from ivs_core.discrete.stencil import Vector, stencil_of
from ivs_core.errors import InputError


@attrs.frozen(eq=False)
class OwnFormula(Rule):
    """`given` is in the stencil's origin and edges, and `lagrangian` is its continuous limit."""

    name = "own"
    is_users_own = True
    given: Expr

    @classmethod
    def suits(cls, given: Lagrangian | DiscreteLagrangian, order: int) -> bool:
        return isinstance(given, DiscreteLagrangian) and order == 2

    @classmethod
    def of(cls, given: DiscreteLagrangian, order: int) -> Self:
        jets = jets_of(given)
        stencil, first = stencil_of([given.expression], given.coordinates)
        (formula,) = settled_all([stencil.in_edges(given.expression, first)])
        limit, lagrangian = continuous_limit(formula, jets, stencil), None
        if limit is not None and jets.order_of(limit) == stencil.edge_count:
            with suppress(InputError):  # It may not be smooth.
                lagrangian = Lagrangian(limit, jets.independent, jets.dependent, given.parameters)
        return cls(jets, stencil, lagrangian, order, formula)

    def value(self, origin: Vector, edges: Sequence[Vector]) -> Expr:
        return self.given.xreplace(self.stencil.moved_to(origin, edges))
