"""The errors and the warning that ivs raises, and help with a misspelt name."""

from __future__ import annotations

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
    """The base of every error of ivs."""


class InputError(IVSError, ValueError):
    """Something the caller gave cannot be used."""


class NotAGraph(IVSError):
    """The curve of a run has no derivatives by x."""


class StepError(IVSError):
    """A step has no acceptable root. `solution` holds every point up to there."""

    def __init__(self, message: str, solution: Solution, step: int) -> None:
        super().__init__(message)
        self.solution = solution
        self.step = step

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution, self.step)


# It ends each such message.
LAST_ITERATE = " The error's `solution` holds the last curve that was tried."


class ConvergenceError(IVSError):
    """No single curve was found between two ends. `solution` holds the last iterate."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `solution` holds every point up to there, or the results so far.

    It is no `IVSError`, so that `except Exception` does not swallow a Ctrl-C.
    """

    def __init__(self, message: str, solution: Any) -> None:
        super().__init__(message)
        self.solution = solution


class IVSWarning(UserWarning):
    """A result comes with a reservation that the caller should know of."""


def warn(message: str) -> None:
    """An `IVSWarning` that points at the caller's own line, however deep in ivs it arises."""
    package, frame, level = os.path.dirname(__file__) + os.sep, sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, IVSWarning, stacklevel=level)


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
    return f"Known: {', '.join(list(by_folded.values())[:30]) or 'none'}."


def check_keywords(function: Callable[..., object], given: Mapping[str, Any], lacks: str) -> None:
    """Refuse a keyword that the function does not take, and offer the nearest."""
    accepted = inspect.signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        return
    for key in given:
        if key not in accepted:
            raise InputError(f"{lacks} {key!r}. {suggestion(key, accepted)}")
