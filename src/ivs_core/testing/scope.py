"""Which group and which problem the checks are about, in words."""

from __future__ import annotations

from ivs_core.registry.group import get_group
from ivs_core.registry.lookup import registered
from ivs_core.schemes.problem import Problem
from ivs_core.testing.falsify import NotApplicable
from ivs_core.testing.subject import Subject, is_same_group


def scope(subject: Subject) -> str:
    if isinstance(subject.given, Problem):
        return _of_a_problem(subject.given)
    try:
        problem = subject.problem
    except NotApplicable:
        return (
            "Checking the group alone. No registered problem with one end has it as its group=, "
            "so the checks that need a Lagrangian are skipped. To have them run, register an "
            "ivs.Problem whose group= is this group."
        )
    return f"Checking the group, and the problem {problem.name}, whose group= names it."


def _of_a_problem(problem: Problem) -> str:
    names = [name for name in registered("group") if is_same_group(problem.group, get_group(name))]
    if problem.group is None:
        text = (
            f"Checking the problem {problem.name} alone. Its group= is None, so the checks of a "
            "group are skipped. To have them run, give the ivs.Problem a group=."
        )
    else:
        group = f"the group {names[0]}" if names else "the unregistered group"
        text = f"Checking the problem {problem.name}, and {group} that its group= names."
    if problem.name in registered("group") and problem.name not in names:
        text += (
            f" The registered group {problem.name} is NOT checked, since the problem does not "
            f"name it. Check it with `ivs check group:{problem.name}`."
        )
    return text
