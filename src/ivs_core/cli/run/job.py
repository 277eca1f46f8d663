"""What `ivs run` does: check the paths, run, and keep whatever came of it."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ivs_core.cli import FAILED, INTERRUPTED
from ivs_core.cli.choice import chosen_problem, chosen_scheme
from ivs_core.cli.console import complain
from ivs_core.cli.run.batch import carry_out_batch
from ivs_core.cli.run.report import PICTURES, report
from ivs_core.cli.run.resume import resumption, resumption_alone, saved_functions
from ivs_core.cli.run.signals import handled_signals
from ivs_core.errors import (
    LAST_ITERATE,
    ConvergenceError,
    InputError,
    Interrupted,
    IVSError,
    StepError,
    check_keywords,
)
from ivs_core.files.places import read_at
from ivs_core.files.saved import load_run
from ivs_core.files.table.reader import read_points
from ivs_core.files.values import read_count, read_number
from ivs_core.runs.driver.failure import note_on_kept
from ivs_core.runs.kept import has_chosen_steps
from ivs_core.runs.solution import Solution
from ivs_core.schemes.collocation import CollocationScheme
from ivs_core.schemes.problem import (
    Problem,
    batch_solver,
    chooses_steps,
    keywords_for_run,
    leaves_steps_open,
    names_a_batch,
    solver_between,
)
from ivs_core.schemes.two_ends import ONE_END_ONLY, refusal
from ivs_core.storage.atomic import as_path, require_writable
from ivs_core.storage.saving import SUFFIXES, require_checkpoint_path


def carry_out(arguments: argparse.Namespace) -> int:
    _require_good_paths(arguments)
    problem, run = _prepared(arguments)
    if problem is not None and names_a_batch(getattr(run, "keywords", {})):
        return carry_out_batch(run, arguments)
    earlier = _stamp(arguments.checkpoint)
    with handled_signals() as signals:
        try:
            solution, status, message = _outcome(run)
        except InputError as error:
            raise InputError(f"{arguments.problem or arguments.resume}: {error}") from None
        signals.running = False
        try:
            report(solution, problem, arguments, _stamp(arguments.checkpoint) != earlier)
        finally:
            if message:
                complain(message)
    return status or (INTERRUPTED if signals.deferred else 0)


def _outcome(run: Callable[[], Solution]) -> tuple[Solution, int, str | None]:
    """The points, the exit status and what went wrong."""
    try:
        return run(), 0, None
    except StepError as error:
        # In a command they are kept only by a file, and the report says which were written.
        message = str(error).removesuffix(note_on_kept(len(error.solution.points)))
        return error.solution, FAILED, f"error: {message}"
    except ConvergenceError as error:
        message = str(error).removesuffix(LAST_ITERATE)
        return error.solution, FAILED, f"error: {message} The points are the last curve tried."
    except Interrupted as stop:
        return stop.solution, INTERRUPTED, f"interrupted after {len(stop.solution.points)} points"


def _stamp(path: str | None) -> tuple[int, int] | None:
    """A value that changes when the file is replaced."""
    if path is None or not (file := as_path(path)).exists():
        return None
    status = file.stat()
    return status.st_ino, status.st_mtime_ns


def _require_good_paths(arguments: argparse.Namespace) -> None:
    for path in arguments.out:
        require_writable(path, SUFFIXES)
        if arguments.points and os.path.realpath(path) == os.path.realpath(arguments.points):
            raise InputError(
                f"--out would replace the starting points in {path}. Choose another name for it."
            )
    if arguments.plot is not None:
        require_writable(arguments.plot, PICTURES)
    if arguments.checkpoint is not None:
        require_checkpoint_path(arguments.checkpoint)
    elif arguments.checkpoint_seconds is not None:
        raise InputError("--checkpoint-seconds needs --checkpoint FILE.npz.")


def _prepared(arguments: argparse.Namespace) -> tuple[Problem | None, Callable[[], Any]]:
    given = _keywords(arguments)
    loaded = cache(lambda: None if arguments.resume is None else load_run(arguments.resume))
    problem = None
    if arguments.problem is not None:
        problem = chosen_problem(arguments, lambda: saved_functions(loaded()))
    if problem is not None and problem.has_two_ends:
        return problem, _between_ends(problem, arguments, given)
    if "length" in given and (rivals := given.keys() & {"steps", "until"}):
        raise InputError(
            f"--length is not allowed with --{rivals.pop()}: each ends the run. Give only one."
        )
    if problem is None:
        return None, resumption_alone(arguments, given)
    if (saved := loaded()) is None:
        automatic = leaves_steps_open(given) and arguments.points is None
    else:  # The run goes on as it began, which may have been in a release with no such mesh.
        automatic = has_chosen_steps(saved)
    scheme = chosen_scheme(problem, arguments, automatic=automatic)
    for rival in ("h", "points"):
        if "tol" in given and getattr(arguments, rival) is not None and not chooses_steps(scheme):
            raise InputError(
                f"--tol is not allowed with --{rival}: each sets the step. Give only one."
            )
    if arguments.points is not None:
        if isinstance(scheme, CollocationScheme):
            raise InputError(
                "This scheme starts from one point and its derivatives, so --points cannot start "
                "it. Give them in a problem file's [initial]."
            )
        given["points"] = points = read_points(arguments.points, scheme.coordinates)
        if len(points) != scheme.starting_points:
            raise InputError(
                f"{arguments.points}: The scheme starts from {scheme.starting_points} points, "
                f"and this file has {len(points)}. Give a table with just the starting points."
            )
    keywords = keywords_for_run(problem, scheme, given)
    if names_a_batch(keywords):
        if saved is not None:
            raise InputError("A batch cannot be resumed. Leave out --resume.")
        return problem, partial(batch_solver(scheme, keywords), **keywords)
    if saved is not None:
        return problem, resumption(scheme, saved, arguments.resume, keywords)
    check_keywords(scheme.solve, keywords, "This scheme does not take")
    return problem, partial(scheme.solve, **keywords)


def _between_ends(
    problem: Problem, arguments: argparse.Namespace, given: dict[str, Any]
) -> Callable[[], Solution]:
    for key in ONE_END_ONLY:
        if getattr(arguments, key, None) is not None:
            raise InputError(f"{arguments.problem}: {refusal(key, _option(key))}")
    keywords = problem.keywords(**given)
    solve = solver_between(chosen_scheme(problem, arguments, automatic=False), keywords)

    def run() -> Solution:
        try:
            return solve(**keywords)
        except MemoryError:  # The usual advice, --every, does not help here.
            raise IVSError("Out of memory. Take fewer steps, at a higher order.") from None

    return run


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")


def _keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    readers: dict[str, Callable[[str, str], Any]] = {
        **dict.fromkeys(("until", "length", "h", "tol", "checkpoint_seconds"), read_number),
        "max_step": read_number,
        "at": read_at,
        "steps": partial(read_count, least=0),
        "every": partial(read_count, least=1),
        "checkpoint": lambda path, _: path,
    }
    return {
        key: read(text, _option(key))
        for key, read in readers.items()
        if (text := getattr(arguments, key)) is not None
    }
