"""What to tell the user of a step that failed."""

from __future__ import annotations

from ivs_core.stepping.machine import Machine
from ivs_core.stepping.newton import FIRST_GUARD, NO_CONVERGENCE, NOT_FINITE, SINGULAR

_CAUSES = {
    NOT_FINITE: "the step leaves the domain of the Lagrangian or of the moving frame",
    SINGULAR: "the step's equations are singular here",
    NO_CONVERGENCE: "Newton's method found no root near the last step",
}
_HELD_MESH = "The motion may be singular there, or too fast for the step: try a smaller h or an adaptive mesh."
_FREE_MESH = (
    "The motion or the mesh may be singular there. A free mesh can lose its root, most often at "
    'an inflection or a turning point: try mesh="uniform".'
)


def explain(machine: Machine, status: int) -> str:
    cause = _CAUSES.get(status) or machine.guard_meanings[status - FIRST_GUARD]
    return f"{cause}. {_FREE_MESH if machine.mesh_is_free else _HELD_MESH}"
