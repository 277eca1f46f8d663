"""The search for a small counterexample, and the two ways in which a check ends early."""

from __future__ import annotations

from collections.abc import Callable

import hypothesis
import numpy as np
from hypothesis import strategies as st
from numpy.typing import ArrayLike

# Round-off stays far below this on admissible examples, and a wrong formula far above.
TOLERANCE = 1e-8


class Violation(AssertionError):
    """A property does not hold. The message is the counterexample."""


class NoExample(Violation):
    """Nothing could be tested, so the usual cause of a counterexample does not apply."""


class NotApplicable(Exception):
    """A property says nothing about this subject. The message is the reason."""


def for_all(holds: Callable[..., None], examples: int, *strategies: st.SearchStrategy) -> str:
    """Raise the `Violation` of the smallest example found, or say how many were tried."""
    passed = 0

    @hypothesis.settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        suppress_health_check=list(hypothesis.HealthCheck),
        report_multiple_bugs=False,
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(st.tuples(*strategies))
    def search(drawn: tuple) -> None:
        nonlocal passed
        with np.errstate(all="ignore"):
            holds(*drawn)
        passed += 1

    try:
        search()
    except hypothesis.errors.Unsatisfiable:
        passed = 0
    # The simplest example is the identity, which proves nothing.
    if passed < 2:
        raise NoExample(
            "No example could be tested: the formulas are not finite at the points that were "
            "drawn. Look for a division by zero, or a root or logarithm of a negative number."
        )
    return f"{passed} examples"


def agree(found: ArrayLike, expected: ArrayLike, tolerance: float = TOLERANCE) -> bool:
    """Equal to within the tolerance, relative to the larger of 1 and the largest entry."""
    error = np.abs(np.subtract(found, expected)).max()
    return bool(error <= tolerance * max(1.0, np.abs(expected).max()))


def show(values: ArrayLike) -> str:
    """Nested numbers with few digits."""
    array = np.asarray(values, dtype=float)
    return f"[{', '.join(map(show, array))}]" if array.ndim else f"{array + 0.0:.10g}"
