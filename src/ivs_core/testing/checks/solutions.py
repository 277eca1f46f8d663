"""Properties of computed solutions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping

import attrs
import numpy as np
from hypothesis import assume

from ivs_core.errors import InputError, IVSError, IVSWarning, NotAGraph
from ivs_core.graph.function import EPSILON, Array
from ivs_core.groups.prolongation import Prolongation
from ivs_core.runs.solution import Solution
from ivs_core.schemes.stepped import integrator_of
from ivs_core.schemes.variational import VariationalScheme
from ivs_core.testing.falsify import NotApplicable, Violation, for_all, show
from ivs_core.testing.motion import motion_of
from ivs_core.testing.strategies import elements
from ivs_core.testing.subject import Subject

_STEPS = 12
_LONGEST_RECOMPUTED = 200
_DRIFT = 1e-9
_LEAST_STRETCH = 1e-3  # of x; nearer to a vertical tangent, the derivatives lose their digits
# A difference counts when it exceeds what rounding the points could cause, by this factor.
_MARGIN = 200.0


def run_finishes(subject: Subject) -> str:
    """The problem's default run gets to its end."""
    return f"{len(subject.default_run(subject.problem.scheme(subject.scheme_name)).points)} points"


def conservation(subject: Subject) -> str:
    """The scheme has a Noether quantity for each generator, and each stays constant."""
    run = subject.trial[1]
    try:
        group = subject.kept_group
    except NotApplicable:
        if not run.conserved:
            raise
        drift = _largest_drift(run.conserved, {}, "along the run")
        return f"carried momenta: drift {drift:.0e} in {len(run.points)} points"
    if len(run.conserved) < len(group.parameters):
        raise Violation(
            f"The group has {len(group.parameters)} generators, but the scheme reports "
            f"{len(run.conserved)} conserved quantities {list(run.conserved)}."
        )
    drift = _largest_drift(run.conserved, {}, "along the run")
    short, motion = _short_run(subject), motion_of(group)

    def holds(g: Array) -> None:
        assume(motion.carries(g, short.points))
        moved = _moved_run(subject, g, short)
        _largest_drift(moved.conserved, {}, f"from the start moved by g = {motion.show(g)}")

    tried = for_all(holds, subject.examples, elements(group))
    figures = f"drift {drift:.0e} in {len(run.points)} points"
    return f"carried momenta: {figures}, and {tried}, {subject.trial_name}"


def conservation_from_points(subject: Subject) -> str:
    """The Noether quantities stay constant when they are recomputed from the points."""
    scheme, run = subject.trial
    recompute = getattr(scheme, "conserved_on", None)
    if recompute is None or not run.conserved:
        raise NotApplicable("the scheme has no quantities to recompute")
    # A solution, unlike bare points, brings the mesh's multipliers with it.
    run = _run_from(subject, run.points[: scheme.starting_points], _LONGEST_RECOMPUTED)
    try:
        quantities = recompute(run)
        jittered = recompute(attrs.evolve(run, points=_jittered(run.points)))
    except InputError as error:
        raise NotApplicable(str(error)) from None
    is_held = isinstance(scheme, VariationalScheme) and scheme.mesh != "free"
    if is_held and "mesh" not in run.multipliers:
        # A generator that moves the mesh has its multiplier in its quantity, and none is recorded.
        moving = {each.name for each in getattr(scheme, "symmetries", ()) if each.generator[0] != 0}
        quantities = {name: values for name, values in quantities.items() if name not in moving}
        if not quantities:
            raise NotApplicable("its quantities hold a mesh multiplier, which points do not give")
    noise = {name: np.abs(jittered[name] - quantities[name]).max() for name in quantities}
    drift = _largest_drift(quantities, noise, "when recomputed from the points")
    return f"drift {drift:.0e} in {len(quantities)} of {len(run.conserved)} quantities"


def solutions_are_equivariant(subject: Subject) -> str:
    """solve(g·start) = g·solve(start)."""
    short = _short_run(subject)
    start = short.points[: subject.trial[0].starting_points]
    return _equivariant(subject, short, show(start), lambda g: _moved_run(subject, g, short))


def starts_are_equivariant(subject: Subject) -> str:
    """From initial values that the group has moved, the run is the moved run."""
    (scheme, run), group = subject.trial, subject.kept_group
    if not isinstance(scheme, VariationalScheme) or not integrator_of(scheme).jet_names:
        raise NotApplicable("the scheme has no start from `initial`")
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
    noise = np.abs(_run_from(subject, _jittered(points)).points - short.points).max()
    growth, size = noise / (EPSILON * np.abs(points).max()), np.abs(run.points).max()

    def holds(g: Array) -> None:
        assume(motion.carries(g, run.points))
        found, expected = moved_run(g).points, motion(g, run.points)
        allowed = (1e-10 + _MARGIN * EPSILON * growth) * max(np.abs(expected).max(), size)
        wrong = np.flatnonzero(~(np.abs(found - expected).max(axis=1) <= allowed))
        if len(wrong):
            raise Violation(
                f"From the start {start} moved by g = {motion.show(g)}, point {wrong[0]} is "
                f"{show(found[wrong[0]])}, off by {np.abs(found - expected)[wrong[0]].max():.1e} "
                "from the moved solution."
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


def _moved_run(subject: Subject, g: Array, short: Solution) -> Solution:
    motion = motion_of(subject.kept_group)
    start = short.points[: subject.trial[0].starting_points]
    try:
        return _run_from(subject, motion(g, start))
    except IVSError as error:
        raise Violation(
            f"The scheme runs from {show(start)}, but not from its image under "
            f"g = {motion.show(g)}: {error}"
        ) from None


def _jittered(points: Array) -> Array:
    """The points, changed as rounding might change them."""
    signs = np.random.default_rng(0).uniform(-1, 1, points.shape)
    return points + 2 * EPSILON * signs * np.abs(points).max(axis=0)


def _largest_drift(quantities: Mapping[str, Array], noise: Mapping[str, float], how: str) -> float:
    # One quantity may be zero, so the largest of them sets the scale.
    scale = max(np.abs(values).max() for values in quantities.values())
    for name, values in quantities.items():
        changes = np.abs(values - values[0])
        if not changes.max() <= _DRIFT * scale + _MARGIN * noise.get(name, EPSILON):
            k = int(np.argmax(changes))
            raise Violation(
                f"{name} goes from {show(values[0])} to {show(values[k])} in {k} steps {how}."
            )
    return max(float(np.ptp(values)) for values in quantities.values())
