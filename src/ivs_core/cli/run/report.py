"""The files, the summary and the plot of `ivs run`, in the order in which they matter."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from ivs_core.errors import IVSError
from ivs_core.graph.function import Array
from ivs_core.runs.kept import has_start
from ivs_core.runs.solution import Solution
from ivs_core.schemes.problem import Problem
from ivs_core.storage.atomic import atomically

PICTURES = (".png", ".pdf", ".svg")


def report(
    solution: Solution, problem: Problem | None, arguments: argparse.Namespace, checkpointed: bool
) -> None:
    """Nothing is printed until the files are written, so a closed pipe loses none of them."""
    title, exact = arguments.resume, None
    if problem is not None:
        title = f"{problem.name}, {arguments.scheme or next(iter(problem.schemes))} scheme"
    text = f"{len(solution.points)} points, {solution.status}"
    saved, others = [], [arguments.checkpoint] * checkpointed
    try:
        for path in arguments.out:
            solution.save(path)
            saved.append(path)
        try:
            text = solution.summary()
            if problem is not None:
                exact = _exact_points(problem, solution, own_start=arguments.points is not None)
            if exact is not None:
                errors = np.abs(solution.points - exact).max(axis=0)
                text += f"\n\n{_error_line(solution.coordinates, errors)}"
        except MemoryError:
            text += "\nThere is not enough memory to measure the run. Keep fewer with --every."
        if arguments.plot is not None:
            _plot(solution, exact, title, arguments.plot)
            others.append(arguments.plot)
    finally:
        written = ", ".join([*saved, *others])
        print(title, text, *(["", f"wrote {written}"] if written else []), sep="\n")


def _exact_points(problem: Problem, solution: Solution, *, own_start: bool) -> Array | None:
    """None where the problem does not know them, as for most starts but its own."""
    # A problem may take the first row for the start, and so would miss the error before it.
    if problem.exact is None or not has_start(solution):
        return None
    try:
        exact = np.asarray(problem.exact(solution), float)
    except IVSError:
        return None
    if own_start:
        start = slice(solution.stats.get("starting_points", 2))
        slack = 1e-9 * np.abs(solution.points[start]).max()
        if not np.allclose(exact[start], solution.points[start], rtol=0, atol=slack):
            return None
    return exact


def _error_line(names: tuple[str, ...], errors: Array) -> str:
    # Where the exact points are taken at the computed x, an error of 0 in x says nothing.
    shown = range(0 if errors[0] else 1, len(names))
    if len(shown) > 4:
        shown = range(worst := int(np.argmax(errors)), worst + 1)
    parts = ", ".join(f"{errors[i]:.2e} in {names[i]}" for i in shown)
    return f"largest error against the exact solution: {parts}"


def _plot(solution: Solution, exact: Array | None, title: str, path: str) -> None:
    from ivs_core.analysis.plots.figures import overview

    figure = overview(solution, exact, title)
    with atomically(path, PICTURES) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower())
