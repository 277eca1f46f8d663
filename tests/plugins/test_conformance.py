"""Every registered group and problem passes the kit."""

import pytest

import ivs_core as ivs
from ivs_core.registry.lookup import registered
from ivs_core.testing import run_checks

ALWAYS_APPLY = {"invariance", "conservation", "solutions_are_equivariant"}


def test_each_group_is_checked_with_a_problem():
    groups = (ivs.get_problem(name).group for name in registered("problem"))
    assert {group.name for group in groups if group} == set(registered("group"))


@pytest.mark.parametrize("name", [f"problem:{name}" for name in registered("problem")])
def test_conformance(name):
    outcomes = run_checks(name, examples=5).values()
    assert {each.check: each.detail for each in outcomes if each.status == "failed"} == {}
    assert {each.check for each in outcomes if each.status == "passed"} >= ALWAYS_APPLY
