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
_MOST_IN_A_FORMULA = 400  # dependent variables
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
    # The Galerkin rule with one stage is the midpoint rule, and builds no formula in SymPy.
    is_large = isinstance(given, Lagrangian) and len(given.dependent) > _MOST_IN_A_FORMULA
    for rule in (each for each in RULES if not (is_large and each is Midpoint)):
        if rule.suits(given, order):
            return rule.of(given, order)
    raise InputError("A discrete Lagrangian has the order of its own formula. Leave out `order`.")
