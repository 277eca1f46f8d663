"""The description of a scheme whose formulas are too long to print."""

from __future__ import annotations

from ivs_core.discrete.discretization import Discretization
from ivs_core.display.layout import Note, Section
from ivs_core.errors import listed

MOST_WRITTEN_OUT = 50  # dependent variables


def outline(discretization: Discretization) -> list[Section]:
    rule, names = discretization.rule, discretization.jets.dependent
    frame = "with no" if discretization.framing.frame is None else "in a"
    kept = ", ".join(each.name for each in discretization.symmetries)
    notes = {
        "Discrete Lagrangian": (
            f"The {rule.name} rule of order {rule.order}, {frame} moving frame, on the mesh "
            f"{discretization.mesh}, for the variables {listed(names)}."
        ),
        "Equations": (
            "Written out, they are too long to read. A smaller system of the same kind shows "
            "their form."
        ),
        "Conserved quantities": kept or "None: the scheme keeps no symmetry.",
    }
    return [Section(heading, [Note([text])]) for heading, text in notes.items()]
