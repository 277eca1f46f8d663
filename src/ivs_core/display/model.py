"""What forces, switches and a linear Lagrangian add to the equations that are printed."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import Lagrangian, is_forced, total_forces
from ivs_core.continuous.linear import is_linear, one_form
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.switches import Watched
from ivs_core.display.layout import Note, Row, Section
from ivs_core.display.terms import terms_of

_FORCES = (
    "Each equation above also gets the virtual work of these forces. That is the Gauss sum, over "
    "the step's stages, of the force times the derivative of the stage's point by the variable "
    "that is varied."
)
_JUMPS = (
    "The step's curve has a small jump before it and one after it, which add their action to the "
    "Lagrangian above. They make the step end with these momenta, by coordinate:"
)


def model_sections(discretization: Discretization) -> list[Section]:
    lagrangian, sections = discretization.rule.lagrangian, []
    if lagrangian is not None and is_forced(lagrangian):
        sections.append(_by_variable("Forces", _FORCES, lagrangian, total_forces(lagrangian)))
    if lagrangian is not None and is_linear(lagrangian):
        sections.append(_by_variable("Projection", _JUMPS, lagrangian, one_form(lagrangian)))
    if notes := [_note(each) for each in discretization.switches]:
        sections.append(Section("Switches", notes))
    return sections


def _by_variable(
    heading: str, text: str, lagrangian: Lagrangian, formulas: Sequence[Expr]
) -> Section:
    pairs = zip(lagrangian.jets.derivatives(0), formulas, strict=True)
    rows = [Row(None, terms_of(formula), u) for u, formula in pairs if formula != 0]
    return Section(heading, [Note([text]), *rows])


def _note(watched: Watched) -> Note:
    argument, table = watched.switch.argument, watched.switch.table
    if table is None:
        return Note(["A step is divided where", argument, "passes 0."])
    ends = f"must stay from {table.knots[0]:g} to {table.knots[-1]:g}"
    if table.pieces == 1:
        return Note([argument, f"{ends}, which is the range of", Symbol(table.name), "."])
    return Note(
        [argument, f"{ends}, and a step is divided at each knot of", Symbol(table.name), "."]
    )
