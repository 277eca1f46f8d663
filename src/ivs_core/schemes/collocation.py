"""The scheme that `derive` returns for the collocation rule, whose steps join jets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.algebra.derivation import partial
from ivs_core.discrete.discretizers.jets import chart_of
from ivs_core.discrete.symbolic.gradient import Gradient, noether_quantity
from ivs_core.discrete.symbolic.jet_lagrangian import JetLagrangian, local_unknowns
from ivs_core.display.containers import Equations, Quantities
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.runs.solution import Solution
from ivs_core.schemes.variational import VariationalScheme


class CollocationScheme(VariationalScheme):
    """In its formulas, the derivatives below the Lagrangian's order are coordinates."""

    @built_once
    def lagrangian(self) -> JetLagrangian:
        """The invariant discrete Lagrangian, with its stages and multipliers."""
        return JetLagrangian(self._discretization)

    @built_once
    def _gradient(self) -> Gradient:
        return Gradient.of(self.lagrangian.expression, self.lagrangian.coordinates, 2)

    @built_once
    def equations(self) -> Sequence[Expr]:
        """The discrete Euler–Lagrange expressions of the coordinates, then of local unknowns."""
        local = (partial(self.lagrangian.expression, w) for w in local_unknowns(self.lagrangian))
        return Equations([*self._gradient.euler(), *local])

    @built_once
    def conserved(self) -> Mapping[str, Expr]:
        """The discrete Noether quantities, by name."""
        chart, momenta = chart_of(self._discretization), self._gradient.momenta()
        return Quantities(
            (
                each.name,
                noether_quantity(momenta, self.lagrangian.coordinates, chart.on_state(each)),
            )
            for each in self.symmetries
        )

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """Refused: points alone do not tell this scheme's momenta."""
        raise InputError(
            "This scheme's quantities depend on the derivatives at each point, so points alone do "
            "not tell them. A run has them in `conserved` and `first_integrals`."
        )
