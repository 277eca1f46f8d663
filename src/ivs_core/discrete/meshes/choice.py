"""The mesh that a user names."""

from __future__ import annotations

from collections.abc import Iterable

from ivs_core.discrete.meshes.adaptive import Adaptive
from ivs_core.discrete.meshes.automatic import Automatic
from ivs_core.discrete.meshes.centred import Centred
from ivs_core.discrete.meshes.free import Free
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.meshes.uniform import Uniform
from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula
from ivs_core.formulas.jets import JetSpace

MESHES: dict[str, type[Mesh]] = {mesh.name: mesh for mesh in (Automatic, Centred, Uniform, Free)}


def names_a_mesh(word: str, own_names: Iterable[str]) -> bool:
    """In the first release "auto" could only be a formula, so a problem's own name comes first."""
    return word in MESHES and not (word == Automatic.name and word in own_names)


def read_mesh(mesh: object, jets: JetSpace, parameters: Iterable[str]) -> Mesh | None:
    """None leaves the choice to the discretization."""
    if mesh is None or isinstance(mesh, Mesh):
        return mesh
    parameters = list(parameters)
    if isinstance(mesh, str) and names_a_mesh(mesh, [*parameters, *jets.names]):
        return MESHES[mesh]()
    try:
        density = read_formula(mesh, parameters, jets=jets, what="the mesh")
    except InputError as error:
        words = ", ".join(f'"{name}"' for name in MESHES)
        raise InputError(f"{error}\nA mesh is {words} or a formula.") from None
    if jets.order_of(density):
        raise InputError(
            f"The mesh holds a derivative. Write it in {', '.join(jets.names)} and the parameters."
        )
    if density.is_number and not density > 0:
        raise InputError(
            f"The mesh formula must be positive, but it is {density}. It multiplies the step: to "
            "go backward, give a negative h."
        )
    return Adaptive(density)
