"""The list of checks, and the two ways to run it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import attrs

from ivs_core.errors import IVSError
from ivs_core.registry.plugin import describe
from ivs_core.testing.checks import frames, groups, jets, lagrangians, order, solutions
from ivs_core.testing.falsify import NoExample, NotApplicable, Violation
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

_NOT_A_GROUP = (
    "A sign or a term of the action is wrong, or the family lacks a parameter that it needs to be "
    "a group."
)
_NOT_KEPT = (
    "The scheme was not derived with this group, as ivs.derive(lagrangian, group) would do. If an "
    "earlier check fails too, correct that first."
)
# `symmetry` and `run_finishes` fail with an error of the library, which gives its own advice.
_USUAL_CAUSES = {
    "identity": "The values in the group's `parameters` are not those of the identity. A factor "
    "needs 1, and a shift or an angle 0.",
    "composition": _NOT_A_GROUP,
    "inverses": _NOT_A_GROUP,
    "generators": "A sign or a term is wrong in the action or in a declared generator. If "
    "`composition` fails too, correct the action first.",
    "zeta_is_a_cocycle": "The group's `zeta` lacks a term, often one of second order in the "
    "parameters. Leave `zeta` out to have it derived.",
    "frame_lands": "The declared frame is the inverse of the right one, so it moves the "
    "cross-section to the points. Leave `frame` out to have it solved for.",
    "frame_is_equivariant": "The equations of the cross-section have several solutions, and the "
    "frame does not always take the same one. Check the signs of its roots and its angles.",
    "frame_has_a_continuous_limit": "The cross-section holds two points a fixed distance apart. "
    "Fix a slope or a ratio of their differences instead.",
    "zeta_fits": "The group's `zeta` was written for another Lagrangian. Declare the one that is "
    "needed, or leave `zeta` out to have it derived.",
    "invariance": _NOT_KEPT,
    "continuous_limit": "The scheme was built from another Lagrangian or other parameter values "
    "than the problem's, or its discrete formula has a wrong factor, such as a missing step.",
    "conservation": _NOT_KEPT,
    "conservation_from_points": "The scheme's steps do not solve the equations of the discrete "
    "Lagrangian from which its quantities come.",
    "solutions_are_equivariant": _NOT_KEPT,
    "starts_are_equivariant": _NOT_KEPT,
    "convergence": "If the errors do not fall at all, the problem's `exact` is wrong, or its "
    "`start` ignores h. If they fall too slowly, the starting points are less accurate than the "
    "scheme, or the steps are too long.",
}


@attrs.frozen
class Outcome:
    """The result of one conformance check, as `run_checks` returns it.

    A check that does not apply is skipped with the reason, and never counts as passed.

    Attributes:
        check: The name of the check, such as `"identity"` or `"conservation"`.
        status: `"passed"`, `"failed"` or `"skipped"`.
        detail: For a check that passed, what was tried. For one that failed, what was expected,
            the example that was found against it, and the usual cause where there is one. For one
            that was skipped, the reason.

    Examples:
        >>> from ivs_core.testing import run_checks
        >>> shifts = ivs.SymbolicAction(["t", "q"], {"a": 0}, ["t", "q + a"])
        >>> outcome = run_checks(shifts, examples=5)["symmetry"]
        >>> outcome.check, outcome.status, outcome.detail
        ('symmetry', 'skipped', 'no registered problem has this group as its group=')
    """

    check: str
    status: Literal["passed", "failed", "skipped"]
    detail: str


def run_checks(
    what: Checkable, *, scheme: str | None = None, examples: int = 25
) -> dict[str, Outcome]:
    """Run every conformance check on a group or a problem.

    The checks test what ivs relies on: that the formulas are those of a group, that its moving
    frame is right, that the group is a symmetry of the Lagrangian, and that runs conserve their
    quantities and converge at the scheme's order. Most try generated examples, which are the same
    on every run. A check that does not apply is skipped with the reason, never passed. The command
    `ivs check NAME` runs the same checks, and neither needs pytest.

    A problem's checks include those of its group. A group is run with the first registered
    problem that uses it and has one end. If there is none, a scheme is made up for the group,
    and the checks that need a Lagrangian, initial values or an exact solution are skipped.

    Args:
        what: A group, a `Problem`, or the registered name of either. If a group and a problem
            share a name, the name means the problem, and `"group:NAME"` means the group.
        scheme: For a problem, the name of the scheme to check. The default is its first.
        examples: How many examples a check tries, at least 5.

    Returns:
        A dict from the name of each check to its `Outcome`, in the order in which they ran. A
            check that fails raises no error.

    Raises:
        InputError: If `what` is no group or problem and names none, if it has no such scheme, or
            if `examples` is less than 5.

    Examples:
        >>> from ivs_core.testing import run_checks
        >>> shifts = ivs.SymbolicAction(["t", "q"], {"a": 0}, ["t", "q + a"])
        >>> outcomes = run_checks(shifts, examples=5)
        >>> outcomes["composition"]
        Outcome(check='composition', status='passed', detail='5 examples')
        >>> [name for name, outcome in outcomes.items() if outcome.status == "failed"]
        []
    """
    return {outcome.check: outcome for outcome in outcomes(subject_of(what, scheme, examples))}


def conformance_tests(
    what: Checkable, *, scheme: str | None = None, examples: int = 25
) -> Callable[[str], None]:
    """A pytest function that runs the conformance checks on a group or a problem.

    In a test file, assign it to a name that starts with `test`. pytest then runs one case for each
    of the checks that `run_checks` makes. A case fails with the example that was found against
    it, and is skipped with the reason if its check does not apply.

    Args:
        what: A group, a `Problem`, or the registered name of either. If a group and a problem
            share a name, the name means the problem, and `"group:NAME"` means the group.
        scheme: For a problem, the name of the scheme to check. The default is its first.
        examples: How many examples a check tries, at least 5. They are the same on every run.

    Returns:
        The test function. Its one argument is the name of a check, which pytest supplies.

    Raises:
        ImportError: If pytest is not installed. A wrong argument raises nothing here, so that
            pytest can still collect the file. Each case then fails with the `InputError`.

    Examples:
        >>> from ivs_core.testing import conformance_tests
        >>> shifts = ivs.SymbolicAction(["t", "q"], {"a": 0}, ["t", "q + a"])
        >>> test_shifts = conformance_tests(shifts, examples=5)

        A test file needs no more than that. Here is one case by hand, which passes silently:

        >>> test_shifts("identity")
    """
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
    except (NoExample, IVSError) as error:  # It gives its own advice.
        found, cause = str(error), None
    except Violation as error:
        found, cause = str(error), _USUAL_CAUSES.get(name)
    except Exception as error:
        found = f"The check raised {describe(error)}"
        cause = "A function of the group or the problem raised it, or returned the wrong thing."
    expected = " ".join(str(check.__doc__).split())
    hint = f"\nUsual cause: {cause}" if cause else ""
    return Outcome(name, "failed", f"Expected: {expected}\nFound: {found}{hint}")
