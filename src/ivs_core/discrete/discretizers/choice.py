"""Which symmetries a scheme keeps."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial

import attrs
import sympy

from ivs_core.algebra.decimals import exact_values
from ivs_core.calculus.generators import Symmetry, read_symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.noether import classify
from ivs_core.continuous.work import does_work, with_respected_sums
from ivs_core.detection.search import MOST_VARIABLES, find_rigid_motions
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.driven import loses_digits
from ivs_core.discrete.discretizers.integrals import implies, reporting, with_energy, worth_keeping
from ivs_core.discrete.discretizers.jets import JetDiscretizer
from ivs_core.discrete.discretizers.stencils import Discretizer, Request, with_values
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.discrete.rules.choice import rule_for
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.discrete.rules.differences import Differences
from ivs_core.discrete.rules.rule import is_plain
from ivs_core.errors import InputError, listed, warn
from ivs_core.frames.normalization import StencilTooShort
from ivs_core.graph.numeric import symbols_in
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.from_generators import action_from_generators
from ivs_core.groups.infinitesimal import generators_of, symmetries_of
from ivs_core.groups.zeta import BoundaryHoldsDerivatives

_MOST_GENERATORS_IN_A_FRAME = 8

# Why a symmetry that was found is not kept
_CHANGES_STEPS = (
    "It stretches or turns the steps, so h would have to be a length as the group measures it. To "
    "keep it, give derive a group, or a list of some of L.symmetries()."
)
_NEEDS_JETS = (
    "Its boundary term holds derivatives, which the points of a stencil do not give. Use order=4 "
    "or higher, or name the symmetries to keep."
)
_INTEGRATES_FORCE = (
    "Its boundary term is the integral of a driving force in closed form, which loses digits "
    "where that force is narrow or late. To keep it exactly, name it in a list of L.symmetries()."
)
_WORKED = "The forces change its first integral. A run's `work` says by how much."
_WORKED_IN_FRAME = (
    f"{_WORKED} A moving frame would hide that work, so the steps are not invariant under it "
    "either, and h is measured without it."
)
_IMPLIED = "It needs a moving frame, and its first integral follows from those that are kept."
_NO_FRAME = (
    "That needs a moving frame, and none was found: {} Give derive a group, or a list of some of "
    "L.symmetries()."
)


def discretize(request: Request) -> Discretization:
    discretizer = discretizer_for(request)
    try:
        return _discretized(discretizer)
    except (BoundaryHoldsDerivatives, StencilTooShort):
        # Three points do not tell what this group needs, and the two ends of a step may.
        if not isinstance(discretizer.rule, Differences):
            raise
    return _discretized(JetDiscretizer.of(request))


def discretizer_for(request: Request) -> Discretizer:
    rule = rule_for(request.lagrangian, request.order)
    needs_stages = isinstance(rule, Differences) and not is_plain(rule.lagrangian)
    is_on_jets = request.on_jets or isinstance(rule, Collocation) or needs_stages
    return (JetDiscretizer if is_on_jets else Discretizer).of(request)


def _discretized(discretizer: Discretizer) -> Discretization:
    lagrangian, group = discretizer.rule.lagrangian, discretizer.request.group
    if group is None:
        found: tuple[Symmetry, ...] = ()
        if lagrangian is not None:
            found = with_respected_sums(lagrangian, worth_keeping(lagrangian))
        return reporting(_with_found(discretizer, found), found)
    if isinstance(group, tuple):
        if lagrangian is None:
            names = discretizer.request.lagrangian.parameters
            group = tuple(read_symmetry(each, discretizer.rule.jets, names) for each in group)
        # Checking a symmetry of a large system takes longer than finding it again.
        is_large = lagrangian is not None and len(lagrangian.dependent) > MOST_VARIABLES
        proved = find_rigid_motions(lagrangian) if lagrangian and is_large and group else ()
        symmetries = tuple(s if s in proved else checked(lagrangian, s) for s in group)
    elif lagrangian is None:
        symmetries = _assumed(discretizer, group)
    else:
        symmetries, fixed = _of_group(group, lagrangian)
        discretizer = discretizer.with_values(fixed)
    if discretizer.rule.lagrangian is not None:
        symmetries = with_respected_sums(discretizer.rule.lagrangian, symmetries)
    worked = [s for s in symmetries if _is_worked(discretizer, s)]
    _told([s.name for s in worked if not discretizer.needs_no_frame(s)], _WORKED_IN_FRAME)
    if worked or isinstance(group, tuple):
        chosen = in_generated_frame(discretizer, tuple(s for s in symmetries if s not in worked))
        chosen = attrs.evolve(chosen, not_kept={each.name: _WORKED for each in worked})
    else:
        chosen = discretizer.keeping(symmetries, lambda: group)
    if lagrangian is None:
        return chosen
    return reporting(chosen, with_energy(lagrangian, symmetries))


def _is_worked(discretizer: Discretizer, symmetry: Symmetry) -> bool:
    lagrangian = discretizer.rule.lagrangian
    return lagrangian is not None and does_work(lagrangian, symmetry)


def _with_found(discretizer: Discretizer, found: Sequence[Symmetry]) -> Discretization:
    """Keep all that leave the step alone if that can be done, and else those that need no frame."""
    jets = discretizer.rule.jets
    reasons = {s.name: _CHANGES_STEPS for s in found if not leaves_steps_alone(s, jets)}
    reasons |= {s.name: _WORKED for s in found if _is_worked(discretizer, s)}
    if not isinstance(discretizer, JetDiscretizer):
        beyond = [s.name for s in found if s.name not in reasons and jets.order_of(s.boundary)]
        reasons |= _told(beyond, _NEEDS_JETS)
    if discretizer.mesh.chooses_steps:
        driven = [s for s in found if not s.boundary.is_polynomial(jets.x)]
        reasons = dict.fromkeys((s.name for s in driven), _INTEGRATES_FORCE) | reasons
    lossy = [s.name for s in found if s.name not in reasons and loses_digits(s.boundary, jets.x)]
    reasons |= _told(lossy, _INTEGRATES_FORCE)
    wanted = tuple(s for s in found if s.name not in reasons)
    discretizer.mesh.require_invariant(jets, wanted)
    chosen = discretizer.unframed(wanted)
    lost = [symmetry.name for symmetry in wanted if symmetry not in chosen.symmetries]
    if lost and _imply_the_rest(discretizer.rule.lagrangian, chosen.symmetries, wanted):
        reasons |= dict.fromkeys(lost, _IMPLIED)
    elif lost:
        try:
            if len(wanted) > _MOST_GENERATORS_IN_A_FRAME:
                raise InputError(
                    f"a frame is sought for {_MOST_GENERATORS_IN_A_FRAME} generators at most."
                )
            chosen = in_generated_frame(discretizer, wanted)
        except InputError as error:
            reasons |= _told(lost, _NO_FRAME.format(error))
    return attrs.evolve(chosen, not_kept=reasons)


def _told(names: Sequence[str], reason: str) -> dict[str, str]:
    if names:
        warn(f"The scheme does not keep {', '.join(names)} exactly. {reason}")
    return dict.fromkeys(names, reason)


def _imply_the_rest(
    lagrangian: Lagrangian | None, kept: Sequence[Symmetry], wanted: Sequence[Symmetry]
) -> bool:
    """Whether all first integrals are functions of those that the scheme has exactly anyway."""
    exact = [symmetry for symmetry in kept if symmetry.generator[0] == 0]
    rest = [symmetry for symmetry in wanted if symmetry not in kept]
    return lagrangian is not None and bool(exact) and implies(lagrangian, exact, rest)


def in_generated_frame(
    discretizer: Discretizer, symmetries: tuple[Symmetry, ...]
) -> Discretization:
    """A frame's section and branch depend on any parameter in the generators, which fixes it."""
    values: dict[sympy.Symbol, sympy.Expr] = {}
    if not all(map(discretizer.needs_no_frame, symmetries)):
        used = symbols_in(part for symmetry in symmetries for part in symmetry.generator)
        values = {
            s: v
            for s, v in exact_values(discretizer.request.lagrangian.parameters).items()
            if s in used
        }
    fixed = tuple(dict.fromkeys([*discretizer.fixed_parameters, *(s.name for s in values)]))
    fields = {s.name: tuple(part.xreplace(values) for part in s.generator) for s in symmetries}
    kept = tuple(Symmetry(s.name, fields[s.name], s.boundary.xreplace(values)) for s in symmetries)
    group = partial(action_from_generators, discretizer.rule.jets.names, fields)
    return discretizer.with_values(fixed).keeping(kept, group)


