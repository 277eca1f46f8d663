"""Meshes, whose nodes run from 0 to 1."""

from __future__ import annotations

import numpy as np

from ivs_core.graph.function import EPSILON, Array

FIRST_PART = 0.45


def uniform(steps: int) -> Array:
    return np.arange(steps + 1) / steps


def split(mesh: Array, parts: Array) -> Array:
    """Each step into so many equal ones."""
    ends = np.concatenate([[0], np.cumsum(parts)])
    return np.interp(np.arange(ends[-1] + 1), ends, mesh)


def split_in_two(mesh: Array) -> Array:
    """Not in the middle, where Gauss's rule would put a sudden change of the Lagrangian too."""
    finer = np.repeat(mesh, 2)[:-1]
    finer[1::2] += FIRST_PART * (mesh[1:] - mesh[:-1])
    return finer


def can_split(mesh: Array) -> bool:
    return bool((np.diff(mesh) >= 16 * EPSILON * mesh[1:]).all() and mesh[1] > EPSILON**2)
