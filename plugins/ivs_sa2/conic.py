"""Conics, which are the curves of constant equi-affine curvature K: z_sss = −K·z_s."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

import ivs_core as ivs

Array = NDArray[np.float64]


def conic(solution: ivs.Solution, curvature: float) -> Array:
    """The one that shares the run's first point and three derivatives, at the run's lengths."""
    slope, bend, third = (solution[name][0] for name in ("u_x", "u_xx", "u_xxx"))
    pace = np.cbrt(bend)
    tangent = np.array([1, slope]) / pace
    normal = np.array([0, pace]) - tangent * third / (3 * bend * pace)
    s = (solution.lengths - solution.lengths[0]) * np.sign(tangent @ solution.tangents[0])
    along, across = _sine(curvature, s), 2 * _sine(curvature, s / 2) ** 2
    return solution.points[0] + np.outer(along, tangent) + np.outer(across, normal)


def _sine(curvature: float, s: Array) -> Array:
    """The f with f_ss = −K·f, f(0) = 0 and f_s(0) = 1."""
    if curvature == 0:
        return s
    rate = math.sqrt(abs(curvature))
    return (np.sin if curvature > 0 else np.sinh)(rate * s) / rate
