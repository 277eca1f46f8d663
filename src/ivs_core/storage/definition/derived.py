"""What was derived for a scheme, as data, and back. Nothing is searched for on the way back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
from sympy import Expr

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian, is_forced
from ivs_core.discrete.difference_equations import DifferenceEquations
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.adaptive import Adaptive
from ivs_core.discrete.meshes.choice import MESHES
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.choice import HIGHEST_ORDER, RULES
from ivs_core.discrete.rules.rule import Rule
from ivs_core.discrete.stencil import WIDEST, Stencil
from ivs_core.formulas.formula import read_jets, read_parameters
from ivs_core.formulas.jets import JetSpace
from ivs_core.frames.stored import frame_as_formulas, frame_from_formulas
from ivs_core.integrators.integrator import Definition
from ivs_core.storage.definition.trees import packed, unpacked, without_text

_INVARIANTS = ("origin", "edges", "zeta", "element", "equations", "lag", "mixed")


def derived_of(discretization: Discretization) -> dict[str, Any]:
    rule, framing, mesh = discretization.rule, discretization.framing, discretization.mesh
    lagrangian = rule.lagrangian
    symmetries = {
        key: [[each.name, each.generator, each.boundary] for each in getattr(discretization, key)]
        for key in ("symmetries", "integrals", *["worked"] * bool(discretization.worked))
    }
    forces = {}
    if lagrangian is not None and is_forced(lagrangian):
        forces = {"forces": list(lagrangian.forces.items()), "dissipation": lagrangian.dissipation}
    return packed(
        {
            "lagrangian": lagrangian and [lagrangian.expression, *lagrangian.constraints],
            **forces,
            "edges": rule.stencil.edge_count,
            "rule": [rule.name, _formulas_in(rule)],
            "mesh": [mesh.name, _formulas_in(mesh)],
            **symmetries,
            "frame": framing.frame and frame_as_formulas(framing.frame),
            "invariants": {key: getattr(framing, key) for key in _INVARIANTS},
        }
    )


def _formulas_in(value: Rule | Mesh) -> dict[str, Expr]:
    return {k: v for k, v in attrs.asdict(value, recurse=False).items() if isinstance(v, Expr)}


def stored_discretization(definition: Definition) -> Discretization:
    derived, parameters = unpacked(definition["derived"]), read_parameters(definition["parameters"])
    jets, stencil = _stencil(definition, derived)
    lagrangian = None
    if derived["lagrangian"]:
        expression, *constraints = without_text(derived["lagrangian"])
        lagrangian = Lagrangian(
            expression,
            jets.independent,
            jets.dependent,
            parameters,
            constraints,
            forces=without_text(dict(derived.get("forces", ()))),
            dissipation=without_text(derived.get("dissipation")),
        )
    (rule, rule_formulas), (mesh, mesh_formulas) = derived["rule"], derived["mesh"]
    rules, meshes = {each.name: each for each in RULES}, MESHES | {Adaptive.name: Adaptive}
    order = range(2, HIGHEST_ORDER + 1, 2)[definition["order"] // 2 - 1]
    for key in ("action", "section", "stated", "stages") if derived["frame"] else ():
        without_text(derived["frame"][key])
    frame = derived["frame"] and frame_from_formulas(derived["frame"])
    symmetries, integrals, worked = (
        tuple(Symmetry(name, *map(without_text, formulas)) for name, *formulas in listed)
        for listed in (derived["symmetries"], derived["integrals"], derived.get("worked", ()))
    )
    return Discretization(
        rules[rule](jets, stencil, lagrangian, order, **without_text(rule_formulas)),
        Framing(stencil, frame, **without_text(derived["invariants"])),
        meshes[mesh](**without_text(mesh_formulas)),
        parameters,
        symmetries,
        tuple(definition["pinned"]),
        integrals,
        worked=worked,
    )


def stored_equations(definition: Definition, source: Discretization | None) -> DifferenceEquations:
    derived, parameters = unpacked(definition["derived"]), read_parameters(definition["parameters"])
    _, stencil = _stencil(definition, derived)
    equations, spacing = without_text((derived["equations"], derived["spacing"]))
    return DifferenceEquations(stencil, equations, spacing, parameters, source)


def _stencil(definition: Definition, derived: Mapping[str, Any]) -> tuple[JetSpace, Stencil]:
    jets = read_jets(definition["coordinates"][0], definition["coordinates"][1:])
    return jets, Stencil(jets.names, range(WIDEST)[derived["edges"]])
