"""Properties of computed solutions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

import attrs
import numpy as np
from hypothesis import assume

from ivs_core.errors import InputError, IVSError, IVSWarning, NotAGraph
from ivs_core.graph.function import EPSILON, Array
from ivs_core.groups.prolongation import Prolongation
from ivs_core.runs.solution import Solution
from ivs_core.schemes.stepped import integrator_of
from ivs_core.schemes.variational import VariationalScheme
from ivs_core.testing.drift import MARGIN, jittered, largest_drift
from ivs_core.testing.falsify import NotApplicable, Violation, for_all, show
from ivs_core.testing.motion import motion_of
from ivs_core.testing.steps import require_given_steps
from ivs_core.testing.strategies import elements
from ivs_core.testing.subject import Subject

NEEDS_MULTIPLIER = (
    "the quantities depend on the multiplier that holds the mesh, which the points do not give"
)

_STEPS = 12
_LONGEST_RECOMPUTED = 200
_LEAST_STRETCH = 1e-3  # of x; nearer to a vertical tangent, the derivatives lose their digits


def run_finishes(subject: Subject) -> str:
    """The problem's default run gets to its end."""
    return f"{len(subject.default_run(subject.scheme).points)} points"


def conservation(subject: Subject) -> str:
    """The scheme has a discrete quantity for each generator, and each stays constant."""
    return conserved_from_moved_starts(subject, _from_moved_points)


def _from_moved_points(subject: Subject) -> Callable[[Array], Solution]:
    short, motion = _short_run(subject), motion_of(subject.kept_group)

    def moved_run(g: Array) -> Solution:
        assume(motion.carries(g, short.points))
        return _moved_run(subject, g, short)

    return moved_run


def conserved_from_moved_starts(
    subject: Subject, mover: Callable[[Subject], Callable[[Array], Solution]]
) -> str:
    """Along the trial run, and along those that `mover(subject)` makes for an element."""
    run = subject.trial[1]
    if subject.names_a_group and subject.is_forced:
        _require_quantities(run, len(subject.kept_symmetries), " along which no force does work")
    try:
        group = subject.kept_group
    except NotApplicable:
        if not run.conserved:
            raise
        drift = largest_drift(run.conserved, {}, "along the run")
        return f"carried momenta: drift {drift:.0e} in {len(run.points)} points"
    _require_quantities(run, len(group.parameters))
    # The momenta of a wide stencil are high differences, and each difference doubles the round-off.
    noise = dict.fromkeys(run.conserved, EPSILON * 2.0 ** (subject.trial[0].starting_points - 1))
    drift = largest_drift(run.conserved, noise, "along the run")
    moved_run, motion = mover(subject), motion_of(group)

    def holds(g: Array) -> None:
        moved = moved_run(g).conserved
        largest_drift(moved, noise, f"from the start moved by g = {motion.show(g)}")

    tried = for_all(holds, subject.examples, elements(group))
    figures = f"drift {drift:.0e} in {len(run.points)} points"
    return f"carried momenta: {figures}, and {tried}, {subject.trial_name}"


def _require_quantities(run: Solution, count: int, which: str = "") -> None:
    if len(run.conserved) < count:
        raise Violation(
            f"The group has {count} generators{which}, but the scheme reports "
            f"{len(run.conserved)} conserved quantities {list(run.conserved)}."
        )


def conservation_from_points(subject: Subject) -> str:
    """The discrete quantities stay constant when they are recomputed from the points."""
    scheme, run = subject.trial
    recompute = getattr(scheme, "conserved_on", None)
    if recompute is None or not run.conserved:
        raise NotApplicable("the scheme has no quantities to recompute")
    # A solution, unlike bare points, brings the mesh's multipliers with it.
    run = _run_from(subject, run.points[: scheme.starting_points], _LONGEST_RECOMPUTED)
    try:
        quantities = recompute(run)
        rounded = recompute(attrs.evolve(run, points=jittered(run.points)))
    except InputError as error:
        raise NotApplicable(str(error)) from None
    is_held = isinstance(scheme, VariationalScheme) and scheme.mesh != "free"
    if is_held and "mesh" not in run.multipliers:
        # A generator that moves the mesh has its multiplier in its quantity, and none is recorded.
        moving = {each.name for each in getattr(scheme, "symmetries", ()) if each.generator[0] != 0}
        quantities = {name: values for name, values in quantities.items() if name not in moving}
        if not quantities:
            raise NotApplicable(NEEDS_MULTIPLIER)
    noise = {name: np.abs(rounded[name] - quantities[name]).max() for name in quantities}
    drift = largest_drift(quantities, noise, "when recomputed from the points")
    return f"drift {drift:.0e} in {len(quantities)} of {len(run.conserved)} quantities"


