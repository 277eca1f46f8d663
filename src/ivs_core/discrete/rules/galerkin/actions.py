"""The two forms of the Galerkin rule's action: in a frame, and plain."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Add

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.linear import one_form
from ivs_core.continuous.mechanics import Mechanics
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.actions.variation import Step, variation
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.galerkin.quadrature import legendre_term
from ivs_core.discrete.rules.galerkin.stages import SCRAMBLE, Stages
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.nodes import Node

# With fewer stages, a step's own polynomial is too short to show how its terms fall off.
FEWEST_STAGES_TO_GAUGE = 3


class StagedAction(Action):
    stages: Stages

    def _chord(self, edge: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """The middle of an edge and its slope, as the frame sees them."""
        origin = self.nodes(self.framing.origin, edge)
        seen = self.nodes(self.framing.edges[0], edge)
        middle = [z + 0.5 * part for z, part in zip(origin, seen, strict=True)]
        return middle, [part / seen[0] for part in seen[1:]]

    @property
    def continued(self) -> Sequence[Node]:
        return self.stages.rates + self.stages.time_momenta

    def closing_equations(self, momenta: Sequence[Node]) -> dict[Node, Node]:
        mechanics, jumps = self.stages.mechanics, self.stages.jumps
        if not jumps:
            return self.next_constraints
        form = mechanics.at(
            one_form(mechanics.lagrangian), list(map(Node.__add__, self.origin, self.edge))
        )
        misses = map(Node.__sub__, momenta[1:], form)
        return self.next_constraints | dict(zip(jumps, misses, strict=True))

    def without_first_impulse(self, impulse: Node, equation: Node) -> Node:
        first, lanes = np.eye(self.graph.lanes)[0], self.graph.lane_constants
        return lanes(first) * impulse + lanes(1 - first) * equation

    def roughness(self, edge: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """The signal is the highest Legendre term of each rate, times the step."""
        if self.graph.lanes < FEWEST_STAGES_TO_GAUGE:
            return super().roughness(edge)
        stages, degree = self.stages, self.graph.lanes - 1
        rates, motion = stages.rates[1 - len(edge) :], self._distances(edge)
        terms = [stages.duration * legendre_term(rate, degree) for rate in rates]
        return [self.graph.lift(0), *terms], [abs(part) for part in motion]

    def _distances(self, edge: Sequence[Node]) -> Sequence[Node]:
        return edge


class FramedAction(StagedAction):
    """The curve in the frame's coordinates, tied by multipliers to the stencil's end point."""

    def __init__(self, lagrangian: Lagrangian, framing: Framing, mesh: Mesh, known: Known) -> None:
        super().__init__(framing, mesh, known)
        self.add_last_edge()
        edge, mechanics = self.nodes(framing.edges[0]), Mechanics(lagrangian, known.parameters)
        duration = mesh.duration(known.step, edge[0])
        stages = self.stages = Stages(mechanics, mesh, self.nodes(framing.origin), duration)
        self.unknowns += stages.unknowns
        self.value += stages.value + self.nodes([Add(*framing.zeta)])[0]
        self.next_constraints = dict(stages.next_constraints)
        gaps = [given - reached for given, reached in zip(edge, stages.edge, strict=True)]
        self._ties = self.enforce(mesh.varied(gaps))

    def guesses(self, edge: Sequence[Node]) -> dict[Node, Node]:
        guesses, chord = super().guesses(edge), self._chord(edge)
        guesses |= zip(self.stages.unknowns, self.stages.straight(*chord), strict=True)
        momenta = self.mesh.varied(self.stages.mechanics.momenta(*chord))
        return guesses | dict(zip(self._ties, momenta, strict=True))

    def _distances(self, edge: Sequence[Node]) -> Sequence[Node]:
        """In the frame, a component of the edge may be 0 by design."""
        stages, rates = self.stages, self.stages.rates[1 - len(edge) :]
        return [stages.edge[0], *(stages.integral(abs(rate)) for rate in rates)]


class PlainAction(StagedAction):
    """With no frame the stages give the edge, and the mesh needs no multiplier."""

    def __init__(self, lagrangian: Lagrangian, framing: Framing, mesh: Mesh, known: Known) -> None:
        super().__init__(framing, mesh, known)
        mechanics = Mechanics(lagrangian, known.parameters)
        stages = self.stages = Stages(mechanics, mesh, self.origin, known.step)
        self.unknowns, self.edge, self.value = stages.unknowns, stages.edge, stages.value
        self.next_constraints = stages.next_constraints

    def step(self, momenta: Sequence[Node], edge_momenta: Sequence[Node]) -> Step:
        value, h = self.stages.scrambled_value, self.known.step
        force = [part * (1 / SCRAMBLE) for part in gradient(value, self.origin)]
        following = [(p + f) * SCRAMBLE for p, f in zip(momenta, force, strict=True)]
        *equations, by_step = variation(value, self.edge, following, [*self.unknowns, h])
        if self.stages.time_momenta and force[0].equals(0):
            # The same equation without its weights. With them it rounds alike at every step, and
            # its root may flip between two neighbours for ever, which pushes the momenta one way.
            equations[0] = self.stages.time_momenta[0] - momenta[0]
        return Step(equations, force, [], by_step * (1 / SCRAMBLE) * h / self.edge[0])

    def guesses(self, edge: Sequence[Node]) -> dict[Node, Node]:
        return dict(zip(self.unknowns, self.stages.straight(*self._chord(edge)), strict=True))

    def guesses_at_start(self, point: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        return self.stages.straight(point, velocity)

    def guess_of_momenta(self, edge: Sequence[Node]) -> list[Node]:
        return self.stages.mechanics.momenta(*self._chord(edge))
