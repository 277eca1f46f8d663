"""What the integrators of all derived schemes share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from sympy import Symbol

from ivs_core.calculus.euler import euler_expressions
from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.jumps import require_no_jumps, require_one_sided
from ivs_core.continuous.lagrangian import Lagrangian, formulas_of
from ivs_core.continuous.ranges import RangeCheck
from ivs_core.discrete.discretization import Discretization, turns_x
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.numeric import numeric
from ivs_core.graph.switches import TIE
from ivs_core.integrators.integrator import Columns, Definition, Integrator, by_name
from ivs_core.integrators.starts.sifting import require_all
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
        if discretization.rule.lagrangian is not None:
            self.functions = discretization.rule.lagrangian.functions
        self.has_switches = bool(discretization.switches)
        if self.has_switches:  # Only a step of chosen length ends at the first of them.
            self.is_smooth_in_step = discretization.mesh.chooses_steps

    def require_parameters(self, values: Mapping[str, float]) -> None:
        for name in self.discretization.fixed_parameters:
            if values[name] != self.parameters[name]:
                raise InputError(
                    f"The scheme keeps its symmetries only with {name} = "
                    f"{self.parameters[name]:g}, so a run cannot change {name}. Derive a scheme "
                    "from a Lagrangian that has the new value."
                )
        if self.has_switches:
            require_no_jumps(self._continuous, values)

    def may_reach(self, state: Array, x: float) -> bool:
        return self.has_switches  # The whole step may leave a table's range.

    def sides_at(self, jet: Array, parameters: Array) -> list[float]:
        """Those of a start, which has these derivatives."""
        if not self.has_switches:
            return []
        values = np.append(jet, parameters)
        self._ranges.require(values[None], "At the start")
        pairs = zip(self.discretization.switches, self._switch_arguments(values), strict=True)
        sides = {watched: float(watched.side_at(argument)) for watched, argument in pairs}
        for watched in (
            each for each, side in sides.items() if side == TIE and each.changes_energy
        ):
            require_one_sided(self._continuous, watched.switch, self._symbols, values)
        return list(sides.values())

    def first_states(self, jets: Array, parameters: Array) -> Array:
        """For many starts: states with only their sides, if the scheme serves the parameters."""
        states, values = np.zeros((len(jets), self.layout.total)), np.hstack([jets, parameters])
        for column, (name, default) in enumerate(self.parameters.items()):
            if name in self.discretization.fixed_parameters:
                require_all(parameters[:, column] == default)
        if not self.has_switches:
            return states
        for row in np.unique(parameters, axis=0).tolist():
            self.require_parameters(dict(zip(self.parameters, row, strict=True)))
        self._ranges.require(values, "At the start")
        sides, arguments = states[:, self.layout.sides], self._switch_arguments(values)
        for column, watched in enumerate(self.discretization.switches):
            sides[:, column] = watched.side_at(arguments[:, column])
            if watched.changes_energy:
                require_all(sides[:, column] != TIE)
        return states

    @built_once
    def _ranges(self) -> RangeCheck:
        return RangeCheck(formulas_of(self._continuous), self._symbols)

    @property
    def _symbols(self) -> Sequence[Symbol]:
        """Of a jet that decides the motion, and of the parameters."""
        jet = self.discretization.jets.symbols(2 * self._continuous.order - 1)
        return [*jet, *self.discretization.parameter_symbols]

    @property
    def _continuous(self) -> Lagrangian:
        assert self.discretization.rule.lagrangian is not None
        return self.discretization.rule.lagrangian

    @built_once
    def _switch_arguments(self) -> Function:
        arguments = [each.argument for each in self.discretization.switches]
        return numeric(arguments, self._symbols)

    def work(self, states: Array, parameters: Array, derivatives: Callable[[], Columns]) -> Columns:
        worked = self.discretization.worked
        return by_name(worked, states[:, self.layout.parts["work"]]) if worked else {}

    def momenta(
        self, states: Array, parameters: Array, derivatives: Callable[[], Columns]
    ) -> Columns:
        if self.discretization.rule.lagrangian is None:
            return {}
        names, function = self._ostrogradsky
        jets = np.column_stack([states[:, : self.layout.size], *derivatives().values()])
        return by_name(names, function(joined(jets, parameters)))

    @built_once
    def _ostrogradsky(self) -> tuple[list[Symbol], Function]:
        """The momenta of u, u_x, … below the Lagrangian's order, from a jet and the parameters."""
        lagrangian, jets = self._continuous, self.discretization.jets
        momenta = {
            Symbol(f"p_{symbol.name}"): momentum
            for k in range(lagrangian.order)
            for symbol, momentum in zip(
                jets.derivatives(k),
                euler_expressions(lagrangian.expression, jets, k + 1),
                strict=True,
            )
        }
        return [*momenta], numeric(momenta.values(), self._symbols)

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return {
            "conserved": {symmetry.name: "exact" for symmetry in self.discretization.symmetries},
            "first_integrals": {s.name: self.guarantee(s) for s in self.discretization.integrals},
        }

    def guarantee(self, symmetry: Symmetry) -> str:
        """How well the scheme keeps the continuous first integral."""
        return "approximate"