def solutions_are_equivariant(subject: Subject) -> str:
    """Moving the starting points by an element of the group moves the whole run by it."""
    require_given_steps(subject.trial[0])
    short = _short_run(subject)
    start = short.points[: subject.trial[0].starting_points]
    return _equivariant(subject, short, show(start), lambda g: _moved_run(subject, g, short))


def starts_are_equivariant(subject: Subject) -> str:
    """Moving the initial values by an element of the group moves the whole run by it."""
    (scheme, run), group = subject.trial, subject.kept_group
    if not isinstance(scheme, VariationalScheme) or not integrator_of(scheme).jet_names:
        raise NotApplicable("the scheme starts only from points, not from `initial` values")
    require_given_steps(scheme)
    names, near = integrator_of(scheme).jet_names, _short_run(subject)
    try:
        jet = np.array([near[name][0] for name in names])
    except NotAGraph as error:
        raise NotApplicable(str(error)) from None
    prolonged = Prolongation(group, scheme.starting_points - 1)
    h = math.copysign(run.stats["h"], near.points[1, 0] - near.points[0, 0])

    def run_from(values: Array, step: float) -> Solution:
        with warnings.catch_warnings(action="ignore", category=IVSWarning):
            initial = dict(zip(names, values.tolist(), strict=True))
            return scheme.solve(initial=initial, h=step, steps=len(near.points) - 1)

    def moved_run(g: Array) -> Solution:
        moved, stretch = prolonged(g, jet)
        assume(stretch > _LEAST_STRETCH)
        try:
            return run_from(moved, h)
        except IVSError as error:
            raise Violation(
                f"The scheme runs from the initial values {show(jet)}, but not from their image "
                f"under g = {motion_of(group).show(g)}: {error}"
            ) from None

    return _equivariant(subject, run_from(jet, h), show(jet), moved_run)


def _equivariant(
    subject: Subject, run: Solution, start: str, moved_run: Callable[[Array], Solution]
) -> str:
    group, short = subject.kept_group, _short_run(subject)
    motion, points = motion_of(group), short.points[: subject.trial[0].starting_points]
    noise = np.abs(_run_from(subject, jittered(points)).points - short.points).max()
    growth, size = noise / (EPSILON * np.abs(points).max()), np.abs(run.points).max()

    def holds(g: Array) -> None:
        assume(motion.carries(g, run.points))
        found, expected = moved_run(g).points, motion(g, run.points)
        allowed = (1e-10 + MARGIN * EPSILON * growth) * max(np.abs(expected).max(), size)
        errors = np.abs(found - expected).max(axis=1)
        if not errors.max() <= allowed:  # A shear can turn round-off along the curve across it.
            plain, rounded = (_moved_run(subject, g, short, rounded=r) for r in (False, True))
            allowed += MARGIN * np.abs(rounded.points - plain.points).max()
        if len(wrong := np.flatnonzero(~(errors <= allowed))):
            raise Violation(
                f"From the start {start} moved by g = {motion.show(g)}, point {wrong[0]} is "
                f"{show(found[wrong[0]])}, off by {errors[wrong[0]]:.1e} from the moved solution."
            )

    return for_all(holds, subject.examples, elements(group))


def _short_run(subject: Subject) -> Solution:
    scheme, run = subject.trial
    return _run_from(subject, run.points[: scheme.starting_points])


def _run_from(subject: Subject, start: Array, steps: int = _STEPS) -> Solution:
    scheme, run = subject.trial
    steps = max(1, min(steps, len(run.points) - len(start) - 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IVSWarning)  # They would be about the kit's own starts.
        return scheme.solve(points=start, steps=steps)


def _moved_run(subject: Subject, g: Array, short: Solution, *, rounded: bool = False) -> Solution:
    motion = motion_of(subject.kept_group)
    start = short.points[: subject.trial[0].starting_points]
    image = motion(g, start)
    try:
        return _run_from(subject, jittered(image) if rounded else image)
    except IVSError as error:
        raise Violation(
            f"The scheme runs from {show(start)}, but not from its image under "
            f"g = {motion.show(g)}: {error}"
        ) from None
