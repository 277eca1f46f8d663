"""How the independent variable advances."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
from sympy import Expr, S

from ivs_core.algebra.derivation import derivative_along
from ivs_core.calculus.generators import Symmetry
from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula, write_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes


@attrs.frozen
class Mesh:
    """Free, or held to steps of h·`density`. A uniform mesh has no density.

    A `centred` one holds the mean of a stencil's edges at h, where the others hold its first.
    """

    free: bool = False
    density: Expr | None = None
    centred: bool = False

    @property
    def adaptive(self) -> bool:
        return self.density is not None

    def density_at(self, jets: JetSpace, point: Sequence[Expr]) -> Expr:
        if self.density is None:
            return S.One
        return self.density.xreplace(dict(zip(jets.coordinates, point, strict=True)))

    def __str__(self) -> str:
        if self.density is not None:
            return write_formula(self.density)
        return "free" if self.free else "centred" if self.centred else "uniform"


def read_mesh(mesh: object, jets: JetSpace, parameters: Iterable[str]) -> Mesh | None:
    """None leaves the choice to the discretization."""
    if mesh is None:
        return None
    if isinstance(mesh, str) and mesh in ("free", "uniform", "centred"):
        return Mesh(free=mesh == "free", centred=mesh == "centred")
    try:
        density = read_formula(mesh, parameters, jets=jets, what="the mesh")
    except InputError as error:
        raise InputError(f'{error}\nA mesh is "centred", "uniform", "free" or a formula.') from None
    if jets.order_of(density):
        raise InputError(
            f"The mesh holds a derivative. Write it in {', '.join(jets.names)} and the parameters."
        )
    if density.is_number and not density > 0:
        raise InputError(f"The mesh formula must be positive, but it is {density}.")
    return Mesh(density=density)


def require_invariant_mesh(mesh: Mesh, jets: JetSpace, symmetries: Iterable[Symmetry]) -> None:
    """Refuse a density g for which dx/g is not invariant."""
    if mesh.density is None:
        return
    for symmetry in symmetries:
        field = dict(zip(jets.coordinates, symmetry.generator, strict=True))
        stretch = jets.total_derivative(symmetry.generator[0])
        if not vanishes(derivative_along(mesh.density, field) - mesh.density * stretch):
            raise InputError(
                f"The mesh {mesh} breaks the symmetry {symmetry.name!r}, whose quantity would "
                f"drift. Use a formula g for which d{jets.independent}/g is invariant, or give "
                "derive a smaller group: a list of some of L.symmetries(), or [] for none."
            )
