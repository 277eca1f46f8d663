"""Numerical trials of what a discrete Lagrangian keeps beyond what it was built to keep."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.legendre import LegendreTransform
from ivs_core.discrete.points import edges_on, points_along, stencil_rows
from ivs_core.discrete.probe import curves
from ivs_core.errors import InputError
from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric

_TRIALS = 4
_TOLERANCE = 1e-11
_STEPS = 0.1, 0.3  # long, so that a defect of high order shows
_ITERATIONS = 12
_NUDGE = 1e-7


def is_invariant(discretization: Discretization, symmetry: Symmetry) -> bool:
    """Whether pr v(L) is the mean of ΔB over the stencil's edges."""
    jets, count = discretization.jets, discretization.stencil.edge_count
    if jets.order_of(symmetry.boundary):
        return False
    symbols = [*jets.coordinates, *discretization.parameter_symbols]
    field = numeric([*symmetry.generator, symmetry.boundary], symbols)
    legendre = LegendreTransform(discretization)

    def terms(points: Array, parameters: Array) -> Array:
        (slopes,), values = (
            _slopes(legendre, points, count, parameters),
            field(joined(points, parameters)),
        )
        return np.append(slopes * values[:, :-1], values[[0, -1], -1] * [1, -1] / count)

    return _always_cancel(discretization, count + 1, terms)


def is_exact(discretization: Discretization) -> bool:
    """Whether the equation of x holds wherever those of the other coordinates do."""
    legendre, count = LegendreTransform(discretization), discretization.stencil.edge_count

    def forces(points: Array, parameters: Array) -> Array:
        """On the middle point, from each stencil that holds it."""
        return _slopes(legendre, points, count, parameters)[range(count + 1), range(count, -1, -1)]

    def terms(points: Array, parameters: Array) -> Array:
        nudges = np.zeros((points.shape[1] - 1, *points.shape))
        nudges[:, -1, 1:] = _NUDGE * np.eye(len(nudges))
        for _ in range(_ITERATIONS):
            found = forces(points, parameters)
            misses = found.sum(axis=0)[1:]
            if np.abs(misses).max() <= 1e-2 * _TOLERANCE * np.abs(found).sum():
                return found[:, 0]
            nudged = np.array([forces(points + each, parameters).sum(axis=0) for each in nudges])
            points[-1, 1:] -= np.linalg.lstsq((nudged[:, 1:] - misses).T / _NUDGE, misses)[0]
        return np.array([np.nan])

    return _always_cancel(discretization, 2 * count + 1, terms)


def _slopes(legendre: LegendreTransform, points: Array, count: int, parameters: Array) -> Array:
    """The derivatives of each stencil's L by its points, as `array[stencil, point, :]`."""
    found = legendre(stencil_rows(points, count + 1), parameters)
    by_edges = np.concatenate([found.force[:, None], found.by_edges], axis=1)
    return -np.diff(by_edges, axis=1, append=0)


def _always_cancel(
    discretization: Discretization, width: int, terms: Callable[[Array, Array], Array]
) -> bool:
    """On points of curves, with any values of the parameters that a run may change."""
    random, passed = np.random.default_rng(0), 0
    given = np.array(list(discretization.parameters.values()))
    is_fixed = [name in discretization.fixed_parameters for name in discretization.parameters]
    for taylor in curves(len(discretization.jets.names), random):
        points = points_along(taylor[0], edges_on(taylor[1:], random.uniform(*_STEPS, width - 1)))
        with suppress(InputError):
            found = terms(points, np.where(is_fixed, given, random.uniform(0.7, 1.5, len(given))))
            if np.isfinite(found).all():
                if abs(found.sum()) > _TOLERANCE * np.abs(found).sum():
                    return False
                if (passed := passed + 1) == _TRIALS:
                    return True
    return False
