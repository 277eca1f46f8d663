"""All that decides a scheme, in JSON's types: to save with a run, and to tell schemes apart.

Saved runs hold these keys, so a key keeps its name and its meaning.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.discretization import Discretization
from ivs_core.formulas.formula import write_formula
from ivs_core.formulas.indexed import point_symbols
from ivs_core.groups.action import CrossSection, LieGroupAction
from ivs_core.groups.infinitesimal import expressions
from ivs_core.schemes.recipe import Recipe
from ivs_core.storage.definition.formulas import stored_formula

if TYPE_CHECKING:
    from ivs_core.schemes.difference import DifferenceScheme

Definition = dict[str, Any]


def variational_definition(recipe: Recipe, plan: Discretization) -> Definition:
    given, group, frame = recipe.lagrangian, recipe.group, plan.framing.frame
    names = [*plan.jets.names, *plan.parameters]
    definition = {
        "kind": "variational" if isinstance(given, Lagrangian) else "stencil",
        "coordinates": list(plan.jets.names),
        "parameters": dict(plan.parameters),
        "lagrangian": write_formula(given.expression, names),
        "constraints": _texts(given.constraints, names) if isinstance(given, Lagrangian) else [],
        "order": recipe.order,
        "mesh": str(plan.mesh),
    }
    # A group with no name and the same formulas is the same group, so it has no such key.
    if isinstance(name := getattr(group, "name", None), str):
        definition["group"] = name
    return definition | {
        "symmetries": [[s.name, _texts(s.generator, names)] for s in plan.symmetries],
        "detected": group is None,
        "action": action_definition(group) if isinstance(group, LieGroupAction) else None,
        "pinned": {name: plan.parameters[name] for name in recipe.pinned},
        "frames": None if frame is None else "mixed" if plan.mixed else "single",
        "section": None if frame is None else _section(frame.group, frame.section)["equations"],
        "closed": None if frame is None else frame.closed,
    }


def difference_definition(scheme: DifferenceScheme) -> Definition:
    spacing, lender = scheme._spacing, scheme._lender
    names = [*scheme.coordinates, *scheme.parameters]
    # This part is compared whole, so it leaves the group to its formulas.
    lent = lender and {key: value for key, value in lender._definition().items() if key != "group"}
    return {
        "kind": "difference",
        "coordinates": list(scheme.coordinates),
        "parameters": dict(scheme.parameters),
        "equations": [stored_formula(equation, names) for equation in scheme.equations],
        "spacing": None if spacing is None else write_formula(spacing, names),
        "conserved_from": lent,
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
