"""Steps of h·g for a formula g: Sundman's transformation dx = g dτ, with equal steps in τ."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import attrs
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariance import degree_along
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.stencil import halfway
from ivs_core.errors import InputError
from ivs_core.formulas.formula import write_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes


@attrs.frozen
class Adaptive(Mesh):
    name = "adaptive"
    varies_x = True
    formula: Expr

    def __str__(self) -> str:
        return write_formula(self.formula)

    def density(self, framing: Framing) -> Expr:
        return self.density_at(framing.stencil.names, halfway(framing.origin, framing.edges[0]))

    def density_at(self, names: Sequence[str], point: Sequence[Expr]) -> Expr:
        return self.formula.xreplace(dict(zip(map(Symbol, names), point, strict=True)))

    def needs_no_frame(self, symmetry: Symmetry, jets: JetSpace) -> bool:
        return degree_along(symmetry.generator[0], jets, 1, math.inf) <= 1

    def require_invariant(self, jets: JetSpace, symmetries: Iterable[Symmetry]) -> None:
        for symmetry in symmetries:
            field = dict(zip(jets.coordinates, symmetry.generator, strict=True))
            stretch = jets.total_derivative(symmetry.generator[0])
            if not vanishes(derivative_along(self.formula, field) - self.formula * stretch):
                raise InputError(
                    f"The mesh {self} breaks the symmetry {symmetry.name!r}, whose quantity would "
                    f"drift. Use a formula g for which d{jets.independent}/g is invariant, or give "
                    "derive a smaller group: a list of some of L.symmetries(), or [] for none."
                )
