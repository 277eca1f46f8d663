"""The scheme of a Lagrangian that is linear in the velocities: a point decides the motion."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.errors import InputError, IVSError
from ivs_core.first_use import built_once
from ivs_core.graph.derivatives import tangent
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.roots import find_roots
from ivs_core.integrators.integrator import Definition
from ivs_core.integrators.variational.one_step import OneStep
from ivs_core.integrators.variational.phase import PhaseJet, PhaseSpace


class LinearPhaseSpace(PhaseSpace):
    """The momenta say nothing of the velocities here, and the equations of motion say all."""

    def velocities(self, points: Array, momenta: Array, guesses: Array, parameters: Array) -> Array:
        roots, found = find_roots(self._equations, guesses, joined(points, parameters))
        if not found.all():
            raise IVSError(
                f"The equations determine no velocity at {self.lagrangian.independent} = "
                f"{points[np.argmin(found), 0]:.6g}: the Lagrangian is degenerate there, so that "
                "they have no single solution, or it is not finite."
            )
        return roots

    def require_regular(self, jet: Array, parameters: Array) -> None:
        """The start has found its velocities already."""

    @built_once
    def _equations(self) -> Function:
        jet = PhaseJet(self.lagrangian)
        inputs = [*jet.velocity, *jet.point, *jet.parameters]
        return Function(inputs, jet.unbalanced(jet.motion), jet.velocity)

    @built_once
    def _motion(self) -> Function:
        jet = PhaseJet(self.lagrangian)
        acceleration = jet.graph.inputs(len(jet.velocity))
        motion = jet.motion | dict(zip(jet.velocity, acceleration, strict=True))
        rates = tangent(jet.unbalanced(jet.motion), motion)
        return Function([*acceleration, *jet.inputs], rates, acceleration)


class LinearOneStep(OneStep):
    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        self.phase = LinearPhaseSpace(self.phase.lagrangian, discretization.integrals)

    @built_once
    def jet_names(self) -> Sequence[str]:
        return self.coordinates

    @property
    def why_not_from_points(self) -> str:
        return (
            "The Lagrangian is linear in the velocities, so one point decides the next, and two "
            "points do not tell a step's momenta."
        )

    def whole_jet(self, jet: Array, parameters: Array) -> Array:
        return self.whole_jets(jet[None], parameters)[0]

    def whole_jets(self, jets: Array, parameters: Array) -> Array:
        at_rest = np.zeros_like(jets[:, 1:])
        try:
            return np.hstack([jets, self.phase.velocities(jets, at_rest, at_rest, parameters)])
        except IVSError as error:
            raise InputError(f"{error} Start elsewhere, or give other parameters.") from None

    def require_regular_starts(self, jets: Array, parameters: Array) -> None:
        """They have found their velocities already."""
