"""The discrete Legendre transform: from the points of a stencil to its momenta."""

from __future__ import annotations

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.discrete.action import Action, graph_for
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.variation import vary
from ivs_core.errors import InputError
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Array, Function
from ivs_core.graph.nodes import size_of
from ivs_core.graph.roots import find_roots


@attrs.frozen(eq=False)
class Opened:
    """What each stencil yields once its local unknowns are solved for; a row for each."""

    unknowns: Array
    h: Array  # of the edge that fixes the stencil's last point
    value: Array
    force: Array
    by_edges: Array  # [stencil, edge, coordinate]


class Opening:
    """Evaluates a discrete Lagrangian on given stencils, rows of (origin, edges).

    h is read off each stencil, which leaves the mesh multiplier to the caller; the impulse at
    the first point of a constrained step is taken as zero.
    """

    def __init__(self, plan: Discretization) -> None:
        self.plan = plan
        graph = graph_for(plan)
        size, one = len(plan.jets.names), graph.lift(1)
        stencil = graph.inputs(len(plan.stencil.symbols))
        parameters, multiplier, h = graph.inputs(len(plan.parameters)), graph.input(), graph.input()
        edge = stencil[-size:]
        action = Action(plan, parameters, stencil[:size], stencil[size:-size], h, one, one)
        by_edge = graph.inputs(size)
        variation = vary(action.value, action, by_edge, h)

        equations = dict(zip([*action.unknowns, h], variation.equations, strict=True))
        if action.mesh_multiplier is not None:
            equations[h] = action.mesh_multiplier - multiplier
        for impulse in action.held_ahead.keys() - {action.mesh_multiplier}:
            equations[impulse] = impulse
        if action.stages is not None:
            for impulse in action.stages.impulses:
                stationary = variation.equations[action.unknowns.index(impulse)]
                equations[impulse] = action.stages.without_first_impulse(impulse, stationary)
        gaps = [reached - given for reached, given in zip(action.edge, edge, strict=True)]

        given = [*stencil, multiplier, *parameters]
        framed = [*given, *action.elements.values()]
        unknowns = [*action.unknowns, h, *by_edge]
        spacings = [plan.spacing, plan.framing.shifted(plan.spacing, plan.lag)]
        self._spacings = Function(framed, action.nodes(spacings, edge))
        self._seeds = Function([*framed, h], action.seeds(edge, multiplier))
        if plan.plain:
            assert action.mechanics is not None
            middle = [z + 0.5 * part for z, part in zip(stencil, edge, strict=False)]
            momenta = action.mechanics.momenta(middle, [part / edge[0] for part in edge[1:]])
        else:
            momenta = gradient(action.value, action.edge)
        self._momenta = Function([*action.unknowns, h, *given], momenta)
        residuals = [equation.shaped_like(unknown) for unknown, equation in equations.items()]
        self._equations = Function([*unknowns, *given], residuals + gaps, unknowns)
        self._results = Function(
            [*unknowns, *given], [action.value, *variation.force, *variation.by_edges]
        )
        self._unknown_count = size_of(action.unknowns)

    def _arguments(
        self, stencils: Array, parameters: Array, multipliers: Array | float
    ) -> tuple[Array, Array]:
        count = len(stencils)
        given = np.hstack(
            [
                stencils,
                np.broadcast_to(multipliers, count)[:, None],
                np.broadcast_to(parameters, (count, len(parameters))),
            ]
        )
        elements = self.plan.framing.solve_elements(stencils, self.plan.frame_shifts)
        return given, np.hstack([given, elements])

    def spacing(self, stencils: Array, parameters: Array) -> Array:
        """The h of each stencil's first edge."""
        return self._spacings(self._arguments(stencils, parameters, 0.0)[1])[:, 0]

    def guesses(self, stencils: Array, parameters: Array) -> Array:
        """A guess of the unknowns of the step that gives each stencil's last edge."""
        if self.plan.framing.element:
            return self(stencils, parameters).unknowns  # A frame's multipliers have no good guess.
        return self._guess(stencils, parameters, 0.0)[0][:, : self._unknown_count]

    def _guess(
        self, stencils: Array, parameters: Array, multipliers: Array | float
    ) -> tuple[Array, Array, Array]:
        """Guesses of all unknowns, what is given beside them, and the first and last spacings."""
        given, framed = self._arguments(stencils, parameters, multipliers)
        spacings = self._spacings(framed)
        guesses = np.hstack([self._seeds(np.hstack([framed, spacings[:, :1]])), spacings[:, :1]])
        guesses = np.hstack([guesses, self._momenta(np.hstack([guesses, given]))])
        finite = np.isfinite(np.hstack([self._equations(np.hstack([guesses, given])), spacings]))
        if not finite.all():
            chart = " or the moving frame's chart" if self.plan.framing.frame else ""
            raise (OutsideChart if chart else InputError)(
                f"{self._naming(stencils, finite.all(axis=1))} lies outside the Lagrangian's "
                f"domain{chart}. Start away from where a denominator or a root vanishes"
                + (
                    ". A frame is often singular at rest; derive(L, []) uses none."
                    if chart
                    else "."
                )
            )
        return guesses, given, spacings

    def __call__(
        self, stencils: Array, parameters: Array, multipliers: Array | float = 0.0
    ) -> Opened:
        guesses, given, spacings = self._guess(stencils, parameters, multipliers)
        roots, found = find_roots(self._equations, guesses, given)
        results = self._results(np.hstack([roots, given]))
        found &= np.isfinite(results).all(axis=1)
        size = len(self.plan.jets.names)
        if not found.all():
            raise InputError(
                f"{self._naming(stencils, found)} gives the step's inner equations no root. "
                "Put the points closer together, or use a smaller h."
            )
        return Opened(
            unknowns=roots[:, : self._unknown_count],
            h=spacings[:, 1] if self.plan.lag else roots[:, self._unknown_count],
            value=results[:, 0],
            force=results[:, 1 : 1 + size],
            by_edges=results[:, 1 + size :].reshape(len(stencils), -1, size),
        )

    def _naming(self, stencils: Array, sound: ArrayLike) -> str:
        origin = zip(self.plan.jets.names, stencils[np.argmin(sound)], strict=False)
        return "The step from " + ", ".join(f"{name} = {z:.6g}" for name, z in origin)
