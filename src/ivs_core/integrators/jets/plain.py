"""Collocation with no frame. Its state is a jet below the Lagrangian's order, with its momenta."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.jets import chart_of
from ivs_core.discrete.rules.collocation.jet import Jet
from ivs_core.errors import InputError, IVSError
from ivs_core.first_use import built_once
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.roots import find_roots
from ivs_core.graph.translate import translate
from ivs_core.integrators.integrator import Columns, Definition, by_name
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.solver.jets.plain import plain_layout, plain_step
from ivs_core.solver.jets.system import JetStep


class PlainCollocation(JetIntegrator):
    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        self.stepping = chart_of(discretization)
        self.chart = self.stepping.reading
        self.layout = plain_layout(discretization, self.stepping, self.chosen_extras)

    @built_once
    def step(self) -> JetStep:
        return plain_step(self.discretization, self.stepping, self.layout)

    def guesses(self, states: Array, h: Array | float, parameters: Array) -> Array:
        return self._guesses(states)

    @built_once
    def _guesses(self) -> Function:
        return Function(self.step.inputs.state, self.step.first_guesses)

    def _first_state(self, given: Jet) -> list[Node]:
        chart, stepping, size = self.chart, self.stepping, self.layout.size
        paced, count = given.by_pace(given.order), len(stepping.state)
        jet = given if chart.fixed else Jet(chart, given.parameters, paced)
        own, edge = jet.at(stepping.coordinates_in_reading(chart.order)), paced[size : 2 * size]
        controls = [*own[count:], edge[0]][: len(stepping.controls)]
        momenta = self._pulled_back(own[:count], jet.momenta())
        work = [jet.graph.lift(0) for _ in self.discretization.worked]
        return [*own[:count], *momenta, *work, *edge, *controls]

    def _embedded(self, state: Sequence[Node]) -> list[Node]:
        values = dict(zip(self.stepping.state, state, strict=True))
        return translate(state[0].graph, self.stepping.embedding(self.chart.order - 1), values)

    def _pulled_back(self, state: Sequence[Node], momenta: Sequence[Node]) -> list[Node]:
        """The momenta of a state, from those of its embedding."""
        held, fixed = ([node.held() for node in each] for each in (state, momenta))
        work = state[0].graph.dot(fixed, self._embedded(held))
        return gradient(work, held + fixed)[: len(held)]

    def require_start(self, jet: Array, state: Array, h: float, parameters: Array) -> None:
        if parameters.tolist() != list(self.parameters.values()):
            try:
                self.motion_over_x.continued(jet[None], parameters)
            except IVSError as error:
                raise InputError(f"{error} Give other values of the parameters.") from None

    def require_starts(self, jets: Array, states: Array, h: Array, parameters: Array) -> None:
        if (is_changed := (parameters != [*self.parameters.values()]).any(axis=1)).any():
            self.motion_over_x.continued(jets[is_changed], parameters[is_changed])

    def jets(self, states: Array, parameters: Array) -> tuple[Array, Array]:
        equations, guess, jet = self._inverse_legendre
        given = joined(states[:, : self.layout.parts["jet_momenta"].stop], parameters)
        controls = states[:, self.layout.parts["controls"]]
        roots, found = find_roots(equations, guess(np.hstack([given, controls])), given)
        if not found.all():
            raise IVSError(
                f"No derivatives fit the momenta at {self.coordinates[0]} = "
                f"{states[np.argmin(found), 0]:.6g}. Use a smaller h. If that does not help, the "
                "Lagrangian is degenerate there: its momenta do not determine the derivatives."
            )
        values = jet(np.hstack([roots, given]))
        return values[:, :-1], values[:, -1:]

    @built_once
    def _inverse_legendre(self) -> tuple[Function, Function, Function]:
        """The equations, a guess of their root, and the jet and the mesh's multiplier at a root.

        A part of the momenta that lies across the state's conditions is unknown too.
        """
        graph, chart, stepping = Graph(), self.chart, self.stepping
        state, momenta = graph.inputs(len(stepping.state)), graph.inputs(len(stepping.state))
        values, controls = graph.inputs(len(self.parameters)), graph.inputs(len(stepping.controls))
        parameters = dict(zip(self.discretization.parameter_symbols, values, strict=True))
        symbols = stepping.symbols(2 * chart.order - 1)
        higher = graph.inputs(len(symbols) - len(state))
        multiplier, across = graph.input(), graph.inputs(len(stepping.state_conditions))
        own = parameters | dict(zip(symbols, state + higher, strict=True))
        jet = Jet(chart, parameters, translate(graph, stepping.embedding(2 * chart.order - 1), own))
        found = jet.momenta(multiplier)
        if across:
            found = list(map(Node.__add__, found, jet.reaction(across)))
        misfits = list(map(Node.__sub__, self._pulled_back(state, found), momenta))
        held = translate(graph, stepping.conditions(range(chart.order, 2 * chart.order)), own)
        unknowns, given = [*higher, multiplier, *across], [*state, *momenta, *values]
        top = controls[: len(stepping.space.dependent)]
        return (
            Function(unknowns + given, misfits[::-1] + held, unknowns),
            Function(given + controls, top + [graph.lift(0)] * (len(unknowns) - len(top))),
            Function(unknowns + given, [*jet.nodes, multiplier]),
        )

    def conserved(self, states: Array, parameters: Array) -> Columns:
        held = states[:, : self.layout.parts["jet_momenta"].stop]
        return by_name(self.discretization.symmetries, self._noether(joined(held, parameters)))

    @built_once
    def _noether(self) -> Function:
        graph, chart = Graph(), self.stepping
        state, momenta = graph.inputs(len(chart.state)), graph.inputs(len(chart.state))
        parameters = graph.inputs(len(self.parameters))
        symbols = [*chart.state, *self.discretization.parameter_symbols]
        values, quantities = dict(zip(symbols, state + parameters, strict=True)), []
        for symmetry in map(chart.on_state, self.discretization.symmetries):
            *field, boundary = translate(graph, [*symmetry.generator, symmetry.boundary], values)
            quantities.append(graph.dot(momenta, field) - boundary)
        return Function(state + momenta + parameters, quantities)
