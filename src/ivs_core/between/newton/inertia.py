"""How many eigenvalues of a chain's symmetric Jacobian are negative.

Elimination keeps that number (Sylvester's law). It runs from the end to the start, a few steps at a
time, which is Riccati's equation. The end's multipliers wait until the last, since a few steps may
not be able to meet their conditions.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dsytrf, dsytrs

from ivs_core.between.newton.chain import Band, Shape, scattered
from ivs_core.graph.function import Array

_UNKNOWNS_AT_ONCE = 64
_WORST_CONDITION = 1e5
_MOST_DELAYS = 3


def negative_eigenvalues(band: Band, shape: Shape) -> int:
    node, trail, size = shape.node, shape.trail, len(band.columns)
    steps, stop = shape.step_count(size), size - trail
    # What the eliminated steps add to the block of the next node and the end's multipliers
    ahead = band.block(stop - node, size)
    ahead[:node, :node] = 0
    count, delays, at_once = 0, 0, max(_UNKNOWNS_AT_ONCE // shape.stride, 1)
    while steps > (taken := at_once + delays):
        first = stop - taken * shape.stride - node
        front = _front(band.block(first, stop), ahead, node)
        own, kept = slice(node, stop - first), np.r_[:node, stop - first : len(front)]
        pivot, coupling = front[own, own], front[own, kept]
        factors, order, _ = dsytrf(pivot)
        solved = dsytrs(factors, order, coupling)[0]
        # A conjugate point on the node makes the pivot singular, as on many a symmetric curve.
        if delays < _MOST_DELAYS and not _is_accurate(pivot, factors, order, solved):
            delays += 1
            continue
        ahead[:node], ahead[:, :node] = 0, 0
        ahead -= coupling.T @ solved
        count += _negatives(factors, order)
        steps, stop, delays = steps - taken, first + node, 0
    return count + _negatives(*dsytrf(_front(band.block(0, stop), ahead, node))[:2])


def _front(block: Array, ahead: Array, node: int) -> Array:
    """The block with the end's multipliers, and with what lies ahead of its last node."""
    front = np.zeros((len(block) + len(ahead) - node,) * 2)
    front[: len(block), : len(block)] = block
    front[-len(ahead) :, -len(ahead) :] += ahead
    return front


@np.errstate(all="ignore")
def _is_accurate(pivot: Array, factors: Array, order: Array, solved: Array) -> bool:
    """By an estimate of Skeel's condition number, which does not depend on the rows' units."""
    sizes = np.abs(solved).sum(axis=1)
    noise = (np.abs(pivot) @ sizes) * scattered(len(sizes))
    return bool(np.abs(dsytrs(factors, order, noise)[0]).max() <= _WORST_CONDITION * sizes.max())


def _negatives(factors: Array, order: Array) -> int:
    """A pivot of two rows has one eigenvalue of each sign."""
    singles = factors.diagonal()[order > 0]
    return int(np.count_nonzero(singles < 0)) + (len(order) - len(singles)) // 2
