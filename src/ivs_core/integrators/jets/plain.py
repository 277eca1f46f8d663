"""Collocation with no frame. Its state is a jet below the Lagrangian's order, with its momenta."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.jet_discretizer import chart_of
from ivs_core.discrete.rules.collocation.jet import Jet
from ivs_core.errors import InputError, IVSError
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.roots import find_roots
from ivs_core.integrators.integrator import Columns, Definition, by_name
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.solver.jets.plain import plain_layout, plain_step
from ivs_core.solver.jets.system import JetStep


class PlainCollocation(JetIntegrator):
    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        self.chart = chart_of(discretization)
        self.layout = plain_layout(self.chart)

    @built_once
    def step(self) -> JetStep:
        return plain_step(self.chart, self.rule.lanes, self.discretization.parameter_symbols)

    def guesses(self, states: Array, h: float, parameters: Array) -> Array:
        return self._guesses(states)

    @built_once
    def _guesses(self) -> Function:
        return Function(self.step.inputs.state, self.step.first_guesses)

    @built_once
    def _first_state(self) -> Function:
        chart, size = self.chart, self.layout.size

        def state(given: Jet) -> list[Node]:
            paced = given.by_pace(given.order)
            jet = given if chart.fixed else Jet(chart, given.parameters, paced)
            edge = paced[size : 2 * size]
            controls = [*jet.level(chart.order), edge[0]][: len(chart.controls)]
            return [*jet.state, *jet.momenta(), *edge, *controls]

        return self.motion_over_x.function(state)

    def require_start(self, jet: Array, state: Array, h: float, parameters: Array) -> None:
        if parameters.tolist() != list(self.parameters.values()):
            try:
                self.motion_over_x.continued(jet[None], parameters)
            except IVSError as error:
                raise InputError(f"{error} Give other values of the parameters.") from None

    def jets(self, states: Array, parameters: Array) -> tuple[Array, Array]:
        chart, parts = self.chart, self.layout.parts
        width, count = len(chart.space.dependent), len(chart.state)
        guesses = np.zeros((len(states), len(self._inverse_legendre.unknowns)))
        guesses[:, :width] = states[:, parts["controls"]][:, :width]
        given = joined(states[:, : parts["jet_momenta"].stop], parameters)
        roots, found = find_roots(self._inverse_legendre, guesses, given)
        if not found.all():
            raise IVSError(
                f"No derivatives fit the momenta at {self.coordinates[0]} = "
                f"{states[np.argmin(found), 0]:.6g}. "
                "The Lagrangian is degenerate there, or h is too large."
            )
        higher = chart.order * width
        return np.hstack([states[:, :count], roots[:, :higher]]), roots[:, higher : higher + 1]

    @built_once
    def _inverse_legendre(self) -> Function:
        """For the higher derivatives, the mesh's multiplier and the part across the conditions."""
        graph, chart = Graph(), self.chart
        state, momenta = graph.inputs(len(chart.state)), graph.inputs(len(chart.state))
        higher = graph.inputs(chart.order * len(chart.space.dependent))
        multiplier, across = graph.input(), graph.inputs(len(chart.state_conditions))
        values = graph.inputs(len(self.parameters))
        parameters = dict(zip(self.discretization.parameter_symbols, values, strict=True))
        jet = Jet(chart, parameters, state + higher)
        parts = zip(jet.momenta(multiplier), jet.reaction(across), momenta, strict=True)
        misfits = [own + reaction - given for own, reaction, given in parts]
        held = jet.at(chart.conditions(range(chart.order, 2 * chart.order)))
        unknowns = [*higher, multiplier, *across]
        return Function([*unknowns, *state, *momenta, *values], misfits[::-1] + held, unknowns)

    def conserved(self, states: Array, parameters: Array) -> Columns:
        held = states[:, : self.layout.parts["jet_momenta"].stop]
        return by_name(self.discretization.symmetries, self._noether(joined(held, parameters)))

    @built_once
    def _noether(self) -> Function:
        graph, count = Graph(), len(self.chart.state)
        state, momenta = graph.inputs(count), graph.inputs(count)
        values = graph.inputs(len(self.parameters))
        parameters = dict(zip(self.discretization.parameter_symbols, values, strict=True))
        jet = Jet(self.chart, parameters, state)
        quantities = [jet.noether(each, momenta) for each in self.discretization.symmetries]
        return Function(state + momenta + values, quantities)
