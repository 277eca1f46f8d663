"""Whether quantities stay constant, to what rounding could explain."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ivs_core.graph.function import EPSILON, Array
from ivs_core.testing.falsify import Violation, show

_DRIFT = 1e-9
# A difference counts when it exceeds what rounding the points could cause, by this factor.
MARGIN = 200.0


def jittered(points: Array) -> Array:
    """The points, changed as rounding might change them."""
    signs = np.random.default_rng(0).uniform(-1, 1, points.shape)
    return points + 2 * EPSILON * signs * np.abs(points).max(axis=0)


def largest_drift(quantities: Mapping[str, Array], noise: Mapping[str, float], how: str) -> float:
    # One quantity may be zero, so the largest of them sets the scale.
    scale = max(np.abs(values).max() for values in quantities.values())
    for name, values in quantities.items():
        drifts = np.abs(values - values[0])
        if not drifts.max() <= _DRIFT * scale + MARGIN * noise.get(name, EPSILON):
            k = int(np.argmax(drifts))
            raise Violation(
                f"{name} goes from {show(values[0])} to {show(values[k])} in {k} steps {how}."
            )
    return max(float(np.ptp(values)) for values in quantities.values())
