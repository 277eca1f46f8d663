"""Every registered group and problem passes the kit."""

import pytest

from ivs_core.registry.lookup import registered
from ivs_core.testing import run_checks

ALWAYS_APPLY = {"invariance", "conservation", "solutions_are_equivariant"}


@pytest.mark.parametrize(
    "name", [f"{kind}:{name}" for kind in ("group", "problem") for name in registered(kind)]
)
def test_conformance(name):
    outcomes = run_checks(name, examples=15).values()
    assert {each.check: each.detail for each in outcomes if each.status == "failed"} == {}
    assert {each.check for each in outcomes if each.status == "passed"} >= ALWAYS_APPLY
