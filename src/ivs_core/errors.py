"""The errors and the warning that ivs raises, and help with a misspelt name."""

from __future__ import annotations

import contextlib
import difflib
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ivs_core.runs.solution import Solution


class IVSError(Exception):
    """The base class of every error of ivs.

    Catch it to handle `InputError`, `StepError` and `ConvergenceError` alike. It is also raised
    itself, for example when a run's velocities cannot be found from its momenta.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> try:
        ...     ivs.derive(L, order=3)
        ... except ivs.IVSError as error:
        ...     print(type(error).__name__, error)
        InputError The order must be one of 2, 4, … 16, not 3.
    """


class InputError(IVSError, ValueError):
    """Something that was given cannot be used.

    The message says what is wrong and what to do. It is an `IVSError`, and a `ValueError` too. A
    traceback may show the name of a subclass, which `except ivs.InputError` also catches.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> try:
        ...     ivs.solve(L, initial={"q": 1}, until=10)
        ... except ivs.InputError as error:
        ...     print(error)
        Initial values are missing for q_t. Give all of q, q_t.
    """


class NotAGraph(IVSError):
    """The curve of a run has no derivatives by x."""


class StepError(IVSError):
    """A run cannot take its next step. The error keeps the points so far.

    The message names the step, the place and what helps. A step fails if its equations have no
    acceptable solution, or if the output has reached its limit on memory. A solution is not
    acceptable if it turns back along the curve, takes the independent variable through infinity,
    crosses a zero of a linear denominator of the Lagrangian or the moving frame, or changes the
    step of a free mesh more than fourfold.

    A run with `until` also fails if its steps dwindle so that it would never arrive, or if its
    curve comes no nearer in a million steps. This error is an `IVSError`.

    Args:
        message: What went wrong, and what helps.
        solution: The run so far.
        step: The number of the step that failed.

    Attributes:
        solution: A `Solution` with the points up to the failure, and the status `"failed"`.
        step: The number of the step that failed, counted from 1.

    Examples:
        A body falls straight into a point mass, which it reaches at t = π/√8 = 1.1107.

        >>> L = ivs.Lagrangian("q_t^2/2 + 1/q", "t", ["q"])
        >>> try:
        ...     ivs.solve(L, initial={"q": 1, "q_t": 0}, until=2)
        ... except ivs.StepError as error:
        ...     print(error)
        ...     print(error.solution.status, error.solution["t"][-1].round(4))
        Step ... failed, from t = 1.11072, ... singular there, as at a collision or a blow-up. ...
        failed 1.1107
    """

    def __init__(self, message: str, solution: Solution, step: int) -> None:
        super().__init__(message)
        self.solution = solution
        self.step = step

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution, self.step)


# It ends each such message.
LAST_ITERATE = " The error's `solution` holds the last curve that was tried."


class ConvergenceError(IVSError):
    """No single curve was found between two ends.

    `solve_between` raises it if the ends leave a symmetry free, which the message names. It also
    does so if the ends do not determine the curve for another reason, or if the search does not
    converge. This error is an `IVSError`.

    Args:
        message: What went wrong, and what helps.
        solution: The last curve that was tried.

    Attributes:
        solution: A `Solution` with the points of the last curve that was tried, and the status
            `"failed"`. It may be far from any true solution.

    Examples:
        Neither end fixes the time, so any solution could be shifted in time.

        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme = ivs.derive(L, order=4)
        >>> try:
        ...     scheme.solve_between(start={"q": 0}, end={"q": 1}, steps=4)
        ... except ivs.ConvergenceError as error:
        ...     print(error)
        ...     print(error.solution.status)
        There are too few conditions: the ends leave free the symmetry of 'energy'. ...
        failed
    """

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C has ended a computation. The exception keeps the results so far.

    It is a `KeyboardInterrupt` and no `IVSError`, so that `except Exception` does not swallow a
    Ctrl-C. In a notebook, find it afterwards as `sys.last_value`.

    Args:
        message: Where the computation stopped.
        solution: The results so far.

    Attributes:
        solution: The results so far. From `solve` or `resume` it is a `Solution` with the status
            `"interrupted"`, which `resume` can continue. From `solve_many` it is the list of
            results, from `solve_batch` the `Batch`, and from `follow` the `Branch`.

    Examples:
        This keeps the points so far if you press Ctrl-C. Here nobody does, so the run finishes.

        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> try:
        ...     sol = ivs.solve(L, initial={"q": 1, "q_t": 0}, until=10)
        ... except ivs.Interrupted as stop:
        ...     sol = stop.solution
        >>> sol.status
        'finished'
    """

    def __init__(self, message: str, solution: Any) -> None:
        super().__init__(message)
        self.solution = solution


class IVSWarning(UserWarning):
    """A result comes with a reservation, such as a step that is too long for the motion.

    The whole result is still returned. A warning that a run's steps or its tolerance cannot be
    trusted is kept in `sol.warnings` too. It is a `UserWarning`, so Python's filters apply:
    `warnings.simplefilter("error", ivs.IVSWarning)` turns it into an exception.

    Examples:
        >>> import warnings
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme = ivs.derive(L, order=4)
        >>> with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
        ...     sol = scheme.solve(initial={"q": 1, "q_t": 0}, h=1, until=10)
        >>> print(sol.warnings[0])
        The steps do not resolve the motion near t = ... Use a smaller h: ... gets past this place.
    """


def warn(message: str) -> None:
    """An `IVSWarning` that points at the caller's own line, however deep in ivs it arises."""
    package, frame, level = os.path.dirname(__file__) + os.sep, sys._getframe(), 1
    # A decorator puts a frame of contextlib, and attrs one of its own, between two of ours.
    within = (package, contextlib.__file__, "<attrs generated")
    while frame.f_back is not None and frame.f_code.co_filename.startswith(within):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, IVSWarning, stacklevel=level)


def shown(value: object) -> str:
    """A short rendering of anything the caller gave, for a message."""
    if type(value).__name__ == "LagrangesMethod":  # Importing the class would take long.
        return "a LagrangesMethod, which ivs.from_lagranges_method(method, parameters) converts"
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # too many digits, or too deep
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


def kind_of(value: object) -> str:
    """For a message about a value whose type is wrong, whatever it holds."""
    if value is None:
        return "None"
    if isinstance(value, type):
        return f"the class {value.__name__}"
    return f"a value of type {type(value).__name__}"


def listed(names: Sequence[str], most: int = 50) -> str:
    """The names with commas between them, or the first and the last of very many."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[:4])}, …, {names[-1]}: {len(names):,} in all"


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a wrong one, or else lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    wrong = str(name)[:100].casefold()
    completions = [each for each in by_folded if len(wrong) > 2 and each.startswith(wrong)]
    nearest = completions[:3] or difflib.get_close_matches(wrong, by_folded)
    if nearest:
        return f"Did you mean {' or '.join(repr(by_folded[match]) for match in nearest)}?"
    names = ", ".join(list(by_folded.values())[:30])
    return f"The known names are {names}." if names else "No names are known here."


def check_keywords(function: Callable[..., object], given: Mapping[str, Any], lacks: str) -> None:
    """Refuse a keyword that the function does not take, and offer the nearest."""
    accepted = inspect.signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        return
    for key in given:
        if key not in accepted:
            raise InputError(f"{lacks} {key!r}. {suggestion(key, accepted)}")
