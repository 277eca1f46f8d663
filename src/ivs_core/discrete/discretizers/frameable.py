"""Whether a moving frame sees the same forces and switches as one at rest."""

from __future__ import annotations

from collections.abc import Sequence

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian, is_forced
from ivs_core.continuous.switches import rate_along, switches_of
from ivs_core.continuous.work import has_invariant_forces
from ivs_core.errors import InputError
from ivs_core.formulas.formula import write_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes_always

MOST_IN_A_FRAME = 300  # dependent variables


def require_few_variables(jets: JetSpace) -> None:
    """A frame ties each variable to all others, so its memory grows like their number squared."""
    if len(jets.dependent) > MOST_IN_A_FRAME:
        raise InputError(
            f"This group needs a moving frame, which takes {MOST_IN_A_FRAME} dependent variables "
            f"at most, and there are {len(jets.dependent):,}. Give no group: translations, "
            "rotations and boosts need no frame."
        )


def require_alike_in_frame(lagrangian: Lagrangian, symmetries: Sequence[Symmetry]) -> None:
    """A step evaluates the forces and the switches on the curve that the frame has moved."""
    for symmetry in symmetries:
        for switch in switches_of(lagrangian):
            if not vanishes_always(rate_along(symmetry.generator, switch, lagrangian.jets)):
                raise InputError(
                    f"The argument {write_formula(switch.argument)} of a kink or a measured "
                    f"function is not invariant under {symmetry.name!r}, so a moving frame would "
                    "move its switch. Write it as an invariant, or leave that symmetry out."
                )
        if is_forced(lagrangian) and not has_invariant_forces(lagrangian, symmetry):
            raise InputError(
                f"The forces are not invariant under {symmetry.name!r}, so a moving frame would "
                "change them. Leave that symmetry out."
            )
