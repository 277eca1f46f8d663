"""All that defines a variational scheme, in SymPy."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
from sympy import Add, Expr, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.stencil import Stencil, Vector, halfway
from ivs_core.formulas.jets import JetSpace


@attrs.frozen(eq=False)
class Discretization:
    """A rule, seen through a frame, on a mesh.

    A first-order `continuous` Lagrangian gets the Galerkin rule with `stages` stages. Where the
    rule has no inner stages, `formula` is its invariantized value, without Δζ.
    """

    jets: JetSpace
    parameters: Mapping[str, float]
    continuous: Lagrangian | None
    symmetries: tuple[Symmetry, ...]
    mesh: Mesh
    framing: Framing
    stages: int  # 0 for a rule that is not a Galerkin rule
    formula: Expr | None
    # The mesh constraint that fixes a stencil's last point is that of the edge `lag` steps on.
    lag: int = 0
    mixed: bool = False
    own_formula: Expr | None = None  # A user's discrete Lagrangian, before it is invariantized.

    @property
    def stencil(self) -> Stencil:
        return self.framing.stencil

    @property
    def parameter_symbols(self) -> list[Symbol]:
        return [Symbol(name) for name in self.parameters]

    @property
    def constraints(self) -> Vector:
        return () if self.continuous is None else self.continuous.constraints

    @property
    def plain(self) -> bool:
        """Whether the stages alone give the step, with no frame and no multiplier for the mesh."""
        return bool(self.stages) and self.framing.frame is None and not self.mesh.free

    @property
    def has_mesh_multiplier(self) -> bool:
        return not self.plain and (self.formula is not None or not self.mesh.adaptive)

    @property
    def frame_shifts(self) -> list[int]:
        """The points whose frames the scheme uses."""
        return list(range(self.stencil.edge_count)) if self.mixed else sorted({0, self.lag})

    @property
    def turns_x(self) -> bool:
        """Whether the group mixes u into x, so that a curve need not be a graph over x."""
        dependents = self.jets.derivatives(0)
        return any(symmetry.generator[0].has(*dependents) for symmetry in self.symmetries)

    @property
    def density(self) -> Expr:
        """The mesh's density on the first edge."""
        return self.mesh.density_at(self.jets, halfway(self.framing.origin, self.framing.edges[0]))

    @property
    def length(self) -> Expr:
        """ι(Δx) of the first edge, or its mean over the edges on a centred mesh."""
        edges = self.framing.edges if self.mesh.centred else self.framing.edges[:1]
        return Add(*(edge[0] for edge in edges)) / len(edges)

    @property
    def spacing(self) -> Expr:
        """The invariant that the mesh holds at h."""
        return self.length / self.density

    @property
    def spacing_spans_edges(self) -> bool:
        """Whether the spacing depends on later edges than the first."""
        return self.lag < self.stencil.edge_count - 1

    def constraints_at(self, point: Vector) -> Vector:
        at_point = dict(zip(self.jets.coordinates, point, strict=True))
        return tuple(constraint.xreplace(at_point) for constraint in self.constraints)
