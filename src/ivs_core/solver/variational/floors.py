"""The least round-off bounds that sweeps can meet, where an equation's own terms all vanish."""

from __future__ import annotations

from collections.abc import Sequence

from ivs_core.discrete.rules.galerkin.stages import Stages
from ivs_core.graph.elimination import sparse_jacobian
from ivs_core.graph.nodes import Node

_VOID = 1e-12  # of a bound, which is itself in units of machine epsilon
_FEWEST_RATES_FOR_A_WAVE = 16


def floored(stages: Stages, residuals: Sequence[Node], bounds: Sequence[Node]) -> Sequence[Node]:
    """For a step with no frame. The masses turn a bound into one on a rate, whatever they are.

    Ahead of a wave in a long chain, the rates fall off through hundreds of powers of ten, and each
    sweep would win their digits at one more site. So no rate counts as less than a tiny part of the
    largest. And a constraint such as z = 0 is left with the round-off of the sweep's own solve.
    """
    graph, count, found = stages.graph, len(stages.rates), list(bounds)
    has_waves = count >= _FEWEST_RATES_FOR_A_WAVE
    if not (has_waves or stages.impulses):
        return bounds
    rows = sparse_jacobian(residuals[:count], stages.rates) or []
    masses = {k: abs(row[k]) for k, row in enumerate(rows) if k in row}
    of_rates = {k: mass.where_positive(bounds[k] / mass, 0) for k, mass in masses.items()}
    if has_waves and masses:
        least = _VOID * graph.maximum(of_rates.values())
        for k, mass in masses.items():
            found[k] += least * mass
    for i, normal in enumerate(stages.normals or (), count + len(stages.time_momenta)):
        across = graph.sum(abs(entry) * of_rates.get(k, 0.0) for k, entry in normal.items())
        found[i] += _VOID * abs(stages.duration) * across
    return found
