"""How many eigenvalues of a chain's symmetric Jacobian are negative.

Elimination keeps that number (Sylvester's law). It runs from the end to the start, one step at a
time, which is Riccati's equation. The end's multipliers wait until the last, since a single step
may not be able to meet their conditions.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dsysv

from ivs_core.between.newton.chain import Band, Shape
from ivs_core.graph.function import EPSILON, Array


def negative_eigenvalues(band: Band, shape: Shape) -> int:
    matrix, node, stride, trail = band.as_square(), shape.node, shape.stride, shape.trail
    last = len(matrix) - trail - node
    # What the eliminated steps add to the block of the next node and the end's multipliers
    ahead = matrix[last:, last:].copy()
    ahead[:node, :node] = 0
    count, coupling = 0, np.zeros((stride, node + trail))
    for first in range(last - stride, shape.lead - 1, -stride):
        own = slice(first + node, first + node + stride)
        pivot = matrix[own, own].copy()
        pivot[-node:, -node:] += ahead[:node, :node]
        coupling[:, :node] = matrix[own, first : first + node]
        coupling[-node:, node:] = ahead[:node, node:]
        negatives, solved = _eliminated(pivot, coupling)
        count += negatives
        ahead[:node], ahead[:, :node] = 0, 0
        ahead -= coupling.T @ solved
    rest = np.zeros((shape.lead + node + trail,) * 2)
    rest[: shape.lead + node, : shape.lead + node] = matrix[
        : shape.lead + node, : shape.lead + node
    ]
    rest[shape.lead :, shape.lead :] += ahead
    return count + _eliminated(rest, rest[:, :1])[0]


def _eliminated(pivot: Array, coupling: Array) -> tuple[int, Array]:
    factors, order, solved, fault = dsysv(pivot, coupling)
    if fault:  # A conjugate point on a node may count on either side of it.
        nudge = np.diag(EPSILON * np.abs(pivot).max(axis=0) + np.finfo(float).tiny)
        factors, order, solved, _ = dsysv(pivot + nudge, coupling)
    # A pivot of two rows has one eigenvalue of each sign.
    singles = factors.diagonal()[order > 0]
    return int(np.count_nonzero(singles < 0)) + (len(order) - len(singles)) // 2, solved
