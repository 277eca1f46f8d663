"""One step's term of the discrete action as a graph, in the step's unknowns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sympy import Add, Expr, Symbol

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.galerkin.stages import Mechanics, Stages
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.translate import translate


class Action:
    """The `value` of L on a stencil whose origin and earlier edges are known.

    The `unknowns` give the stencil's last `edge` and all local unknowns: multipliers, inner
    stages, and frames with no closed form. Rates stand for increments among them, so that one
    guess serves for a step of any length. The mesh holds ι(Δx) at `step`·`stretch`.
    """

    def __init__(
        self,
        plan: Discretization,
        parameters: Sequence[Node],
        origin: Sequence[Node],
        known_edges: Sequence[Node],
        step: Node,
        stretch: Node,
        pinned: Node,
    ) -> None:
        self.plan, self.step, self.graph = plan, step, step.graph
        self.parameters = dict(zip(plan.parameter_symbols, parameters, strict=True))
        self.origin = [part.held() for part in origin]
        self.known_edges = [part.held() for part in known_edges]
        self.mechanics = (
            Mechanics(plan.continuous, plan.mesh, self.parameters)
            if plan.continuous is not None and plan.continuous.order == 1
            else None
        )
        self.stages: Stages | None = None
        self.mesh_multiplier: Node | None = None
        self.elements: dict[Symbol, Node] = {}
        self.ties: list[Node] = []
        # A multiplier's own equation speaks of the past. These are the ones that it enforces next.
        self.held_ahead: dict[Node, Node] = {}
        if plan.plain:
            self._build_plain()
        else:
            self._build_framed(step * stretch, pinned)

    def _build_plain(self) -> None:
        """With no frame the stages give the edge, and the mesh needs no multiplier."""
        assert self.mechanics is not None
        stages = self.stages = Stages(self.mechanics, self.origin, self.step)
        self.unknowns, self.edge, self.value = stages.unknowns, stages.edge, stages.value
        self.held_ahead = stages.held_ahead

    def _build_framed(self, target: Node, pinned: Node) -> None:
        plan, graph, framing = self.plan, self.graph, self.plan.framing
        self.unknowns = graph.inputs(len(self.origin))
        self.edge = [self.step * rate for rate in self.unknowns]
        self.value = graph.lift(0)
        for symbol in framing.elements_at(plan.frame_shifts):
            self.elements[symbol] = graph.input()
        self.unknowns += self.elements.values()
        for shift in plan.frame_shifts:
            self._enforce(self.nodes(framing.shifted(each, shift) for each in framing.equations))
        if plan.formula is None:
            self._add_stages()
        else:
            self.value += self.nodes([plan.formula])[0]
            impulses = self._enforce(self.nodes(plan.constraints_at(framing.origin)))
            ahead = self.nodes(plan.constraints_at(plan.stencil.point(1)))
            self.held_ahead = dict(zip(impulses, ahead, strict=True))
        if plan.has_mesh_multiplier:
            self._add_mesh_constraint(target, pinned)

    def _enforce(self, equations: Sequence[Node]) -> list[Node]:
        multipliers = self.graph.inputs(len(equations))
        self.unknowns += multipliers
        self.value += self.graph.dot(multipliers, equations)
        return multipliers

    def _add_stages(self) -> None:
        """The Galerkin rule in the frame's coordinates, tied to the stencil's end point."""
        assert self.mechanics is not None
        framing, adaptive = self.plan.framing, self.plan.mesh.adaptive
        edge = self.nodes(framing.edges[0])
        duration = self.step if adaptive else edge[0]
        stages = self.stages = Stages(self.mechanics, self.nodes(framing.origin), duration)
        self.unknowns += stages.unknowns
        self.value += stages.value + self.nodes([Add(*framing.zeta)])[0]
        self.held_ahead = dict(stages.held_ahead)
        gaps = [given - reached for given, reached in zip(edge, stages.edge, strict=True)]
        self.ties = self._enforce(gaps[0 if adaptive else 1 :])

    def _add_mesh_constraint(self, target: Node, pinned: Node) -> None:
        plan = self.plan
        sides = [plan.length, plan.density]
        length, density = self.nodes(sides)
        (multiplier,) = self._enforce([pinned * (length - target * density)])
        length, density = self.nodes(plan.framing.shifted(side, plan.lag) for side in sides)
        self.held_ahead[multiplier] = pinned.where_positive(length - target * density, multiplier)
        self.mesh_multiplier = multiplier

    def nodes(self, expressions: Iterable[Expr], edge: Sequence[Node] | None = None) -> list[Node]:
        """Formulas on the stencil, with the unknown last edge or with another."""
        stencil = [*self.origin, *self.known_edges, *(self.edge if edge is None else edge)]
        values = dict(zip(self.plan.stencil.symbols, stencil, strict=True))
        return translate(self.graph, expressions, self.parameters | self.elements | values)

    def seeds(self, edge: Sequence[Node], mesh_multiplier: Node) -> list[Node]:
        """A guess of the unknowns that give this last edge. The frames' are left as they are."""
        seeds = {element: element for element in self.elements.values()}
        if not self.plan.plain:
            seeds |= {
                rate: part / self.step for rate, part in zip(self.unknowns, edge, strict=False)
            }
        if self.mesh_multiplier is not None:
            seeds[self.mesh_multiplier] = mesh_multiplier
        if self.stages is not None:
            framing = self.plan.framing
            origin, seen = self.nodes(framing.origin, edge), self.nodes(framing.edges[0], edge)
            middle = [z + 0.5 * part for z, part in zip(origin, seen, strict=True)]
            velocity = [part / seen[0] for part in seen[1:]]
            seeds |= zip(self.stages.unknowns, self.stages.seeds(middle, velocity), strict=True)
            momenta = self.stages.mechanics.momenta(middle, velocity)
            seeds |= zip(self.ties[::-1], momenta[::-1], strict=False)
        return [seeds.get(unknown, self.graph.lift(0)) for unknown in self.unknowns]


def graph_for(plan: Discretization) -> Graph:
    return Graph(lanes=max(plan.stages, 1))
