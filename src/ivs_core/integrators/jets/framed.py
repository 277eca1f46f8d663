"""Collocation in a moving frame. Its state is a point with 2n − 1 derivatives by a parameter."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.rules.collocation.jet import Jet, over_x
from ivs_core.discrete.rules.collocation.view import View
from ivs_core.errors import InputError, IVSError
from ivs_core.first_use import built_once
from ivs_core.frames.moving_frame import in_chart
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.newton import Mask
from ivs_core.graph.nodes import Graph, Node
from ivs_core.integrators.integrator import Columns, Definition, by_name
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.integrators.starts.sifting import require_all
from ivs_core.solver.jets.framed import framed_layout, framed_step
from ivs_core.solver.jets.system import JetStep

_AGREEMENT = 1e-6


class FramedCollocation(JetIntegrator):
    first_step = 2.0**-4  # The two ends of a shorter one tell its frame to fewer digits.

    def __init__(self, discretization: Discretization, define: Callable[[], Definition]) -> None:
        super().__init__(discretization, define)
        self.chart = self.graph_chart
        self.layout = framed_layout(self.chart, self.chosen_extras)
        turning = discretization.turns_x and self.rule.tangent_chart(discretization.mesh)
        if turning and all(turning.boundary(s) is not None for s in discretization.symmetries):
            self.chart = turning
        self._jet = slice(self.layout.parts["jet"].stop)

    @built_once
    def step(self) -> JetStep:
        return framed_step(self.discretization, self.graph_chart, self.layout)

    def guesses(self, states: Array, h: Array | float, parameters: Array) -> Array:
        given = joined(states, np.reshape(h, (-1, 1)), np.ones(1), parameters)
        return self._guesses(np.hstack([given, self._elements(states, h)]))

    @built_once
    def _guesses(self) -> Function:
        step, count = self.step, len(self.discretization.framing.element)
        elements = step.unknowns[len(step.unknowns) - count :]
        inputs = step.inputs
        given = [*inputs.state, inputs.h, inputs.fraction, *inputs.parameters, *elements]
        return Function(given, step.first_guesses)

    def _stencils(self, states: Array, h: Array | float) -> Array:
        return self._stencil(joined(states[:, self._jet], np.reshape(h, (-1, 1))))

    @built_once
    def _stencil(self) -> Function:
        graph = Graph()
        jet, h = graph.inputs(self._jet.stop), graph.input()
        return Function([*jet, h], View(self.discretization.framing, jet, h).stencil)

    def _elements(self, states: Array, h: Array | float) -> Array:
        framing = self.discretization.framing
        if not framing.element:
            return np.empty((len(states), 0))
        further = np.zeros(self.layout.size)
        return framing.solve_elements(joined(self._stencils(states, h), further), [0])

    def _first_state(self, given: Jet) -> list[Node]:
        size, paced = self.layout.size, given.by_pace(given.order)
        return [*paced, given.graph.lift(0), *paced[size : 2 * size]]

    def require_start(self, jet: Array, state: Array, h: float, parameters: Array) -> None:
        """The frame must exist there, keep the curve's direction, and leave the problem alone."""
        try:
            following = self.motion_over_x.continued(jet[None], parameters)[0][0]
        except IVSError as error:
            raise InputError(f"{error} Start elsewhere.") from None
        self.require_chart(state, h)
        (elements,) = self._elements(state[None], h)
        speed, *seen = self._seen(np.concatenate([jet, following, [h], parameters, elements]))
        if not (speed > 0 and self._solve(np.array([seen]), parameters).all()):
            raise OutsideChart(
                "The moving frame reaches this start by a group element, such as a negative "
                "scale factor, that reverses the curve or changes the Lagrangian. Give the group "
                "a cross-section for this side, or use derive(L, []), which uses no frame."
            )

    def require_starts(self, jets: Array, states: Array, h: Array, parameters: Array) -> None:
        frame = self.discretization.framing.frame
        assert frame is not None
        following, _ = self.motion_over_x.continued(jets, parameters)
        stencils = self._stencils(states, h).reshape(len(jets), frame.width, -1)
        require_all(in_chart(frame, np.cumsum(stencils, axis=1)))
        seen = self._seen(np.column_stack([jets, following, h, parameters]))
        require_all(seen[:, 0] > 0)
        require_all(self._solve(seen[:, 1:], parameters))

    def require_chart(self, state: Array, h: float) -> None:
        frame = self.discretization.framing.frame
        assert frame is not None
        try:
            (stencil,) = self._stencils(state[None], h)
            frame.require_chart(np.cumsum(stencil.reshape(frame.width, -1), axis=0))
        except InputError:
            raise OutsideChart(
                "The start lies outside the chart of the moving frame: no element of the group "
                "sends it onto the cross-section. Use a smaller h if the curve turns sharply "
                "there, give the group another cross-section, or use derive(L, []), which needs "
                "no frame."
            ) from None

    def _solve(self, jets: Array, parameters: Array) -> Mask:
        """Whether jets of order 2n satisfy the Euler–Lagrange equations. One error fails all."""
        width = self.layout.size - 1
        try:
            tops, _ = self.motion_over_x.continued(jets[:, :-width], parameters)
        except IVSError:
            return np.zeros(len(jets), bool)
        allowed = _AGREEMENT * np.abs(jets[:, 1:]).max(axis=1) + 1e-9
        return np.abs(tops - jets[:, -width:]).max(axis=1) <= allowed

    @built_once
    def _seen(self) -> Function:
        """The rate of the frame's x, and a jet of order 2n as the frame sees it."""
        graph, chart, size = Graph(), self.graph_chart, self.layout.size
        nodes, h = graph.inputs(len(chart.symbols(2 * chart.order))), graph.input()
        values = graph.inputs(len(self.parameters))
        parameters = dict(zip(self.discretization.parameter_symbols, values, strict=True))
        paced = Jet(chart, parameters, nodes).by_pace(2 * chart.order)
        view = View(self.discretization.framing, paced[:-size], h)
        origin, seen = view.moved([graph.lift(0)] * size, paced[size:], {})
        outputs = [seen[size], *over_x([*origin, *seen[size:]], size)]
        return Function([*nodes, h, *values, *view.elements], outputs)

    def jets(self, states: Array, parameters: Array) -> tuple[Array, Array]:
        jets = states[:, self._jet]
        if self.chart.fixed and not (jets[:, self.layout.size] > 0).all():
            # Its formulas hold for a graph, and the frame has taken the curve past that.
            raise self.curve.no_slopes("turns back")
        multiplier = states[:, self.layout.parts["mesh_multiplier"]]
        return (self._over_x(jets) if self.chart.fixed else jets), multiplier

    @built_once
    def _over_x(self) -> Function:
        nodes = Graph().inputs(self._jet.stop)
        return Function(nodes, over_x(nodes, self.layout.size))

    def conserved(self, states: Array, parameters: Array) -> Columns:
        values = self._noether(joined(*self.jets(states, parameters), parameters))
        return by_name(self.discretization.symmetries, values)

    @built_once
    def _noether(self) -> Function:
        return self.motion.noether(self.discretization.symmetries)
