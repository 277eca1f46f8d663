"""Kepler's equation in the universal anomaly s, where dt = r ds: one form for every conic."""

from __future__ import annotations

import math

import numpy as np

from ivs_mechanics.common import Array

_SERIES_TERMS = 10
_MOST_ITERATIONS = 200


def conic(time: Array, position: Array, velocity: Array, mu: float) -> Array:
    """The positions at these times after a state, under the force −mu·r/|r|³."""
    radius, radial = float(np.linalg.norm(position)), float(position @ velocity)
    binding = 2 * mu / radius - float(velocity @ velocity)
    if binding > 0:
        period = 2 * math.pi * mu / binding**1.5
        time = time - period * np.round(time / period)

    def delay(s: Array) -> tuple[Array, Array]:
        """t(s) − `time`, and its derivative."""
        g0, g1, g2, g3 = _stumpff(s, binding)
        return radius * g1 + radial * g2 + mu * g3 - time, radius * g0 + radial * g1 + mu * g2

    # t rises with s, so doubling brackets the root. A short first reach keeps cosh finite.
    reach = np.sign(time) * np.minimum(np.abs(time) / radius, abs(binding or 1.0) ** -0.5)
    while (short := delay(reach)[0] * np.sign(time) < 0).any():
        reach[short] *= 2
    s, low, high = reach, np.minimum(reach, 0), np.maximum(reach, 0)
    for _ in range(_MOST_ITERATIONS):
        late, rate = delay(s)
        low, high = np.where(late < 0, s, low), np.where(late > 0, s, high)
        newton = s - late / rate
        s, previous = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2), s
        if (np.abs(s - previous) <= 1e-12 * np.abs(s)).all():
            break
    _, g1, g2, _ = _stumpff(s, binding)
    return np.outer(1 - mu * g2 / radius, position) + np.outer(radius * g1 + radial * g2, velocity)


def _stumpff(s: Array, binding: float) -> tuple[Array, Array, Array, Array]:
    """Gₙ = sⁿ Σₖ (−binding·s²)ᵏ/(n + 2k)!, for n = 0 … 3."""
    z = binding * s**2
    g2, g3 = (
        s**n * np.polyval([1 / math.factorial(n + 2 * k) for k in range(_SERIES_TERMS)][::-1], -z)
        for n in (2, 3)
    )
    far = np.abs(z) > 1  # Nearer in, the closed forms cancel.
    if far.any():
        root = math.sqrt(abs(binding))
        even, odd = (np.cos, np.sin) if binding > 0 else (np.cosh, np.sinh)
        g2[far] = (1 - even(root * s[far])) / binding
        g3[far] = (s[far] - odd(root * s[far]) / root) / binding
    return 1 - binding * g2, s - binding * g3, g2, g3
