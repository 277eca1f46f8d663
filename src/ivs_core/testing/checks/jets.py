"""The checks that start from points or evaluate on them, made from initial values instead."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from hypothesis import assume, reject
from sympy import S, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.linear import is_linear
from ivs_core.continuous.noether import first_integral
from ivs_core.discrete.rules.collocation.charts import GraphChart
from ivs_core.errors import IVSError
from ivs_core.graph.function import EPSILON, Array, joined
from ivs_core.graph.numeric import numeric
from ivs_core.groups.prolongation import Prolongation
from ivs_core.integrators.integrator import by_name
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.integrators.jets.motion import Motion
from ivs_core.integrators.variational.linear import LinearPhaseSpace
from ivs_core.integrators.variational.phase import PhaseSpace
from ivs_core.runs.record import record_of
from ivs_core.runs.solution import Solution
from ivs_core.schemes.collocation import CollocationScheme
from ivs_core.schemes.stepped import integrator_of
from ivs_core.testing.checks.solutions import NEEDS_MULTIPLIER, conserved_from_moved_starts
from ivs_core.testing.drift import MARGIN, largest_drift
from ivs_core.testing.falsify import NotApplicable, Violation, for_all, show
from ivs_core.testing.motion import motion_of
from ivs_core.testing.steps import require_given_steps
from ivs_core.testing.strategies import elements
from ivs_core.testing.subject import Subject

_SHORT = 3  # steps
_REFINEMENT = 16
# Nearer to a vertical tangent, the derivatives by x lose their digits.
_LEAST_STRETCH = 0.1
# A run that round-off changes by more than this part of its size could hide a fault.
_MOST_NOISE = 1e-7


def serves(check: str, subject: Subject) -> bool:
    """Whether the check is made here, because points alone would not tell."""
    if check not in CHECKS or not subject.takes_initial:
        return False
    if check == "continuous_limit":  # No value of a discrete Lagrangian shows the forces.
        return subject.needs_initial or subject.is_forced
    if check == "invariance":  # A switch leaves it a discrete Lagrangian on any two points.
        return _collocates(subject) or is_linear(subject.lagrangian)
    return subject.needs_initial


def _collocates(subject: Subject) -> bool:
    return isinstance(subject.trial[0], CollocationScheme)


def invariance(subject: Subject) -> str:
    """The momentum of each generator is the same at both ends of one long step."""
    runs, (h, _) = subject.jet_runs, subject.jet_runs.coarse
    require_given_steps(runs.scheme)
    symmetries = subject.kept_symmetries
    if not _collocates(subject):
        symmetries = _recomputable(subject, symmetries)
    constant = _noether_check(subject, symmetries)

    def holds(jet: Array) -> None:
        # One step's fault falls as a high power of h, so take the longest that stays a graph.
        for step in (2 * h, h, h / 2):
            with suppress(IVSError):
                how = f"of h = {step:.3g} from {show(jet)}"
                if constant(runs.run(jet, step, 1), how) is not None:
                    return
        reject()

    return f"{for_all(holds, subject.examples, runs.nearby())} of one step, h up to {2 * h:.3g}"


def continuous_limit(subject: Subject) -> str:
    """As a step shrinks, it follows the Euler–Lagrange equations of the problem's Lagrangian."""
    runs, h, width = subject.jet_runs, subject.jet_runs.coarse[0], len(subject.lagrangian.dependent)
    truth = _next_derivatives(subject)

    def holds(jet: Array) -> None:
        ends = [runs.jets_of(_run_or_reject(subject, jet, h / parts, 1)) for parts in (10, 300)]
        coarse, fine = ((after - before)[-width:] / (after - before)[0] for before, after in ends)
        limit, beyond = truth(np.array([jet, ends[1][1]]))
        # Where the limit is 0, the size of the jet tells what is round-off.
        least = 1e-4 * np.abs(limit).max() + 1e-8 * np.abs(jet[1:]).max() / abs(h)
        # The equations change along the step, and by a jump if it starts on a switch.
        least += np.abs(beyond - limit).max()
        if not np.abs(fine - limit).max() <= max(0.2 * np.abs(coarse - limit).max(), least):
            raise Violation(
                f"At the initial values {show(jet)}, the equations give the next derivatives "
                f"{show(limit)}. A step gives {show(coarse)} at h = {h / 10:.3g} and {show(fine)} "
                f"at h = {h / 300:.3g}."
            )

    return for_all(holds, subject.examples, runs.nearby())


