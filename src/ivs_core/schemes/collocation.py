"""The scheme that `derive` returns for the collocation rule, whose steps join jets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.discrete.discretizers.jets import chart_of
from ivs_core.discrete.symbolic.jet_lagrangian import JetLagrangian, action_of
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.runs.solution import Solution
from ivs_core.schemes.variational import VariationalScheme
from ivs_core.theory.discrete import euler_expressions, noether_expressions


class CollocationScheme(VariationalScheme):
    """In its formulas, the derivatives below the Lagrangian's order are coordinates."""

    @built_once
    def _lagrangian(self) -> JetLagrangian:
        return JetLagrangian(self._discretization)

    @built_once
    def _equations(self) -> Sequence[Expr]:
        return euler_expressions(action_of(self._lagrangian))

    @built_once
    def _conserved(self) -> Mapping[str, Expr]:
        lifted = map(chart_of(self._discretization).on_state, self.symmetries)
        return noether_expressions(action_of(self._lagrangian), lifted)

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """Refuse, since points alone do not tell the quantities of a collocation scheme.

        Args:
            points: A `Solution`, or an array with a row for each point.

        Raises:
            InputError: Always. A run has the quantities in `conserved` and `first_integrals`.
        """
        raise InputError(
            "This scheme's quantities depend on the derivatives at each point, so points alone do "
            "not tell them. A run has them in `conserved` and `first_integrals`."
        )
