"""The discrete Legendre transform: from the points of a stencil to its momenta."""

from __future__ import annotations

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.continuous.linear import is_linear
from ivs_core.discrete.actions.action import Known
from ivs_core.discrete.actions.variation import variation
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.errors import InputError, listed
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.nodes import Graph, size_of
from ivs_core.graph.roots import find_roots
from ivs_core.graph.sparse import MOST_DENSE


@attrs.frozen(eq=False)
class Momenta:
    """What each stencil yields once its local unknowns are solved for; a row for each."""

    unknowns: Array
    h: Array  # of the edge that fixes the stencil's last point
    value: Array
    force: Array
    by_edges: Array  # [stencil, edge, coordinate]


class LegendreTransform:
    """Evaluates a discrete Lagrangian on given stencils, rows of (origin, edges).

    h is read off each stencil, which leaves the mesh multiplier to the caller; the impulse at
    the first point of a constrained step is taken as zero.
    """

    def __init__(self, discretization: Discretization) -> None:
        self._framing, self._names = discretization.framing, discretization.jets.names
        lagrangian = discretization.rule.lagrangian
        # Two points of a linear Lagrangian's motion leave the curve between them open.
        is_open = lagrangian is not None and is_linear(lagrangian)
        self._solves_for_guesses = bool(self._framing.element) and not is_open
        graph, size = Graph(discretization.rule.lanes), len(self._names)
        stencil = graph.inputs(len(discretization.stencil.symbols))
        parameters = graph.inputs(len(discretization.parameters))
        multiplier, h, edge = graph.input(), graph.input(), stencil[-size:]
        by_symbol = dict(zip(discretization.parameter_symbols, parameters, strict=True))
        action = discretization.action(
            Known(by_symbol, stencil[:size], stencil[size:-size], h, h, graph.lift(1))
        )
        variables = [*action.unknowns, h]
        given = [*stencil, multiplier, *parameters]
        framed = [*given, *action.elements.values()]
        spacings = [discretization.mesh.spacing(self._framing), discretization.last_spacing]
        self._spacings = Function(framed, action.nodes(spacings, edge))
        seeds = action.guesses(edge)
        if action.mesh_multiplier is not None:
            seeds[action.mesh_multiplier] = multiplier
        self._seeds = Function([*framed, h], [seeds.get(y, graph.lift(0)) for y in action.unknowns])
        self._unknown_count = size_of(action.unknowns)
        self._action, self._variables, self._given = action, variables, given
        self._edge, self._multiplier = edge, multiplier

    @built_once
    def _value(self) -> Function:
        return Function([*self._variables, *self._given], [self._action.value])

    @built_once
    def _momenta(self) -> Function:
        momenta = self._action.guess_of_momenta(self._edge)
        return Function([*self._variables, *self._given], momenta)

    @built_once
    def _varied(self) -> tuple[Function, Function]:
        """The equations of the local unknowns, and the results. A guess may need neither."""
        action, variables, given = self._action, self._variables, self._given
        edge, multiplier, h = self._edge, self._multiplier, variables[-1]
        by_edge = h.graph.inputs(len(edge))
        known = [*action.origin, *action.known_edges]
        slopes = variation(action.value, action.edge, by_edge, known + variables)
        equations = dict(zip(variables, slopes[len(known) :], strict=True))
        for each in action.next_constraints:
            if each is action.mesh_multiplier:
                equations[h] = each - multiplier
            else:
                equations[each] = action.without_first_impulse(each, equations[each])
        gaps = [reached - given for reached, given in zip(action.edge, edge, strict=True)]
        unknowns = [*variables, *by_edge]
        residuals = [equation.shaped_like(unknown) for unknown, equation in equations.items()]
        return (
            Function([*unknowns, *given], residuals + gaps, unknowns),
            Function([*unknowns, *given], [action.value, *slopes[: len(known)], *by_edge]),
        )

    def _arguments(
        self, stencils: Array, parameters: Array, multipliers: Array | float
    ) -> tuple[Array, Array]:
        given = joined(stencils, np.broadcast_to(multipliers, len(stencils))[:, None], parameters)
        elements = self._framing.solve_elements(stencils)
        return given, np.hstack([given, elements])

    def spacing(self, stencils: Array, parameters: Array) -> Array:
        """The h of each stencil's first edge."""
        return self._spacings(self._arguments(stencils, parameters, 0.0)[1])[:, 0]

    def guesses(self, stencils: Array, parameters: Array) -> Array:
        """A guess of the unknowns of the step that gives each stencil's last edge."""
        if self._solves_for_guesses:
            return self(stencils, parameters).unknowns  # A frame's multipliers have no good guess.
        if len(self._names) > MOST_DENSE and self._framing.frame is None:
            # The equations would take long to build, and the value tells the domain too.
            given, framed = self._arguments(stencils, parameters, 0.0)
            h = self._spacings(framed)[:, :1]
            seeds = self._seeds(np.hstack([framed, h]))
            if np.isfinite(self._value(np.hstack([seeds, h, given]))).all():
                return seeds
        return self._guess(stencils, parameters, 0.0)[0][:, : self._unknown_count]

    def _guess(
        self, stencils: Array, parameters: Array, multipliers: Array | float
    ) -> tuple[Array, Array, Array]:
        """Guesses of all unknowns, what is given beside them, and the first and last spacings."""
        given, framed = self._arguments(stencils, parameters, multipliers)
        spacings = self._spacings(framed)
        guesses = np.hstack([self._seeds(np.hstack([framed, spacings[:, :1]])), spacings[:, :1]])
        guesses = np.hstack([guesses, self._momenta(np.hstack([guesses, given]))])
        finite = np.isfinite(np.hstack([self._varied[0](np.hstack([guesses, given])), spacings]))
        if not finite.all():
            chart = " or the moving frame's chart" if self._framing.frame else ""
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
    ) -> Momenta:
        guesses, given, spacings = self._guess(stencils, parameters, multipliers)
        equations, results_of = self._varied
        roots, found = find_roots(equations, guesses, given)
        results = results_of(np.hstack([roots, given]))
        found &= np.isfinite(results).all(axis=1)
        size = len(self._names)
        if not found.all():
            raise InputError(
                f"{self._naming(stencils, found)} cannot be completed: no root was found for its "
                "inner unknowns, such as its stages. Put the points closer together, or use a "
                "smaller h."
            )
        return Momenta(
            unknowns=roots[:, : self._unknown_count],
            h=spacings[:, 1] if self._framing.lag else roots[:, self._unknown_count],
            value=results[:, 0],
            force=results[:, 1 : 1 + size],
            by_edges=results[:, 1 + size :].reshape(len(stencils), -1, size),
        )

    def _naming(self, stencils: Array, sound: ArrayLike) -> str:
        origin = zip(self._names, stencils[np.argmin(sound)], strict=False)
        return "The step from " + listed([f"{name} = {z:.6g}" for name, z in origin])
