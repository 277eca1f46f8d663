"""The rule for a Lagrangian and an order."""

from __future__ import annotations

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.rules.differences import Differences
from ivs_core.discrete.rules.galerkin.midpoint import Midpoint
from ivs_core.discrete.rules.galerkin.rule import Galerkin
from ivs_core.discrete.rules.own_formula import OwnFormula
from ivs_core.discrete.rules.rule import Rule
from ivs_core.errors import InputError

HIGHEST_ORDER = 16
RULES: list[type[Rule]] = [Midpoint, Galerkin, Differences, OwnFormula]


def rule_for(given: Lagrangian | DiscreteLagrangian, order: int) -> Rule:
    """The first of `RULES` that suits."""
    for rule in RULES:
        if rule.suits(given, order):
            return rule.of(given, order)
    if isinstance(given, DiscreteLagrangian):
        raise InputError(
            "A discrete Lagrangian has the order of its own formula. Leave out `order`."
        )
    if given.order > 2:
        raise InputError(
            f"The Lagrangian has derivatives of order {given.order}, and there are rules for "
            "orders 1 and 2. Write a discrete one with ivs.StencilLagrangian."
        )
    raise InputError(
        "Orders above 2 and constraints need a first-order Lagrangian, and this one has "
        "second derivatives. Use order=2, and coordinates that need no constraint."
    )
