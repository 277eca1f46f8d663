"""The rule for a Lagrangian and an order."""

from __future__ import annotations

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.rules.collocation.rule import Collocation, ParametricCollocation
from ivs_core.discrete.rules.differences import Differences
from ivs_core.discrete.rules.galerkin.midpoint import Midpoint
from ivs_core.discrete.rules.galerkin.rule import Galerkin
from ivs_core.discrete.rules.own_formula import OwnFormula
from ivs_core.discrete.rules.rule import Rule
from ivs_core.errors import InputError

HIGHEST_ORDER = 16
RULES: list[type[Rule]] = [
    Midpoint,
    Galerkin,
    Differences,
    Collocation,
    ParametricCollocation,
    OwnFormula,
]


def rule_for(given: Lagrangian | DiscreteLagrangian, order: int) -> Rule:
    """The first of `RULES` that suits."""
    for rule in RULES:
        if rule.suits(given, order):
            return rule.of(given, order)
    raise InputError("A discrete Lagrangian has the order of its own formula. Leave out `order`.")
