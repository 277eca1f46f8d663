"""From the keywords of `solve` or `resume` to a run that is ready to go."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np

from ivs_core.errors import InputError
from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.runs import arguments
from ivs_core.runs.driver.rows import most_rows
from ivs_core.runs.driver.run import Run, RunOptions
from ivs_core.runs.events import EventLocator
from ivs_core.runs.lengths import require_lengths, steps_to
from ivs_core.runs.record import Record, restored_record
from ivs_core.runs.solution import Solution
from ivs_core.schemes.tolerance.chooser import DEFAULT_TOLERANCE, StepChooser
from ivs_core.schemes.tolerance.trials import Trials
from ivs_core.storage.contents import source_of
from ivs_core.storage.definition.comparison import is_same_scheme
from ivs_core.storage.saving import require_checkpoint_path

_BURSTS_OF_PATIENCE = 400
Keywords = Mapping[str, Any]


def new_run(integrator: Integrator, given: Keywords, solve: Callable[..., Solution]) -> Run:
    """`given` holds every keyword of `solve`, which makes the trial runs for a tolerance."""
    points, initial, h, tol = (given[key] for key in ("points", "initial", "h", "tol"))
    end = _end(integrator, given)
    steps, until = end.steps, end.until
    every = arguments.count(given["every"], "every", 1)
    values = arguments.parameter_values(integrator.parameters, given["parameters"])
    integrator.require_parameters(values)
    numbers, options = np.array(list(values.values())), _options(integrator, given, values, until)
    if (points is None) == (initial is None):
        raise InputError("Say where the run starts: give either `points` or `initial`.")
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
        jet = arguments.initial_values(initial, integrator.jet_names)
        span = None if until is None else until - float(jet[0])
        if h is None:
            trial = partial(solve, initial=initial, parameters=values)
            whole = span if end.length is None else end.length
            runs = Trials(trial, integrator.order, end, whole, options.terminal_events)
            h, stats = _step_for(DEFAULT_TOLERANCE if tol is None else tol, integrator, runs, every)
        start = integrator.start_from_jet(jet, arguments.signed_step(h, span), numbers)
    else:
        start = integrator.start_from_points(integrator.starting_rows(points), numbers)
    count = 1 if points is None else len(start.states)
    stats |= {"starting_points": count, "compile_time": integrator.stepper.compile_time}
    space, kept = start.space, start.states[::every]
    space["every"], space["next_row_in"] = every, every - space["steps"] % every
    if steps is not None and count - 1 + steps < space["steps"]:
        raise InputError(f"The start alone takes {space['steps']} steps. Ask for at least so many.")
    last_step = None if steps is None else count - 1 + steps
    if end.length is not None:
        options, last_step = _to_length(end.length, integrator, options, start.states[0], space)
    run = Run(Record(integrator, kept, len(kept), space), options, last_step, values, stats, {})
    run.look_at_start(start.states)
    return run


def resumed_run(integrator: Integrator, solution: Solution, given: Keywords) -> Run:
    record = record_to_resume(integrator, solution)
    end = _end(record.integrator(), given)
    steps, until = end.steps, end.until
    options = _options(record.integrator(), given, solution.parameters, until)
    if until is not None:
        record.integrator().curve.require_ahead(
            solution.points[0, 0], solution.points[-1, 0], until
        )
    last_step = None if steps is None else record.space["steps"] + steps
    if end.length is not None:
        if end.length < (reached := record.lengths()[-1]) * (1 - 4 * EPSILON):
            raise InputError(
                f"The run has reached the length {reached:.15g}, which is past {end.length:.15g}. "
                "Give the length of the whole curve, or use its dense output."
            )
        ends = end.length, record.integrator(), options, record.states[0], record.space
        options, last_step = _to_length(*ends)
    return Run(record, options, last_step, solution.parameters, solution.stats, solution.events)


def record_to_resume(integrator: Integrator, solution: Solution) -> Record:
    """A run goes on with the symmetries, the frame and the mesh that it began with."""
    if not isinstance(solution, Solution):
        raise InputError("Expected a Solution to resume, such as ivs.load('run.npz').")
    source = source_of(solution)
    if source.between():
        raise InputError(
            "A curve between two ends cannot be resumed. Give it to `solve_between` as the guess "
            "for another end, or start a new run."
        )
    if not source.state():
        raise InputError("This solution holds no state to resume from. Start a new run.")
    is_ours = is_same_scheme(source.definition(), integrator.definition)
    return restored_record(source, integrator if is_ours else source.integrator())


def _end(integrator: Integrator, given: Keywords) -> arguments.End:
    end = arguments.end_of_run(given["steps"], given["until"], given["length"])
    if end.length is not None:
        require_lengths(integrator)
    return end


def _to_length(
    length: float, integrator: Integrator, options: RunOptions, first: Array, space: Workspace
) -> tuple[RunOptions, int | None]:
    """The same end as a value of x, or as the last whole step and a fraction of the next."""
    if integrator.lengths_are_x:
        advance = space["state"][integrator.layout.last_edges(1).start]
        return attrs.evolve(options, until=float(first[0] + math.copysign(length, advance))), None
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
    tol, most_kept = arguments.positive(tol, "tol"), most_rows(integrator.layout.total) - 4
    patience = _BURSTS_OF_PATIENCE * integrator.stepper.iterations_at_once
    choice = StepChooser(runs, integrator.better_order, every, most_kept, patience).choose(tol)
    stats: dict[str, Any] = {
        "tol": tol,
        "error": choice.trial.error,
        "checked_steps": choice.trial.steps,
    }
    if choice.warning is not None:
        stats["warnings"] = {"tolerance": choice.warning}
    return choice.trial.h, stats
