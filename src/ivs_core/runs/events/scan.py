"""States within chosen steps, as close together as the events' formulas need.

Such a step follows the motion alone. On a straight path it is very long, and a formula may change
its sign many times on the way.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import warn
from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.inner_terms import SOFTENING
from ivs_core.integrators.integrator import Integrator, Places
from ivs_core.native.workspace import Workspace
from ivs_core.solver.state import CHOSEN

_PROBE = 0.45  # off the middle, where a symmetric formula would look straight
_LONGEST_TURN = 1.5
_TIGHT_TOLERANCE = 1e-12  # With a looser one, a step may span most of a period.
_MOST_SPLITS = 100
_NARROWEST = 1e-10  # of the length so far. Within round-off, a pole could not be told from a zero.
_MOST_STATES = 1_000_000


@attrs.frozen(eq=False)
class Readings:
    """At some states: the formulas with their round-off, and their `InnerTerms`."""

    values: Array
    bounds: Array
    periodic: Array
    saturating: Array
    singular: Array


def finer_states(
    integrator: Integrator, states: Array, blank: Workspace, read: Callable[[Array], Readings]
) -> tuple[Array, NDArray[np.intp], Array]:
    """The states and more between them, in order; the step of each, and its share of that step."""
    step, length = map(integrator.layout.extra, CHOSEN)
    h, count = states[1:, step], len(states) - 1
    steps, shares = np.arange(count + 1), np.zeros(count + 1)
    columns = attrs.astuple(read(states), recurse=False)
    first, last = np.arange(count), np.arange(1, count + 1)
    for level in range(_MOST_SPLITS):
        if not len(first):
            break
        if len(states) + len(first) > _MOST_STATES:
            warn(
                "An event's formula varies too quickly to find all its zeros, so some may be "
                "missing. Give a `max_step` that is shorter than the distance between them."
            )
            break
        rows, ends = steps[first], np.where(steps[last] > steps[first], 1.0, shares[last])
        probes = shares[first] + _PROBE * (ends - shares[first])
        lengths, ones = np.abs(h[rows]), np.ones(len(rows))
        places = Places(states[rows], h[rows], lengths, ones, probes * lengths, None)
        found = integrator.states_beyond(places, blank)[:, :-1]
        inner = len(states) + np.arange(len(found))
        states = np.vstack([states, found])
        steps, shares = np.append(steps, rows), np.append(shares, probes)
        added = attrs.astuple(read(found), recurse=False)
        columns = tuple(map(np.vstack, zip(columns, added, strict=True)))
        split = _may_hide_zeros(Readings(*(each[[first, inner, last]] for each in columns)))
        split |= level == 0 and blank["tol"] > _TIGHT_TOLERANCE
        split &= (ends - shares[first]) * lengths > _NARROWEST * found[:, length]
        first, last = np.append(first[split], inner[split]), np.append(inner[split], last[split])
    order = np.lexsort((shares, steps))
    return states[order], steps[order], shares[order]


@np.errstate(all="ignore")
def _may_hide_zeros(at: Readings) -> NDArray[np.bool]:
    """For each interval, from readings at its start, its probe and its end."""
    first, inner, last = at.values
    bend = np.abs(first + _PROBE * (last - first) - inner) - 64 * EPSILON * at.bounds.max(axis=0)
    margin = np.maximum(at.values.min(axis=0), -at.values.max(axis=0))
    may_turn_back = 8 * bend > np.maximum(np.abs(last - first), 2 * margin)
    swings = np.ptp(at.periodic, axis=0) > _LONGEST_TURN
    nears_zero = [
        np.ptp(terms, axis=0) > width + np.abs(terms).min(axis=0)
        for terms, width in ((at.saturating, SOFTENING / 2), (at.singular, 0.0))
    ]
    return np.hstack([may_turn_back, swings, *nears_zero]).sum(axis=1) > 0
