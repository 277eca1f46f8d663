"""The polynomial through a state's last points, for schemes whose state holds no velocity."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Polynomial

from ivs_core.graph.function import Array
from ivs_core.solver.state import StateLayout

FEWEST_EDGES = 4


def _taylor(layout: StateLayout, states: Array, offsets: Array, order: int) -> Array:
    """Taylor coefficients `[power, state, coordinate]` in the step number, from the last point."""
    differences = states[:, layout.back_edges].reshape(
        len(states), layout.back_edge_count, layout.size
    )
    series = np.zeros((order + 1, len(states), layout.size))
    basis = Polynomial([1.0])
    for k in range(layout.back_edge_count):
        # Newton's backward formula.
        basis *= Polynomial([k, 1]) / (k + 1)
        for power in range(order + 1):
            weights = basis.deriv(power)(-offsets) / math.factorial(power)
            series[power] += weights[:, None] * differences[:, -1]
        differences = np.diff(differences, axis=1)
    return series


def newest_points(layout: StateLayout, states: Array) -> Array:
    """The point at the end of each state's back edges."""
    points = states[:, : layout.size].copy()
    if "offset" in layout.extras:
        behind = np.flatnonzero(states[:, layout.extra("offset")])
        offsets = states[behind, layout.extra("offset")]
        if len(behind):
            points[behind] -= _taylor(layout, states[behind], offsets, 0)[0]
    return points


def at_offset(layout: StateLayout, state: Array, offset: float) -> Array:
    """The state whose point lies `offset` steps behind this one's last edge."""
    moved = state.copy()
    both = _taylor(
        layout, np.stack([state, state]), np.array([offset, state[layout.extra("offset")]]), 0
    )
    moved[: layout.size] += both[0, 0] - both[0, 1]
    moved[layout.extra("offset")] = offset
    return moved


def at_x(layout: StateLayout, state: Array, x: float) -> Array:
    """The state at an x between this state's point and the point before it."""
    from scipy.optimize import brentq

    def miss(offset: float) -> float:
        return float(at_offset(layout, state, offset)[0] - x)

    ends = state[layout.extra("offset")] + np.array([0, 1])
    if miss(ends[0]) * miss(ends[1]) < 0:
        offset = brentq(miss, *ends, xtol=1e-15)
    else:
        offset = min(ends, key=lambda end: abs(miss(end)))
    found = at_offset(layout, state, offset)
    found[0] = x
    return found


def curve(layout: StateLayout, state: Array, behind: int, lengths: Array) -> Array:
    """Taylor coefficients of the curve through the back edges, `behind` steps before their end.

    Its parameter advances by one of `lengths` along each edge.
    """
    edges, at = state[layout.back_edges].reshape(-1, layout.size), layout.back_edge_count - behind
    chords, places = (np.cumsum([0 * each[0], *each], axis=0) for each in (edges, lengths))
    unit, powers = lengths.mean(), np.arange(1, len(edges) + 1)
    basis = (np.delete(places - places[at], at)[:, None] / unit) ** powers
    series = np.linalg.solve(basis, np.delete(chords - chords[at], at, axis=0))
    origin = state[: layout.size] - edges[at:].sum(axis=0)
    return np.vstack([origin, series / unit ** powers[:, None]])


def derivatives(layout: StateLayout, states: Array, order: int) -> list[Array]:
    """u_x, u_xx, … up to `order` at each state's point."""
    series = _taylor(layout, states, states[:, layout.extra("offset")], order)
    rates = _differentiated(series)
    speed, rates, found = rates[..., :1], rates[..., 1:], []
    with np.errstate(all="ignore"):
        for _ in range(order):
            quotient = np.zeros_like(rates)
            for k in range(len(rates)):
                known = sum(speed[j] * quotient[k - j] for j in range(1, k + 1))
                quotient[k] = (rates[k] - known) / speed[0]
            found.append(quotient[0])
            rates = _differentiated(quotient)
    return found


def rates(layout: StateLayout, states: Array) -> Array:
    """The derivative of each coordinate by the step's number, at each state's point."""
    return _taylor(layout, states, states[:, layout.extra("offset")], 1)[1]


def _differentiated(series: Array) -> Array:
    return series[1:] * np.arange(1, len(series))[:, None, None]


def extended_back(edges: Array, count: int) -> Array:
    """`count` edges that end with the given ones; the earlier ones continue their polynomial."""
    degree = len(edges)
    weights = [(-1) ** k * math.comb(degree, k + 1) for k in range(degree)]
    while len(edges) < count:
        edges = np.vstack([weights @ edges[:degree], edges])
    return edges[-count:]
