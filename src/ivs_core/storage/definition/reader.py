"""From a stored definition back to a scheme. Its text goes through the formula parser only."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ivs_core.calculus.generators import Symmetry, read_components
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.lagrangian import StencilLagrangian
from ivs_core.errors import InputError, IVSError
from ivs_core.formulas.formula import read_jets
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.symbolic import SymbolicAction
from ivs_core.schemes.derive import derive
from ivs_core.schemes.difference import DifferenceScheme
from ivs_core.schemes.stepped import SteppedScheme
from ivs_core.schemes.variational import VariationalScheme
from ivs_core.storage.definition.formulas import restored_formula
from ivs_core.storage.definition.writer import action_definition

Stored = Mapping[str, Any]
FindGroup = Callable[[str], LieGroupAction]


def rebuilt_scheme(definition: Stored, find_group: FindGroup) -> SteppedScheme:
    """The scheme of a definition. A group that `find_group` lacks comes from its formulas."""
    try:
        if definition["kind"] == "difference":
            return _difference(definition, find_group)
        return _variational(definition, find_group)
    except InputError as error:
        raise InputError(f"The saved scheme cannot be derived again: {error}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError("The saved scheme's definition is damaged or incomplete.") from error


def _variational(stored: Stored, find_group: FindGroup) -> VariationalScheme:
    independent, *dependent = stored["coordinates"]
    parts = (stored["lagrangian"], independent, dependent, stored["parameters"])
    return derive(
        StencilLagrangian(*parts)
        if stored["kind"] == "stencil"
        else Lagrangian(*parts, stored["constraints"]),
        _symmetries(stored) if stored["action"] is None else _group(stored, find_group),
        order=stored["order"],
        mesh=stored["mesh"],
        frames=stored["frames"],
    )


def _symmetries(stored: Stored) -> list[Symmetry] | None:
    if stored["detected"]:
        return None
    jets = read_jets(stored["coordinates"][0], stored["coordinates"][1:])
    return [
        Symmetry(name, read_components(generator, jets, stored["parameters"]))
        for name, generator in stored["symmetries"]
    ]


def _group(stored: Stored, find_group: FindGroup) -> LieGroupAction:
    action = stored["action"]
    if "group" in stored:
        with suppress(IVSError):
            if action_definition(group := find_group(stored["group"])) == action:
                return group
    return SymbolicAction(
        action["coordinates"],
        dict(action["parameters"]),
        action["action"],
        action["section"],
        frame=action["frame"],
        zeta=action["zeta"],
        generators=action["generators"] and dict(action["generators"]),
        mixed=action["mixed"],
    )


def _difference(stored: Stored, find_group: FindGroup) -> DifferenceScheme:
    coordinates, spacing = stored["coordinates"], stored["spacing"]
    names, lender = (
        [*stored["parameters"], *["h"] * (spacing is not None)],
        stored["conserved_from"],
    )
    return DifferenceScheme(
        [restored_formula(equation, names, coordinates) for equation in stored["equations"]],
        coordinates[0],
        coordinates[1:],
        stored["parameters"],
        spacing=spacing,
        conserved_from=None if lender is None else _variational(lender, find_group),
    )
