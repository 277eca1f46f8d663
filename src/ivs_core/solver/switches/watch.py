"""What the stepper reads of a step's switches, as nodes of its graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs
from sympy import Symbol

from ivs_core.continuous.linear import is_linear
from ivs_core.continuous.mechanics import Mechanics
from ivs_core.continuous.ranges import why_out_of_range
from ivs_core.discrete.switches import Watched
from ivs_core.errors import InputError
from ivs_core.formulas.formula import write_formula
from ivs_core.graph.derivatives import roundoff_bounds, tangent
from ivs_core.graph.elimination import uncoupled_corrections
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate
from ivs_core.solver.newton import TINY
from ivs_core.solver.state import Inputs

Values = Mapping[Symbol, Node]


def held_sides(watched: Sequence[Watched], inputs: Inputs) -> dict[Symbol, Node]:
    """With these among the values of its symbols, a formula keeps to the state's sides."""
    sides = inputs.state[inputs.layout.sides]
    return {each.switch.side: side for each, side in zip(watched, sides, strict=True)}


@attrs.frozen(eq=False)
class Watch:
    """`curve` gives the symbols at a share of the step, as the frame sees them.

    A state starts with the values of `held`. If the arguments hold velocities that it lacks,
    `mechanics` finds them from its momenta.
    """

    watched: Sequence[Watched]
    inputs: Inputs
    parameters: Values  # with the sides
    curve: Callable[[Node], Values]
    held: Sequence[Symbol]
    mechanics: Mechanics | None = None
    impulse_bounds: Sequence[Node] = ()  # on the round-off of what a step adds to the momenta

    @property
    def velocity_count(self) -> int:
        if self.mechanics is None or is_linear(self.mechanics.lagrangian):
            return 0
        lagrangian = self.mechanics.lagrangian
        is_needed = any(
            each.changes_energy or lagrangian.jets.order_of(each.argument) for each in self.watched
        )
        return is_needed * (len(lagrangian.dependent) + len(lagrangian.constraints))

    @property
    def causes(self) -> list[str]:
        """For each switch, what each of its ways to fail means."""
        return [cause for each in self.watched for cause in _causes(each)]

    def traced(self, share: Node) -> list[Node]:
        return self._arguments(self.curve(share))

    def sensed(self, state: Sequence[Node], velocity: Sequence[Node]) -> dict[str, list[Node]]:
        """The values of the fields that `SwitchScan.sense` sets."""
        values = dict(zip(self.held, state, strict=False))
        if velocity and self.mechanics is not None:
            values |= zip(self.mechanics.lagrangian.jets.derivatives(1), velocity, strict=False)
        arguments, graph = self._arguments(values), self.inputs.graph
        sides = self.inputs.state[self.inputs.layout.sides]
        parts = list(zip(self.watched, sides, arguments, strict=True))
        return {
            "arguments": arguments,
            "blur": self._blur(arguments, values, state, velocity),
            "knots": [knot for each, side, _ in parts for knot in each.bounds(side)],
            "true_sides": [each.switch.side_of(argument) for each, _, argument in parts],
            "is_kink": [graph.lift(each.switch.table is None) for each in self.watched],
            "last_sides": [graph.lift(each.last_side) for each in self.watched],
        } | self._energy(state, velocity)

    def _blur(
        self,
        arguments: Sequence[Node],
        values: Values,
        state: Sequence[Node],
        velocity: Sequence[Node],
    ) -> list[Node]:
        """A velocity near 0 has the round-off of the forces that balance, and not its own."""
        bounds = roundoff_bounds(arguments, values.values())
        if not velocity:
            return bounds
        sides = [*self.impulse_bounds, *[self.inputs.graph.lift(0)] * len(velocity)]
        blurs = self._corrections(state, velocity, sides[: len(velocity)])
        carried = tangent(arguments, dict(zip(velocity, blurs, strict=True)))
        return [bound + abs(each) for bound, each in zip(bounds, carried, strict=True)]

    def _energy(self, state: Sequence[Node], velocity: Sequence[Node]) -> dict[str, list[Node]]:
        if self.mechanics is None or not any(each.changes_energy for each in self.watched):
            return {}
        graph, point = self.inputs.graph, state[: self.inputs.layout.size]
        velocity = velocity[: len(point) - 1] or [graph.lift(0) for _ in point[1:]]
        return {
            "changes_energy": [graph.lift(each.changes_energy) for each in self.watched],
            "time_momentum": self.mechanics.momenta(point, velocity)[:1],
        }

    def corrected(self, state: Sequence[Node], velocity: Sequence[Node]) -> dict[str, list[Node]]:
        """The same for `correct_velocity`."""
        if not velocity:
            return {}
        graph, momenta = self.inputs.graph, state[self.inputs.layout.momenta][1:]
        misfits = self._misfits(state, velocity)[: len(momenta)]
        size = graph.sum(roundoff_bounds(misfits, [*velocity, *momenta])) + TINY
        return {
            "velocity": list(map(Node.__sub__, velocity, self._corrections(state, velocity))),
            "velocity_misfit": [graph.sum(map(abs, misfits)) / size],
        }

    def _misfits(self, state: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        assert self.mechanics is not None
        layout = self.inputs.layout
        return self.mechanics.misfits(state[: layout.size], velocity, state[layout.momenta][1:])

    def _corrections(
        self, state: Sequence[Node], velocity: Sequence[Node], sides: Sequence[Node] = ()
    ) -> list[Node]:
        corrections = uncoupled_corrections(self._misfits(state, velocity), velocity, sides)
        if corrections is None:
            raise InputError(
                "A switch in a velocity, or a jump in time, needs the velocities at each step, "
                "and too many of them are coupled in this Lagrangian for that. Round the switch "
                "off, as with tanh(v/eps) for sign(v)."
            )
        return corrections

    def _arguments(self, values: Values) -> list[Node]:
        arguments = [each.argument for each in self.watched]
        return translate(self.inputs.graph, arguments, {**self.parameters, **values})


def _causes(watched: Watched) -> tuple[str, str, str]:
    argument, table = write_formula(watched.switch.argument), watched.switch.table
    place = f"{argument} = 0" if table is None else f"a knot of {table.name}"
    smooth = "round the kink off, as with tanh(x/eps) for sign(x)"
    return (
        f"the motion sticks at {place}. Both sides push it back there, as under dry friction or at "
        f"the end of ever smaller bounces. End the run here, or {smooth}.",
        f"the motion chatters, and passes {place} more than a thousand times in one step. Use a "
        f"smaller h, end the run here, or {smooth}.",
        f"{why_out_of_range(watched.switch)} End the run sooner, or give more data.",
    )
