"""A scheme for a group that has no frame on the stencil, and needs none.

The discrete Lagrangian may be invariant as it stands, or in the frame of the subgroup that leaves
the steps alone. There is then no invariant length to hold. So the mesh is free, unless the discrete
Lagrangian is exact: that is indifferent to the mesh, whose multiplier stays 0.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs
import sympy

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.exactness import is_exact, is_invariant
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.discrete.meshes.free import Free
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.rule import Rule
from ivs_core.errors import InputError
from ivs_core.frames.normalization import StencilTooShort

_HIGHEST_TRIAL_ORDER = 4  # Beyond it, a defect could hide in the round-off of the trial steps.

Keeping = Callable[[Rule, tuple[Symmetry, ...]], Discretization]


def without_whole_frame(
    rule: Rule,
    mesh: Mesh | None,
    symmetries: tuple[Symmetry, ...],
    keeping: Keeping,
    refusal: StencilTooShort,
) -> Discretization:
    """`mesh` is the one asked for, and `keeping` makes a rule keep a subgroup."""
    steady = tuple(each for each in symmetries if leaves_steps_alone(each, rule.jets))
    # On more points than two, no rule of ours is invariant by itself.
    if steady == symmetries or (rule.stencil.edge_count > 1 and not rule.is_users_own):
        raise refusal
    try:
        found = keeping(rule, steady)
        trials = [found]
        if rule.order > _HIGHEST_TRIAL_ORDER:
            trials.append(keeping(rule.of(rule.lagrangian, _HIGHEST_TRIAL_ORDER), steady))
        _require_kept(symmetries, steady, trials)
    except InputError as error:
        raise StencilTooShort(f"{refusal} {error}") from None
    found = attrs.evolve(found, symmetries=symmetries)
    if not found.turns_x and all(map(is_exact, trials)):
        if not isinstance(mesh, Free):
            return found
        raise InputError(
            "The discrete Lagrangian is exact for steps of any size, so it sets no step on a free "
            "mesh. Leave out `mesh`."
        )
    if isinstance(mesh, Free) or (mesh is None and rule.is_users_own):
        return _on_free_mesh(found)
    raise StencilTooShort(
        f"{refusal} The discrete Lagrangian is invariant without that frame, but the group then "
        'has no length by which to measure the step h. Use mesh="free".'
    )


def _require_kept(
    symmetries: Sequence[Symmetry], steady: Sequence[Symmetry], trials: Sequence[Discretization]
) -> None:
    rest = [each for each in symmetries if each not in steady]
    if lost := [s.name for s in rest if not all(is_invariant(trial, s) for trial in trials)]:
        names = ", ".join(repr(each.name) for each in steady)
        raise InputError(
            f"The discrete Lagrangian{f' that keeps {names}' * bool(steady)} does not keep "
            f"{', '.join(map(repr, lost))}: it changes by more than its boundary terms."
        )


def _on_free_mesh(discretization: Discretization) -> Discretization:
    """Where Δx may pass through zero and no frame helps, something else measures the steps."""
    rule, stencil, framing = discretization.rule, discretization.stencil, discretization.framing
    if not discretization.turns_x:
        return attrs.evolve(discretization, mesh=Free())
    if rule.formula is not None and rule.lagrangian is not None:
        # A root is singular where it vanishes, so it is a length wherever the scheme is defined.
        value = rule.formula.as_independent(*stencil.symbols, as_Add=False)[1]
        if value.is_Pow and not value.exp.is_Integer:
            framing = attrs.evolve(framing, lag=0)
            return attrs.evolve(discretization, mesh=Free(value), framing=framing)
    return attrs.evolve(discretization, mesh=Free(sympy.sqrt(sum(d**2 for d in stencil.edges[0]))))