def checked(lagrangian: Lagrangian | None, symmetry: Symmetry) -> Symmetry:
    if lagrangian is None:
        return symmetry
    found = classify(lagrangian, symmetry.generator, symmetry.name)
    if found is None:
        raise InputError(
            f"{symmetry.name!r} is no symmetry of this Lagrangian. Leave it out, or choose from "
            "L.symmetries()."
        )
    return found


def _assumed(discretizer: Discretizer, group: LieGroupAction) -> tuple[Symmetry, ...]:
    """The generators as variational symmetries, which invariantization makes them."""
    names = discretizer.rule.jets.names
    if len(group.coordinates) != len(names):
        raise InputError(
            f"The group acts on {len(group.coordinates)} coordinates, but the Lagrangian has "
            f"{len(names)} ({listed(names)}). Give a group that acts on the independent variable "
            "and on each dependent one."
        )
    generators = generators_of(group, discretizer.rule.jets.coordinates)
    return tuple(Symmetry(name, field) for name, field in generators.items())


def _of_group(
    group: LieGroupAction, lagrangian: Lagrangian
) -> tuple[tuple[Symmetry, ...], tuple[str, ...]]:
    """The group's symmetries, and the fewest parameters that must keep their values for them."""
    try:
        return symmetries_of(group, lagrangian), ()
    except InputError:
        if not lagrangian.parameters:
            raise
    fixed = tuple(lagrangian.parameters)
    symmetries = symmetries_of(group, with_values(lagrangian, fixed))
    for name in fixed:
        fewer = tuple(other for other in fixed if other != name)
        with contextlib.suppress(InputError):
            symmetries, fixed = symmetries_of(group, with_values(lagrangian, fewer)), fewer
    return symmetries, fixed
