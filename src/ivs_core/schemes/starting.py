"""From the keywords of `solve` or `resume` to a run that is ready to go."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np

from ivs_core.errors import InputError, shown
from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator, Start
from ivs_core.native.workspace import Workspace
from ivs_core.runs import arguments
from ivs_core.runs.driver.rows import most_rows
from ivs_core.runs.driver.run import Run, RunOptions
from ivs_core.runs.events.locator import EventLocator
from ivs_core.runs.lengths import require_lengths, steps_to
from ivs_core.runs.record import Record
from ivs_core.runs.selection import Selection, restored_record
from ivs_core.runs.solution import Solution
from ivs_core.schemes.places import read_places, selector_for
from ivs_core.schemes.tolerance.chooser import DEFAULT_TOLERANCE, StepChooser
from ivs_core.schemes.tolerance.trials import Trials
from ivs_core.solver.choice.estimate import NEAR_ROUNDOFF
from ivs_core.solver.state import CHOSEN
from ivs_core.solver.stepper import ENDLESS
from ivs_core.storage.contents import source_of
from ivs_core.storage.definition.comparison import is_same_scheme
from ivs_core.storage.saving import require_checkpoint_path

_BURSTS_OF_PATIENCE = 400
FARTHEST_OVERSHOOT = 1e3
Keywords = Mapping[str, Any]


def new_run(integrator: Integrator, given: Keywords, solve: Callable[..., Solution]) -> Run:
    """`given` holds every keyword of `solve`, which makes the trial runs for a tolerance."""
    points, initial, h, tol = (given[key] for key in ("points", "initial", "h", "tol"))
    places = read_places(given["at"])
    end = _end(integrator, given, places)
    steps, until = end.steps, end.until
    every = arguments.count(given["every"], "every", 1)
    if places is not None and every > 1:
        raise InputError("Give `at` or `every`, not both: each says which points to keep.")
    limits = step_limits(integrator, given)
    values = arguments.parameter_values(integrator.parameters, given["parameters"])
    integrator.require_parameters(values)
    numbers, options = np.array(list(values.values())), _options(integrator, given, values, until)
    if (points is None) == (initial is None):
        usual = ". Most runs give `initial`, a dict of the coordinates and velocities by name"
        more = usual if points is None else ", not both"
        raise InputError(f"Say where the run starts: give either `points` or `initial`{more}.")
    if limits is not None:
        tol = None
    if points is not None and (h is not None or tol is not None):
        raise InputError("The step is read off `points`. Leave out `h` and `tol`.")
    if h is not None and tol is not None:
        raise InputError("Give `h` or `tol`, not both: `tol` chooses h.")
    stats: dict[str, Any] = {}
    if points is None:
        if not integrator.jet_names:
            raise InputError(
                "This scheme has no continuous Lagrangian to start from initial values. "
                f"Give {integrator.starting_points} `points`."
            )
        jet = integrator.whole_jet(arguments.initial_values(initial, integrator.jet_names), numbers)
        span = None if until is None else until - float(jet[0])
        if limits is not None:
            h = arguments.signed_step(integrator.first_step if h is None else h, span)
            h = math.copysign(min(abs(h), limits[1]), h)
            if integrator.has_switches and span and abs(h) > FARTHEST_OVERSHOOT * abs(span):
                h = span  # A polynomial motion accepts any step, and would hide its switches in it.
        elif h is None:
            trial = partial(solve, initial=initial, parameters=values)
            whole = span if end.length is None else end.length
            runs = Trials(trial, integrator.order, end, whole, options.terminal_events)
            sparse = every if places is None else ENDLESS
            h, stats = _step_for(tol, integrator, runs, sparse)
        start = integrator.start_from_jet(jet, arguments.signed_step(h, span), numbers)
    else:
        start = integrator.start_from_points(integrator.starting_rows(points), numbers)
    if limits is not None:
        _begin_choosing(integrator, start, *limits)
    count = 1 if points is None else len(start.states)
    stats |= {"starting_points": count, "compile_time": integrator.stepper.compile_time}
    space, kept = start.space, start.states[::every]
    space["every"], space["next_row_in"] = every, every - space["steps"] % every
    if steps is not None and count - 1 + steps < space["steps"]:
        raise InputError(
            f"The start alone takes {space['steps']} steps, more than steps = {steps}. Ask for at "
            "least so many."
        )
    last_step = None if steps is None else count - 1 + steps
    if end.length is not None:
        options, last_step = _to_length(end.length, integrator, options, start.states[0, 0], space)
    record = Record(integrator, kept, len(kept), space)
    if places is not None:
        options = attrs.evolve(options, selector=selector_for(places, end, record))
    run = Run(record, options, last_step, values, stats, {})
    run.look_at_start(start.states)
    return run


def resumed_run(integrator: Integrator, solution: Solution, given: Keywords) -> Run:
    record = record_to_resume(integrator, solution)
    places = read_places(given["at"], may_be_empty=True)
    if places is not None and not isinstance(record, Selection):
        raise InputError(
            "This run keeps its steps, since it began without `at`. Resume it without `at`, and "
            "then take its dense output with `sol.at(…)`."
        )
    end = _end(record.integrator(), given, places)
    steps, until = end.steps, end.until
    options = _options(record.integrator(), given, solution.parameters, until)
    if until is not None:
        record.integrator().curve.require_ahead(record.first_x, solution.points[-1, 0], until)
    last_step = None if steps is None else record.space["steps"] + steps
    if end.length is not None:
        if end.length < (reached := record.lengths()[-1]) * (1 - 4 * EPSILON):
            raise InputError(
                f"The run has reached the length {reached:.15g}, which is past {end.length:.15g}. "
                "Give the length of the whole curve, or use its dense output."
            )
        ends = end.length, record.integrator(), options, record.first_x, record.space
        options, last_step = _to_length(*ends)
    if isinstance(record, Selection):
        options = attrs.evolve(options, selector=selector_for(places, end, record))
        record = record.last_step()
    return Run(record, options, last_step, solution.parameters, solution.stats, solution.events)


def record_to_resume(integrator: Integrator, solution: Solution) -> Record:
    """A run goes on with the symmetries, the frame and the mesh that it began with."""
    if not isinstance(solution, Solution):
        raise InputError(
            f"Expected a Solution to resume, such as ivs.load('run.npz'), not {shown(solution)}."
        )
    source = source_of(solution)
    if source.between():
        raise InputError(
            "A curve between two ends cannot be resumed. Give it to `solve_between` as the guess "
            "for another end, or start a new run."
        )
    if not source.state():
        raise InputError(
            "This solution holds no state to resume from, as only the result of `solve` or its "
            ".npz file does. Start a new run."
        )
    is_ours = is_same_scheme(source.definition(), integrator.definition)
    return restored_record(source, integrator if is_ours else source.integrator())


def step_limits(integrator: Integrator, given: Keywords) -> tuple[float, float] | None:
    """`tol` and `max_step`, if the stepper chooses its steps."""
    tol, longest = given["tol"], given["max_step"]
    is_unbounded = longest is None or (isinstance(longest, float) and longest == math.inf)
    if not integrator.chooses_steps:
        if not is_unbounded:
            raise InputError(
                '`max_step` bounds the steps of the mesh "auto". On this mesh, give `h`.'
            )
        return None
    return (
        NEAR_ROUNDOFF if tol is None else arguments.positive(tol, "tol"),
        math.inf if is_unbounded else arguments.positive(longest, "max_step"),
    )


def _begin_choosing(integrator: Integrator, start: Start, tol: float, max_step: float) -> None:
    space, (step, length) = start.space, map(integrator.layout.extra, CHOSEN)
    h = space["h"]
    start.states[:, step], start.states[:, length] = h, abs(h) * np.arange(len(start.states))
    space["state"][[step, length]] = start.states[-1, [step, length]]
    space["h"], space["cold"] = math.copysign(min(abs(h), max_step), h), 1
    integrator.stepper.set_limits(space, tol, max_step)


def _end(integrator: Integrator, given: Keywords, places: Array | None) -> arguments.End:
    ends = given["steps"], given["until"], given["length"]
    if places is not None and len(places) and all(each is None for each in ends):
        return arguments.End(until=float(places[-1]))
    end = arguments.end_of_run(*ends)
    if end.length is not None:
        require_lengths(integrator)
    return end


def _to_length(
    length: float, integrator: Integrator, options: RunOptions, first_x: float, space: Workspace
) -> tuple[RunOptions, int | None]:
    """The same end as a value of x, or as the last whole step and a fraction of the next."""
    if integrator.lengths_are_x:
        advance = space["state"][integrator.layout.last_edges(1).start]
        return attrs.evolve(options, until=float(first_x + math.copysign(length, advance))), None
    if integrator.chooses_steps:
        return attrs.evolve(options, length=length), None
    whole, fraction = steps_to(length, space["h"])
    if whole < space["steps"]:
        raise InputError(
            f"The start alone has the length {space['steps'] * abs(space['h']):g}. Ask for at "
            "least so much, or give a smaller h."
        )
    return attrs.evolve(options, last_fraction=fraction), whole


def _options(
    integrator: Integrator, given: Keywords, parameters: Mapping[str, float], until: float | None
) -> RunOptions:
    events, checkpoint, seconds = given["events"], given["checkpoint"], 0.0
    has_none = events is None or (isinstance(events, list | tuple) and not events)
    locator = None if has_none else EventLocator(events, integrator, parameters)
    if checkpoint is not None:
        require_checkpoint_path(checkpoint)
        seconds = arguments.finite(given["checkpoint_seconds"], "checkpoint_seconds")
    return RunOptions(until, locator, given["progress"], checkpoint, seconds)


def _step_for(
    tol: object, integrator: Integrator, runs: Trials, every: int
) -> tuple[float, dict[str, Any]]:
    """The step that keeps to a tolerance, and the statistics of its choice."""
    origin = "No `h` was given, so ivs chose one for its default `tol`. " if tol is None else ""
    tol = DEFAULT_TOLERANCE if tol is None else arguments.positive(tol, "tol")
    most_kept = most_rows(integrator.layout.total) - 4
    patience = _BURSTS_OF_PATIENCE * integrator.stepper.iterations_at_once
    choice = StepChooser(runs, integrator.better_order, every, most_kept, patience).choose(tol)
    stats: dict[str, Any] = {
        "tol": tol,
        "error": choice.trial.error,
        "checked_steps": choice.trial.steps,
    }
    if choice.warning is not None:
        stats["warnings"] = {"tolerance": origin + choice.warning}
    return choice.trial.h, stats
