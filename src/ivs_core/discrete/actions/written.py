"""One step's term of the discrete action as one formula, with all its local unknowns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from sympy import Add, Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.stencil import unused_name


class WrittenAction:
    """`terms` sum to L, in the stencil's origin and edges, `h`, and `local_unknowns` named …[0].

    The rule comes first among the terms, and then a multiplier times a constraint for each.
    """

    def __init__(self, framing: Framing, mesh: Mesh, parameters: Iterable[str]) -> None:
        self.framing, self.mesh = framing, mesh
        self._taken = {*framing.stencil.names, *parameters}
        self.h = Symbol(unused_name("h", self._taken))
        self.local_unknowns: list[Symbol] = []
        self.terms: list[Expr] = []
        # For an unknown that is not varied, such as a force: its equation, given L in the points
        self.stated: dict[Symbol, Callable[[Expr], Expr]] = {}

    def unknowns(self, stem: str, labels: Sequence[object]) -> list[Symbol]:
        fresh = [Symbol(f"{unused_name(f'{stem}{label}', self._taken)}[0]") for label in labels]
        self.local_unknowns += fresh
        return fresh

    def enforce(self, stem: str, equations: Sequence[Expr]) -> None:
        labels = [""] if len(equations) == 1 else range(1, len(equations) + 1)
        self.terms += map(Expr.__mul__, self.unknowns(stem, labels), equations)

    def define(self, unknown: Symbol, value: Expr) -> None:
        in_points = self.framing.stencil.in_points(value)
        self.stated[unknown] = lambda _: unknown - in_points

    def local_equations(self, lagrangian: Expr) -> list[Expr]:
        """`lagrangian` is `in_points`."""
        return [
            self.stated[w](lagrangian) if w in self.stated else partial(lagrangian, w)
            for w in self.local_unknowns
        ]

    def add_mesh_constraint(self) -> None:
        mesh, framing = self.mesh, self.framing
        if mesh.is_constrained:
            self.enforce("λ", [mesh.length(framing) - self.h * mesh.density(framing)])

    def add_frames(self) -> None:
        framing = self.framing
        for shift in framing.shifts if framing.mixed else [0]:
            self.local_unknowns += framing.element_at(shift)
            equations = [framing.shifted(each, shift) for each in framing.equations]
            self.enforce("μ" + "′" * shift, equations)

    @property
    def in_points(self) -> Expr:
        return self.framing.stencil.in_points(Add(*self.terms))
