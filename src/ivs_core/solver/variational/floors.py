"""The least round-off bounds that sweeps can meet, where an equation's own terms all vanish."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from sympy import Add

from ivs_core.algebra.partition import linked_sets
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.rules.galerkin.stages import Stages
from ivs_core.graph.elimination import sparse_jacobian
from ivs_core.graph.nodes import Node
from ivs_core.graph.parts import parts_in_order

_VOID = 1e-12  # of a bound, which is itself in units of machine epsilon
_FEWEST_RATES_FOR_A_WAVE = 16
_MOST_TERMS_OF_A_STRETCH = 4


def floored(stages: Stages, residuals: Sequence[Node], bounds: Sequence[Node]) -> Sequence[Node]:
    """For a step with no frame. The masses turn a bound into one on a rate, whatever they are.

    Ahead of a wave in a long chain, the rates fall off through hundreds of powers of ten, and each
    sweep would win their digits at one more site. So no rate counts as less than a tiny part of the
    largest in its chain. And a constraint such as z = 0 keeps the round-off of the sweep's solve.
    """
    graph, count, found = stages.graph, len(stages.rates), list(bounds)
    media = _media(stages.mechanics.lagrangian)
    if not (media or stages.impulses):
        return bounds
    rows = sparse_jacobian(residuals[:count], stages.rates) or []
    masses = {k: abs(row[k]) for k, row in enumerate(rows) if k in row}
    of_rates = {k: mass.where_positive(bounds[k] / mass, 0) for k, mass in masses.items()}
    for medium in media:
        sites = [k + len(stages.time_momenta) for k in medium]
        if sites := [k for k in sites if k in masses]:
            least = _VOID * graph.maximum(of_rates[k] for k in sites)
            for k in sites:
                found[k] += least * masses[k]
    for i, normal in enumerate(stages.normals or (), count + len(stages.time_momenta)):
        across = graph.sum(abs(entry) * of_rates.get(k, 0.0) for k, entry in normal.items())
        found[i] += _VOID * abs(stages.duration) * across
    return found


def _media(lagrangian: Lagrangian) -> list[list[int]]:
    """Large sets of coordinates that are joined by sums or differences, and so share their unit."""
    if len(lagrangian.dependent) < _FEWEST_RATES_FOR_A_WAVE:
        return []
    numbers = {z: k for k, z in enumerate(lagrangian.jets.derivatives(0))}
    links: list[tuple[int, int]] = []
    for total in parts_in_order(lagrangian.expression, Add):
        if len(total.args) > _MOST_TERMS_OF_A_STRETCH:
            continue
        signed = (term.as_coeff_Mul() for term in total.args)
        sites = [numbers[z] for factor, z in signed if z in numbers and factor in (1, -1)]
        links += itertools.pairwise(sites)
    media = linked_sets(numbers.values(), links)
    return [medium for medium in media if len(medium) >= _FEWEST_RATES_FOR_A_WAVE]
