"""One step's term of the discrete action as a graph, in the step's unknowns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
from sympy import Expr, Symbol

from ivs_core.discrete.actions.variation import Step, euler_lagrange
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate


@attrs.frozen(eq=False)
class Known:
    """What a step is given. Its mesh holds the spacing at `target`, unless `mesh_is_held` is 0."""

    parameters: Mapping[Symbol, Node]
    origin: Sequence[Node]
    edges: Sequence[Node]  # all of the stencil's but the last
    step: Node
    target: Node
    mesh_is_held: Node


class Action:
    """The `value` of L on a stencil, to which a rule adds its terms.

    The `unknowns` give the stencil's last `edge` and all local unknowns: multipliers, inner
    stages, and frames with no closed form. Rates stand for increments among them, so that one
    guess serves for a step of any length.
    """

    def __init__(self, framing: Framing, mesh: Mesh, known: Known) -> None:
        self.framing, self.mesh, self.known, self.graph = framing, mesh, known, known.step.graph
        self.origin = [part.held() for part in known.origin]
        self.known_edges = [part.held() for part in known.edges]
        self.unknowns: list[Node] = []
        self.edge: list[Node] = []
        self.elements: dict[Symbol, Node] = {}
        self.mesh_multiplier: Node | None = None
        # A multiplier's own equation speaks of the past. These are the ones that it enforces next.
        self.next_constraints: dict[Node, Node] = {}

    def add_last_edge(self) -> None:
        """Take the last edge as unknown, and the frames too if they have no closed form."""
        framing, rates = self.framing, self.graph.inputs(len(self.origin))
        self.edge, self.value = [self.known.step * rate for rate in rates], self.graph.lift(0)
        self.elements = {symbol: self.graph.input() for symbol in framing.elements_at()}
        self.unknowns = [*rates, *self.elements.values()]
        for shift in framing.shifts:
            self.enforce(self.nodes(framing.shifted(each, shift) for each in framing.equations))

    def add_mesh_constraint(self) -> None:
        framing, target, held = self.framing, self.known.target, self.known.mesh_is_held
        sides = [self.mesh.length(framing), self.mesh.density(framing)]
        length, density = self.nodes(sides)
        (multiplier,) = self.enforce([held * (length - target * density)])
        length, density = self.nodes(framing.shifted(side, framing.lag) for side in sides)
        self.next_constraints[multiplier] = held.where_positive(
            length - target * density, multiplier
        )
        self.mesh_multiplier = multiplier

    def enforce(self, equations: Sequence[Node]) -> list[Node]:
        """Add each equation times a new multiplier, and return the multipliers."""
        multipliers = self.graph.inputs(len(equations))
        self.unknowns += multipliers
        self.value += self.graph.dot(multipliers, equations)
        return multipliers

    def nodes(self, expressions: Iterable[Expr], edge: Sequence[Node] | None = None) -> list[Node]:
        """Formulas on the stencil, with the unknown last edge or with another."""
        stencil = [*self.origin, *self.known_edges, *(self.edge if edge is None else edge)]
        values = dict(zip(self.framing.stencil.symbols, stencil, strict=True))
        return translate(
            self.graph, expressions, {**self.known.parameters, **self.elements, **values}
        )

    def step(self, momenta: Sequence[Node], edge_momenta: Sequence[Node]) -> Step:
        edges, local = [*self.known_edges, *self.edge], self.unknowns[len(self.edge) :]
        return euler_lagrange(self.value, edges, self.origin, local, momenta, edge_momenta)

    def closing_equations(self, momenta: Sequence[Node]) -> dict[Node, Node]:
        """Those that stand in for some unknowns' own, given the momenta after the step."""
        return self.next_constraints

    def guesses(self, edge: Sequence[Node]) -> dict[Node, Node]:
        """For unknowns that give this last edge. The frames' are left as they are, and others 0."""
        rates = {y: part / self.known.step for y, part in zip(self.unknowns, edge, strict=False)}
        return rates | {element: element for element in self.elements.values()}

    def guesses_at_start(self, point: Sequence[Node], velocity: Sequence[Node]) -> list[Node]:
        """For all unknowns, if a point and its velocity are enough to tell."""
        return []

    @property
    def continued(self) -> Sequence[Node]:
        """The unknowns whose stages run on from step to step."""
        return ()

    def guess_of_momenta(self, edge: Sequence[Node]) -> list[Node]:
        """∂L/∂Δ for this last edge, given guesses of the unknowns."""
        return gradient(self.value, self.edge)

    def without_first_impulse(self, impulse: Node, equation: Node) -> Node:
        """A constraint's equation on given points, where its impulse at the first is taken as 0."""
        return impulse

    def roughness(self, edge: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """For each coordinate of a solved step, a signal of its roughness, and how far it moves."""
        return list(edge), [abs(part) for part in edge]
