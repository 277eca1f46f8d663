"""What to tell the user of a step that failed, or that should not be trusted."""

from __future__ import annotations

import warnings

from ivs_core.errors import IVSWarning
from ivs_core.native.workspace import Workspace
from ivs_core.stepping.job import is_trial
from ivs_core.stepping.machine import Machine
from ivs_core.stepping.newton import FIRST_GUARD, NO_CONVERGENCE, NOT_FINITE, SINGULAR
from ivs_core.stepping.stepper import LARGEST_ENERGY_DEFECT, STEPS_TO_GAIN_ENERGY

_CAUSES = {
    NOT_FINITE: "the step leaves the domain of the Lagrangian or the frame, or a term overflows",
    SINGULAR: "the step's equations are singular here",
    NO_CONVERGENCE: "Newton's method found no root near the last step",
}
_HELD_MESH = "The motion may be singular there, or too fast for the step: try a smaller h."
_FREE_MESH = (
    "The motion or the mesh may be singular there. A free mesh can lose its root, most often at "
    'an inflection or a turning point: try mesh="uniform".'
)


def explain(machine: Machine, status: int) -> str:
    cause = _CAUSES.get(status) or machine.guard_meanings[status - FIRST_GUARD]
    return f"{cause}. {_FREE_MESH if machine.mesh_is_free else _HELD_MESH}"


def note_on_kept(count: int) -> str:
    """The sentence that ends the message of a failed step."""
    return f" The points so far ({count}) are kept."


def warn_if_unresolved(space: Workspace, independent: str) -> None:
    """A step over a collision or a fast swing has a root all the same. The energy tells on it."""
    defect, energy = space["largest_defect"], space["largest_energy"]
    if (
        not is_trial()
        and defect > LARGEST_ENERGY_DEFECT * energy > 0
        and space["steps"] > STEPS_TO_GAIN_ENERGY
    ):
        warnings.warn(
            f"The steps do not resolve the motion near {independent} = "
            f"{space['largest_defect_at']:.6g}: a step's energy is far from the true one, and the "
            "points from there on may be wrong. Use a smaller h or an adaptive mesh, and look for "
            "a collision or a blow-up.",
            IVSWarning,
            stacklevel=6,
        )


def warn_of_lost_frame() -> None:
    if not is_trial():
        warnings.warn(
            "The start lies outside the chart of the moving frame, so this run uses none. It "
            "conserves exactly only what `conserved` lists.",
            IVSWarning,
            stacklevel=4,
        )
