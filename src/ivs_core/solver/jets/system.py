"""What a step of collocation gives the stepper, with a frame and without."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
from sympy import Symbol, Tuple

from ivs_core.continuous.lagrangian import formulas_of
from ivs_core.continuous.work import power
from ivs_core.discrete.blocks import Mixing
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.collocation.passage import Passage
from ivs_core.graph.elimination import pivotless_corrections
from ivs_core.graph.nodes import Node
from ivs_core.solver.choice.estimate import Estimate
from ivs_core.solver.curves import Curve
from ivs_core.solver.gauges import collocation_gauges
from ivs_core.solver.guesses import continued_guesses
from ivs_core.solver.poles import pole_guards, poles_of
from ivs_core.solver.state import Inputs
from ivs_core.solver.switches.watch import Watch
from ivs_core.solver.system import StepSystem


@attrs.frozen(eq=False)
class JetStep:
    """`parts` holds what the step does to each part of the state, apart from its last edge."""

    inputs: Inputs
    parameters: Mapping[Symbol, Node]
    passage: Passage
    unknowns: Sequence[Node]
    residuals: Sequence[Node]
    parts: Mapping[str, Sequence[Node]]
    first_guesses: Sequence[Node]  # of the unknowns, from the state alone
    continued: Sequence[Node] = ()  # the unknowns whose stages run on from step to step

    def system(self, scheme: Discretization, curve: Curve, first: Sequence[Node]) -> StepSystem:
        """`first` is the state of a start, whose jet stands in the state's place."""
        inputs, passage, edge = self.inputs, self.passage, self.parts["point"]
        lagrangian, here = passage.chart.lagrangian, inputs.state[: len(edge)]
        parts = {**self.parts, "back_edges": edge}
        parts |= {name: [node] for name, node in inputs.chosen_extras().items()}
        parts["work"] = [-passage.integral_over_x(power(lagrangian, s)) for s in scheme.worked]
        parts["sides"] = inputs.state[inputs.layout.sides]
        watch = Watch(
            scheme.switches, inputs, self.parameters, passage.state_at, passage.chart.state
        )
        poles = poles_of(scheme)
        return StepSystem(
            inputs,
            self.unknowns,
            self.residuals,
            [node for name in inputs.layout.parts for node in parts.get(name, ())],
            pole_guards(self.parameters, lagrangian.jets.coordinates, here, edge, poles),
            self._estimate(scheme)
            if scheme.mesh.chooses_steps
            else collocation_gauges(passage, curve, here, inputs.solved_edge),
            *continued_guesses(inputs, self.unknowns, self.continued),
            eliminate=pivotless_corrections,
            pools_bounds=True,
            watch=watch if watch.watched else None,
            start={"state": first[len(edge) :]},
        )

    def _estimate(self, scheme: Discretization) -> Estimate:
        passage, chart = self.passage, self.passage.chart
        return Estimate(
            Mixing.of(scheme, chart).blocks(),
            dict(zip(chart.state, passage.rates, strict=True)),
            Tuple(chart.integrand, *formulas_of(chart.lagrangian)[1:]),
            passage.values,
        )
