"""What `ivs run` does: check the paths, run, and keep whatever came of it."""

from __future__ import annotations

import argparse
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ivs_core.cli import FAILED, INTERRUPTED
from ivs_core.cli.choice import chosen_problem, chosen_scheme
from ivs_core.cli.console import complain
from ivs_core.cli.run_report import PICTURES, report
from ivs_core.cli.run_resume import resumption, resumption_alone
from ivs_core.errors import InputError, Interrupted, StepError
from ivs_core.files.table import read_points
from ivs_core.files.values import read_count, read_number
from ivs_core.schemes.problem import Problem, check_keywords
from ivs_core.stepping.solution import Solution
from ivs_core.stepping.storage import SUFFIXES, require_checkpoint_path
from ivs_core.stepping.storage_atomic import require_writable


def carry_out(arguments: argparse.Namespace) -> int:
    _require_good_paths(arguments)
    problem, run = _prepared(arguments)
    status, message = 0, None
    try:
        with _termination_as_interrupt():
            solution = run()
    except InputError as error:
        raise InputError(f"{arguments.problem or arguments.resume}: {error}") from None
    except StepError as error:
        solution, status, message = error.solution, FAILED, f"error: {error}"
    except Interrupted as stop:
        solution, status = stop.solution, INTERRUPTED
        message = f"interrupted after {len(solution.points)} points"
    try:
        report(solution, problem, arguments)
    finally:
        if message:
            complain(message)
    return status


def _require_good_paths(arguments: argparse.Namespace) -> None:
    for path in arguments.out:
        require_writable(path, SUFFIXES)
        if arguments.points and os.path.realpath(path) == os.path.realpath(arguments.points):
            raise InputError(f"--out would replace the starting points in {path}. Choose another.")
    if arguments.plot is not None:
        require_writable(arguments.plot, PICTURES)
    if arguments.checkpoint is not None:
        require_checkpoint_path(arguments.checkpoint)
    elif arguments.checkpoint_seconds is not None:
        raise InputError("--checkpoint-seconds needs --checkpoint FILE.npz.")


def _prepared(arguments: argparse.Namespace) -> tuple[Problem | None, Callable[[], Solution]]:
    given = _keywords(arguments)
    if arguments.problem is None:
        return None, resumption_alone(arguments, given)
    problem = chosen_problem(arguments)
    scheme = chosen_scheme(problem, arguments)
    if arguments.points is not None:
        given["points"] = points = read_points(arguments.points, scheme.coordinates)
        if len(points) != scheme.starting_points:
            raise InputError(
                f"{arguments.points}: The scheme starts from {scheme.starting_points} points, "
                f"and this file has {len(points)}."
            )
    keywords = problem.keywords(**given)
    if arguments.resume is not None:
        return problem, resumption(scheme, arguments.resume, keywords)
    check_keywords(scheme.solve, keywords, "This scheme does not take")
    return problem, partial(scheme.solve, **keywords)


def _keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    readers: dict[str, Callable[[str, str], Any]] = {
        **dict.fromkeys(("until", "h", "tol", "checkpoint_seconds"), read_number),
        "steps": partial(read_count, least=0),
        "every": partial(read_count, least=1),
        "checkpoint": lambda path, _: path,
    }
    return {
        key: read(text, "--" + key.replace("_", "-"))
        for key, read in readers.items()
        if (text := getattr(arguments, key)) is not None
    }


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A batch system ends a job with SIGTERM, which should keep the points as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
