"""Writes a definition: what was asked for, as text, and what was `derived` from it.

Saved runs hold these keys, so a key keeps its name and its meaning.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.difference_equations import DifferenceEquations
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.formulas.formula import write_formula
from ivs_core.formulas.indexed import point_symbols
from ivs_core.groups.action import CrossSection, LieGroupAction
from ivs_core.groups.infinitesimal import expressions
from ivs_core.integrators.integrator import Definition, Integrator
from ivs_core.storage.definition.comparison import MODEL_KEYS
from ivs_core.storage.definition.derived import derived_of
from ivs_core.storage.definition.text import stored_formula
from ivs_core.storage.definition.trees import packed


def variational_definition(request: Request, discretization: Discretization) -> Definition:
    given, group, frame = request.lagrangian, request.group, discretization.framing.frame
    names, rule = [*discretization.jets.names, *discretization.parameters], discretization.rule
    definition: dict[str, Any] = {
        "kind": "variational" if isinstance(given, Lagrangian) else "stencil",
        "coordinates": list(discretization.jets.names),
        "parameters": dict(discretization.parameters),
        "lagrangian": write_formula(given.expression, names),
        "constraints": _texts(given.constraints, names) if isinstance(given, Lagrangian) else [],
        # A frame may raise collocation's order above the one asked for.
        "order": rule.order if isinstance(rule, Collocation) else request.order,
        "mesh": str(discretization.mesh),
    }
    if isinstance(given, Lagrangian):
        definition |= _model(given, names)
    # A group with no name and the same formulas is the same group, so it has no such key.
    if isinstance(name := getattr(group, "name", None), str):
        definition["group"] = name
    return definition | {
        "symmetries": [[s.name, _texts(s.generator, names)] for s in discretization.symmetries],
        "detected": group is None,
        "action": action_definition(group) if isinstance(group, LieGroupAction) else None,
        "pinned": {
            name: discretization.parameters[name] for name in discretization.fixed_parameters
        },
        "frames": None if frame is None else "mixed" if discretization.framing.mixed else "single",
        "section": None if frame is None else _section(frame.group, frame.section)["equations"],
        "closed": None if frame is None else frame.closed,
        "chosen": _chosen(request),
        "derived": derived_of(discretization),
    }


def _model(lagrangian: Lagrangian, names: Sequence[str]) -> dict[str, Any]:
    """Only the keys that the Lagrangian has a use for."""
    parts = {
        "forces": {name: write_formula(force, names) for name, force in lagrangian.forces.items()},
        "dissipation": lagrangian.dissipation != 0 and write_formula(lagrangian.dissipation, names),
        "functions": {name: table.digest for name, table in lagrangian.functions.items()},
    }
    return {key: parts[key] for key in MODEL_KEYS if parts[key]}


def _chosen(request: Request) -> list[str]:
    """The keys whose values were `derive`'s own choice."""
    left_open = [key for key in ("mesh", "frames") if getattr(request, key) is None]
    found = ["symmetries", "pinned", "frames"] if request.group is None else []
    return sorted({"section", "closed", *left_open, *found})


def difference_definition(
    given: DifferenceEquations,
    equations: Sequence[Expr],
    spacing: Expr | None,
    source: Integrator | None,
) -> Definition:
    """`equations` and `spacing` are as the user wrote them, and `source` is `conserved_from`."""
    names = [*given.stencil.names, *given.parameters]
    # A group's name is left out here, and its formulas tell it.
    nested = source and {key: value for key, value in source.definition.items() if key != "group"}
    return {
        "kind": "difference",
        "coordinates": list(given.stencil.names),
        "parameters": dict(given.parameters),
        "equations": [stored_formula(equation, names) for equation in equations],
        "spacing": None if spacing is None else write_formula(spacing, names),
        "conserved_from": nested,
        "derived": packed(
            {
                "edges": given.stencil.edge_count,
                "equations": given.equations,
                "spacing": given.spacing,
            }
        ),
    }


def action_definition(group: LieGroupAction) -> Definition:
    """What the group declares, under the keywords of `SymbolicAction`."""
    names = [*group.coordinates, *group.parameters]
    point, element = tuple(map(Symbol, group.coordinates)), tuple(map(Symbol, group.parameters))
    zeta, fields = group.zeta(element, point), group.generators(point)
    declared = group.cross_section()
    section = {} if declared is None else _section(group, declared)
    return {
        "coordinates": list(group.coordinates),
        # Pairs, since the order matters and a comparison of dicts would not see it.
        "parameters": [[name, float(value)] for name, value in group.parameters.items()],
        "action": _texts(group.act(element, point), names),
        "section": section.get("equations"),
        "frame": section.get("frame"),
        "mixed": declared is not None and bool(declared.mixed),
        "zeta": None if zeta is None else _texts([zeta], names)[0],
        "generators": fields and [[name, _texts(field, names)] for name, field in fields.items()],
    }


def _section(group: LieGroupAction, section: CrossSection) -> Definition:
    points = [point_symbols(group.coordinates, j) for j in range(section.width)]
    frame = section.frame(points)
    return {
        "equations": _texts(section.equations(points), group.coordinates),
        "frame": None if frame is None else _texts(frame, group.coordinates),
    }


def _texts(formulas: Iterable[Expr], names: Iterable[str]) -> list[str]:
    return [write_formula(formula, names) for formula in expressions(formulas)]
