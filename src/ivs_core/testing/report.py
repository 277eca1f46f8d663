"""The list of checks, and the two ways to run it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import attrs

from ivs_core.errors import IVSError
from ivs_core.registry.plugin import describe
from ivs_core.testing.checks import frames, groups, jets, lagrangians, order, solutions
from ivs_core.testing.falsify import NotApplicable, Violation
from ivs_core.testing.subject import Checkable, Subject, subject_of

CHECKS: dict[str, Callable[[Subject], str]] = {
    check.__name__: check
    for check in (
        groups.identity,
        groups.composition,
        groups.inverses,
        groups.generators,
        groups.zeta_is_a_cocycle,
        frames.frame_lands,
        frames.frame_is_equivariant,
        frames.frame_has_a_continuous_limit,
        lagrangians.symmetry,
        lagrangians.zeta_fits,
        lagrangians.invariance,
        lagrangians.continuous_limit,
        solutions.run_finishes,
        solutions.conservation,
        solutions.conservation_from_points,
        solutions.solutions_are_equivariant,
        solutions.starts_are_equivariant,
        order.convergence,
    )
}


@attrs.frozen
class Outcome:
    """One check's verdict. `detail` is what was tried, the counterexample, or why it is skipped."""

    check: str
    status: Literal["passed", "failed", "skipped"]
    detail: str


def run_checks(
    what: Checkable, *, scheme: str | None = None, examples: int = 25
) -> dict[str, Outcome]:
    """Every check on a group or a problem, given as an object or by its registered name."""
    return {outcome.check: outcome for outcome in outcomes(subject_of(what, scheme, examples))}


def conformance_tests(
    what: Checkable, *, scheme: str | None = None, examples: int = 25
) -> Callable[[str], None]:
    """A pytest function with one case for each check. Assign it to a name that starts with test."""
    import pytest

    # Looked up by the first case, so that a wrong name fails tests rather than their collection.
    subject = cache(lambda: subject_of(what, scheme, examples))

    @pytest.mark.parametrize("check", CHECKS)
    def test(check: str) -> None:
        outcome = run_check(check, subject())
        if outcome.status == "skipped":
            pytest.skip(f"{check} does not apply: {outcome.detail}")
        if outcome.status == "failed":
            pytest.fail(f"{check}: {outcome.detail}", pytrace=False)

    return test


def outcomes(subject: Subject) -> Iterator[Outcome]:
    return (run_check(name, subject) for name in CHECKS)


def run_check(name: str, subject: Subject) -> Outcome:
    check = CHECKS[name]
    try:
        if jets.serves(name, subject):
            check = jets.CHECKS[name]
        return Outcome(name, "passed", check(subject))
    except NotApplicable as reason:
        return Outcome(name, "skipped", str(reason))
    except (Violation, IVSError) as error:
        found = str(error)
    except Exception as error:  # The plugin's own code raised it, or returned the wrong thing.
        found = f"The check raised {describe(error)}"
    return Outcome(name, "failed", f"Expected: {check.__doc__}\nFound: {found}")