def _next_derivatives(subject: Subject) -> Callable[[Array], Array]:
    """Those that the problem's equations give for each of some jets."""
    lagrangian = subject.lagrangian
    values = np.array([*lagrangian.parameters.values()])
    if _collocates(subject):
        motion = Motion(GraphChart.of(lagrangian, S.One, S.One), ())
        return lambda jets: motion.continued(jets, np.empty(0))[0]
    if is_linear(lagrangian):
        phase = LinearPhaseSpace(lagrangian, ())
        return lambda jets: phase.velocities(jets, 0 * jets, 0 * jets[:, 1:], values)
    return partial(PhaseSpace(lagrangian, ()).accelerations, parameters=values)


def conservation(subject: Subject) -> str:
    """The scheme has a discrete quantity for each generator, and each stays constant."""
    return conserved_from_moved_starts(subject, _from_moved_jet)


def _from_moved_jet(subject: Subject) -> Callable[[Array], Solution]:
    runs, (h, steps), move = subject.jet_runs, subject.jet_runs.coarse, _mover(subject)
    points, motion = runs.run(runs.start, h, steps).points, motion_of(subject.kept_group)

    def moved_run(g: Array) -> Solution:
        assume(motion.carries(g, points))
        return _run_of_image(subject, g, runs.start, move(g, runs.start), h, steps)

    return moved_run


def conservation_from_points(subject: Subject) -> str:
    """The discrete quantities stay constant when recomputed from the points and derivatives."""
    runs = subject.jet_runs
    run, kept = subject.trial[1], runs.scheme.symmetries
    if not kept:
        raise NotApplicable("the scheme has no quantities to recompute")
    known = _recomputable(subject, kept)
    drift = _noether_check(subject, known)(run, "when recomputed from the derivatives")
    if drift is None:
        raise NotApplicable(
            "the curve turns back or is nearly vertical at every point after its start, so its "
            "derivatives cannot give the quantities"
        )
    return f"drift {drift:.0e} in {len(known)} of {len(kept)} quantities, from the derivatives"


def _recomputable(subject: Subject, symmetries: Sequence[Symmetry]) -> tuple[Symmetry, ...]:
    """A generator that moves the mesh has its multiplier in its quantity."""
    has_multiplier = _collocates(subject) and "mesh" in subject.trial[1].multipliers
    if known := tuple(each for each in symmetries if has_multiplier or each.generator[0] == 0):
        return known
    raise NotApplicable(NEEDS_MULTIPLIER)


def solutions_are_equivariant(subject: Subject) -> str:
    """Moving the problem's initial values by an element of the group moves the whole run by it."""
    runs, (h, steps), group = subject.jet_runs, subject.jet_runs.coarse, subject.kept_group
    run, compare = runs.run(runs.start, h, steps), _comparison(subject)
    tried = for_all(lambda g: compare(g, runs.start, run), subject.examples, elements(group))
    return f"{tried} of {steps} steps, h = {h:.3g}"


def starts_are_equivariant(subject: Subject) -> str:
    """Moving other initial values nearby by an element of the group moves their run by it."""
    runs, (h, _), compare = subject.jet_runs, subject.jet_runs.coarse, _comparison(subject)

    def holds(g: Array, jet: Array) -> None:
        compare(g, jet, _run_or_reject(subject, jet, h, _SHORT))

    tried = for_all(holds, subject.examples, elements(subject.kept_group), runs.nearby())
    return f"{tried} of {_SHORT} steps, h = {h:.3g}"


def _comparison(subject: Subject) -> Callable[[Array, Array, Solution], None]:
    """Of the image of a run from a jet with the run from the jet's image."""
    require_given_steps(subject.trial[0])
    motion, move = motion_of(subject.kept_group), _mover(subject)

    def compare(g: Array, jet: Array, run: Solution) -> None:
        assume(motion.carries(g, run.points))
        moved, extent = move(g, jet), (run.stats["h"], run.stats["steps"])
        found = _run_of_image(subject, g, jet, moved, *extent).points
        expected = motion(g, run.points)
        noise = np.abs(_run_or_reject(subject, _jittered(moved), *extent).points - found).max()
        size = max(np.abs(expected).max(), np.abs(run.points).max())
        assume(MARGIN * noise <= _MOST_NOISE * size)
        errors = np.abs(found - expected).max(axis=1)
        if len(wrong := np.flatnonzero(~(errors <= 1e-10 * size + MARGIN * noise))):
            raise Violation(
                f"From the initial values {show(jet)} moved by g = {motion.show(g)}, with "
                f"h = {extent[0]:.3g}, point {wrong[0]} is {show(found[wrong[0]])}, off by "
                f"{errors[wrong[0]]:.1e} from the moved solution."
            )

    return compare


