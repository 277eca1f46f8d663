"""What shorter steps do for a stretch that is rough, or on which a step fails."""

from __future__ import annotations

import attrs

from ivs_core.errors import InputError
from ivs_core.integrators.multistep import Multistep
from ivs_core.runs.resolution.reruns import Rerun, Stretch

# A step that is this many gates rough, on the scale of the motion around it, is unresolved.
UNRESOLVED = 5.0

_PARTS = (2, 4, 16, 64, 256, 1024, 4096)
_TELLS_INSTABILITY = 16
_MOST_STEPS = 2**17


@attrs.frozen
class Refinement:
    """`parts` of a step resolve the stretch, or else are the most that were tried.

    An `unstable` scheme fails after about as many steps however short they are, and so sooner.
    """

    parts: int
    resolves: bool
    unstable: bool = False


def budget(stretch: Stretch) -> int:
    """The most steps of one rerun: as many as take some hundredths of a second, or as the run."""
    allowed = max(stretch.integrator.stepper.iterations_at_once, 2 * stretch.run["steps"], 1024)
    return min(allowed, _MOST_STEPS)


def refine(stretch: Stretch, steps: int, coarse: Rerun, *, mesh_held: bool = False) -> Refinement:
    """The fewest parts that take these steps smoothly. `coarse` is their rerun in one part."""
    # A narrow feature that was barely touched looks rougher, not smoother, on a closer look.
    allowed = min(max(coarse.roughness() / 2, 1.0), UNRESOLVED)
    tried = _PARTS[0]
    for parts in _PARTS:
        if parts > _PARTS[0] and parts * steps > budget(stretch):
            break
        try:
            fine = stretch.rerun(steps, parts, mesh_held=mesh_held)
        except InputError:
            break
        tried = parts
        if not (fine.failed or fine.is_sharp) and fine.roughness() <= allowed:
            return Refinement(parts, True)
        if (
            parts == _TELLS_INSTABILITY
            and isinstance(stretch.integrator, Multistep)
            and fine.failed
        ):
            reached = fine.space["steps"] / parts
            if reached < coarse.space["steps"] / 3:
                return Refinement(parts, False, unstable=True)
    return Refinement(tried, False)
