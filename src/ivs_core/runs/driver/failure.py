"""What to tell the user of a step that failed, or that should not be trusted.

Advice is tried out before it is given.
"""

from __future__ import annotations

import math

import numpy as np

from ivs_core.integrators.integrator import Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.runs.resolution.refinement import Refinement, refine
from ivs_core.runs.resolution.reruns import Anchor, Stretch
from ivs_core.runs.resolution.review import Finding
from ivs_core.solver.choice.estimate import NEAR_ROUNDOFF
from ivs_core.solver.screen import ANCHOR_EVERY, FIRST

_VERTICAL = (
    " If the curve only turns vertical, give derive a group that turns the x axis, or "
    "list(L.symmetries()), and end the run at a `length`."
)
_STEPS_PAST_A_FAILURE = 3


def note_on_kept(count: int) -> str:
    """The sentence that ends the message of a failed step."""
    return f" The points so far ({count}) are kept."


def past_tolerance(tol: float) -> str:
    return (
        f"tol = {tol:g} may not hold: the run has been resumed past the end that h was chosen for. "
        "To have it checked, solve from the start to the new end."
    )


def unresolved(integrator: Integrator, run: Workspace, finding: Finding) -> str:
    name = integrator.coordinates[0]
    where = f"near {name} = {_place(finding.x, run)} (step {finding.step})"
    if finding.refinement.unstable:
        return f"The points from {where} on are not to be trusted. {_instability(integrator)}"
    effect = (
        f"differs from this one by {100 * finding.departure:.2g}% of the motion's extent at"
        if finding.departure < 1
        else "differs from this one by more than the motion's extent at"
        if finding.departure < math.inf
        else "does not get as far as"
    )
    return (
        f"The steps do not resolve the motion {where}. A run with shorter steps {effect} {name} = "
        f"{_place(finding.seen_at, run)}. {_remedy(integrator, run, finding.refinement)}"
    )


def lost_energy(integrator: Integrator, run: Workspace) -> str:
    name, step = integrator.coordinates[0], run["energy_lost_in"]
    if integrator.chooses_steps:
        cause = (
            "Use a smaller tol. If that does not help, round-off is the cause"
            if run["tol"] > NEAR_ROUNDOFF
            else "Round-off is the likely cause"
        )
        return (
            f"By {name} = {run['energy_lost_at']:.10g} (step {step}), the energy is off by more "
            f"than {run['energy_limit']:.0e} of its terms. {cause}, as in a very close pass. Put "
            "the origin where the bodies meet, which loses fewer digits."
        )
    return (
        f"The steps do not resolve the motion near {name} = "
        f"{_place(run['energy_lost_at'], run)} (step {step}): the adaptive mesh "
        "magnifies the error in the energy there, until it changes the motion. A close pass needs "
        "a smaller h or a higher order. No step resolves a collision: end the run before it."
    )


def is_at_failure(run: Workspace, finding: Finding) -> bool:
    """Whether the unresolved step is part of the approach to the one that failed."""
    return finding.step > _anchor_before_failure(run).step


@np.errstate(all="ignore")
def advice_on_failure(integrator: Integrator, run: Workspace) -> str:
    """What helps the run past the step at which it stands."""
    if integrator.chooses_steps:
        return _at_singularity(integrator, run)
    stretch = Stretch(integrator, run, _anchor_before_failure(run))
    steps = run["steps"] - stretch.anchor.step + _STEPS_PAST_A_FAILURE
    coarse = stretch.rerun(steps)
    if integrator.can_hold_mesh:
        held = stretch.rerun(steps, mesh_held=True)
        if refine(stretch, steps, held, mesh_held=True).resolves:
            return (
                "On a free mesh a step can have no solution, most often at an inflection or a "
                'turning point. Use mesh="uniform", which gets past this place'
                + (" with a smaller h." if held.failed else ".")
            )
    refinement = refine(stretch, steps, coarse)
    return _instability(integrator) if refinement.unstable else _remedy(integrator, run, refinement)


def _at_singularity(integrator: Integrator, run: Workspace) -> str:
    """Steps of every length down to round-off have been tried."""
    where = f"{integrator.coordinates[0]} = {run['state'][0]:.12g}"
    if integrator.is_framed:
        return (
            f"No step gets past {where}, so the motion or its moving frame is singular there. End "
            "the run sooner. If the motion itself is regular, give the group another "
            "cross-section, or use group=[]."
        )
    return (
        f"No step gets past {where}, so the motion is singular there, as at a collision or a "
        "blow-up. End the run sooner, with `until` or a terminal event."
    ) + _VERTICAL * integrator.could_turn


def _place(x: float, run: Workspace) -> str:
    """With digits enough to tell one step from the next."""
    digits = math.log10(abs(x / run["h"]) + 1) + 2
    return f"{x:.{int(min(max(digits, 6), 15))}g}"


def _anchor_before_failure(run: Workspace) -> Anchor:
    if not run["screened"]:
        return Anchor(run["state"], run["previous"], run["steps"])
    # The last steps may be spoilt already, and shorter ones could not mend that.
    first = Anchor.read(run, "suspects", FIRST)
    is_recent = run["ranks"][FIRST] and run["steps"] - first.step < 16 * ANCHOR_EVERY
    return first if is_recent else Anchor.read(run, "anchors", 0)


def _remedy(integrator: Integrator, run: Workspace, refinement: Refinement) -> str:
    h = abs(run["h"]) / refinement.parts
    if refinement.resolves:
        return f"Use a smaller h: {h:.2g} gets past this place."
    no_better = f"Steps of h = {h:.2g} do no better, so within a few steps the motion"
    if integrator.has_growing_mode:
        return f"Steps of h = {h:.2g} do no better. {_instability(integrator)}"
    if integrator.is_framed:
        return (
            f"{no_better} or its moving frame is singular, or nearly so. End the run sooner. If "
            "the motion itself is regular, give the group another cross-section, or use "
            "derive(L, [])."
        )
    return (
        f"{no_better} is singular or nearly so, as at a collision or a blow-up. End the run "
        "sooner. If it is only a very close pass, use an adaptive mesh, as ivs.solve does."
    ) + _VERTICAL * integrator.could_turn


def _instability(integrator: Integrator) -> str:
    if not integrator.has_growing_mode:
        return (
            "The scheme is unstable here: with shorter steps it fails sooner. Use another "
            "scheme, or a larger h if this one is so small that round-off takes over."
        )
    return (
        "The mesh is unstable under this group: an error in the spacing of the points grows with "
        "every step, so shorter steps fail sooner. Leave out `mesh`, and derive chooses a stable "
        "one."
    )
