"""A definition of format 1 has its text alone, so its scheme is derived once more."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import attrs
import sympy

from ivs_core.algebra.decimals import exact_values
from ivs_core.calculus.generators import Symmetry, read_components
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.difference_equations import STEP, DifferenceEquations
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.choice import checked, discretize, in_generated_frame
from ivs_core.discrete.discretizers.stencils import Discretizer, Request
from ivs_core.discrete.framing import settled_all
from ivs_core.discrete.lagrangian import StencilLagrangian, jets_of
from ivs_core.discrete.meshes.choice import read_mesh
from ivs_core.discrete.rules.choice import HIGHEST_ORDER
from ivs_core.errors import InputError, IVSError
from ivs_core.formulas.formula import read_formula
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.symbolic import SymbolicAction
from ivs_core.integrators.integrator import Definition
from ivs_core.storage.definition.text import restored_formula
from ivs_core.storage.definition.writer import (
    action_definition,
    difference_definition,
    variational_definition,
)

FindGroup = Callable[[str], LieGroupAction]


def with_derived(stored: Definition, find_group: FindGroup) -> Definition:
    if stored["kind"] == "difference":
        return _difference(stored, find_group)
    independent, *dependent = stored["coordinates"]
    parts = (stored["lagrangian"], independent, dependent, stored["parameters"])
    given = (
        StencilLagrangian(*parts)
        if stored["kind"] == "stencil"
        else Lagrangian(*parts, stored["constraints"])
    )
    jets, order = jets_of(given), range(2, HIGHEST_ORDER + 1, 2)[stored["order"] // 2 - 1]
    listed = tuple(
        Symmetry(name, read_components(generator, jets, given.parameters))
        for name, generator in stored["symmetries"]
    )
    group = listed if stored["action"] is None else _group(stored, find_group)
    request = Request(
        given, group, order, read_mesh(stored["mesh"], jets, given.parameters), stored["frames"]
    )
    discretization = _as_detected(request, listed) if stored["detected"] else discretize(request)
    derived = variational_definition(request, discretization)
    for key in ("symmetries", "frames", "section"):
        if derived[key] != stored[key]:
            raise InputError(f"its {key} came out as {str(derived[key])[:200]}.")
    return {**stored, "closed": derived["closed"], "derived": derived["derived"]}


def _as_detected(request: Request, listed: Sequence[Symmetry]) -> Discretization:
    """It keeps the listed symmetries and no others, although more may be found now."""
    discretizer = Discretizer.of(request)
    lagrangian = discretizer.rule.lagrangian
    found = () if lagrangian is None else tuple(lagrangian.symmetries())
    values = exact_values(request.lagrangian.parameters)

    def in_full(symmetry: Symmetry) -> Symmetry:
        """With its B, and with any parameter whose value stands in its stored generator."""
        field = sympy.Tuple(*symmetry.generator).xreplace(values)
        alike = (
            s
            for s in found
            if s.name == symmetry.name and sympy.Tuple(*s.generator).xreplace(values) == field
        )
        return next(alike, None) or checked(lagrangian, symmetry)

    kept = tuple(map(in_full, listed))
    return attrs.evolve(in_generated_frame(discretizer, kept), integrals=found)


def _group(stored: Definition, find_group: FindGroup) -> LieGroupAction:
    """A group that `find_group` lacks comes from its formulas."""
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


def _difference(stored: Definition, find_group: FindGroup) -> Definition:
    names, spacing, source = stored["coordinates"], stored["spacing"], stored["conserved_from"]
    symbols = [*stored["parameters"], STEP.name]
    equations = settled_all(
        [restored_formula(each, symbols, names) for each in stored["equations"]]
    )
    spacing = spacing and read_formula(spacing, symbols, stencil=names)
    given = DifferenceEquations.of(names, equations, spacing, stored["parameters"], None)
    derived = difference_definition(given, equations, spacing, None)["derived"]
    return {
        **stored,
        "derived": derived,
        "conserved_from": source and with_derived(source, find_group),
    }