def _mover(subject: Subject) -> Callable[[Array, Array], Array]:
    highest = (len(subject.jet_runs.start) - 1) // len(subject.lagrangian.dependent) - 1
    prolonged = Prolongation(subject.kept_group, highest)

    def move(g: Array, jet: Array) -> Array:
        moved, stretch = prolonged(g, jet)
        assume(stretch > _LEAST_STRETCH)
        return moved

    return move


def _run_of_image(
    subject: Subject, g: Array, jet: Array, image: Array, h: float, steps: int
) -> Solution:
    runs = subject.jet_runs
    with suppress(IVSError):
        return runs.run(image, h, steps)
    # Newton's method is not equivariant, so it may miss a long step's root. A fault spares no h.
    short = runs.default.stats["h"] / _REFINEMENT
    try:
        runs.run(image, short, round(steps * h / short))
    except IVSError as error:
        raise Violation(
            f"The scheme runs from the initial values {show(jet)}, but even with h = {short:.3g} "
            f"not from their image under g = {motion_of(subject.kept_group).show(g)}: {error}"
        ) from None
    reject()


def _run_or_reject(subject: Subject, jet: Array, h: float, steps: int) -> Solution:
    try:
        return subject.jet_runs.run(jet, h, steps)
    except IVSError:
        reject()


def _noether_check(
    subject: Subject, symmetries: Sequence[Symmetry]
) -> Callable[[Solution, str], float | None]:
    """Ostrogradsky's quantities on a run's columns: their drift, or None if it is too steep."""
    runs, integrator = subject.jet_runs, integrator_of(subject.jet_runs.scheme)
    if not isinstance(integrator, JetIntegrator):
        return _first_order_check(subject.problem.lagrangian, symmetries)
    noether = integrator.motion_over_x.noether(symmetries)

    def drift(run: Solution, how: str) -> float | None:
        parameters = np.array(list(run.parameters.values()))
        jets, multiplier = integrator.jets(record_of(run).states, parameters)
        advance = integrator.motion.tangents(joined(jets, parameters))[:, 0]
        # A Lagrangian speaks of graphs that run forward in x.
        rows = advance > _LEAST_STRETCH * advance[0]
        if rows.sum() < 2:
            return None
        given = joined(runs.jets_of(run)[rows], multiplier[rows], parameters)
        return _drift(symmetries, *noether.with_bounds(given), how)

    return drift


def _first_order_check(
    lagrangian: Lagrangian, symmetries: Sequence[Symmetry]
) -> Callable[[Solution, str], float]:
    """Such a scheme's velocities are those of its momenta, so its first integrals are exact."""
    symbols = [*lagrangian.jets.symbols(1), *map(Symbol, lagrangian.parameters)]
    noether = numeric([first_integral(lagrangian, each) for each in symmetries], symbols)

    def drift(run: Solution, how: str) -> float:
        velocities = np.column_stack([run[each.name] for each in lagrangian.jets.derivatives(1)])
        values = [run.parameters.get(*default) for default in lagrangian.parameters.items()]
        given = joined(run.points, velocities, np.array(values))
        return _drift(symmetries, *noether.with_bounds(given), how)

    return drift


def _drift(symmetries: Sequence[Symmetry], values: Array, bounds: Array, how: str) -> float:
    noise = {name: EPSILON * each.max() for name, each in by_name(symmetries, bounds).items()}
    return largest_drift(by_name(symmetries, values), noise, how)


def _jittered(jet: Array) -> Array:
    return jet * (1 + 4 * EPSILON * np.random.default_rng(0).uniform(-1, 1, jet.shape))


CHECKS = {
    check.__name__: check
    for check in (
        invariance,
        continuous_limit,
        conservation,
        conservation_from_points,
        solutions_are_equivariant,
        starts_are_equivariant,
    )
}
