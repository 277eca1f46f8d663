"""What the integrators of all derived schemes share."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.discretization import Discretization, turns_x
from ivs_core.errors import InputError
from ivs_core.integrators.integrator import Definition, Integrator
from ivs_core.solver.curves import GraphOverX, ParametricCurve
from ivs_core.solver.state import CHOSEN

# A start may miss a constraint by this many times its round-off, as typed decimals do.
CONSTRAINT_MARGIN = 1e4


def order_above(order: int) -> int | None:
    """The next that is worth advising."""
    return next((higher for higher in (8, 16) if higher > order), None)


class Derived(Integrator):
    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        self.discretization, self.parameters = discretization, discretization.parameters
        jets, self.order = discretization.jets, discretization.rule.order
        self.coordinates = jets.names
        self.curve = (ParametricCurve if discretization.turns_x else GraphOverX)(jets.independent)
        self.could_turn = self.curve.is_graph and turns_x(discretization.integrals, jets)
        self.is_framed = discretization.framing.frame is not None
        self.chosen_extras = list(CHOSEN) * discretization.mesh.chooses_steps

    def require_parameters(self, values: Mapping[str, float]) -> None:
        for name in self.discretization.fixed_parameters:
            if values[name] != self.parameters[name]:
                raise InputError(
                    f"The scheme keeps its symmetries only with {name} = "
                    f"{self.parameters[name]:g}. Derive a scheme for the new value."
                )

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return {
            "conserved": {symmetry.name: "exact" for symmetry in self.discretization.symmetries},
            "first_integrals": {s.name: self.guarantee(s) for s in self.discretization.integrals},
        }

    def guarantee(self, symmetry: Symmetry) -> str:
        """How well the scheme keeps the continuous first integral."""
        return "approximate"
