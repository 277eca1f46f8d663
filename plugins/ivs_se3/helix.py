"""A helix about the x axis."""

from __future__ import annotations

import math

import attrs
import numpy as np
from numpy.typing import NDArray

import ivs_core as ivs

Array = NDArray[np.float64]


@attrs.frozen
class Helix:
    curvature: float
    torsion: float

    @property
    def tension(self) -> float:
        """The T for which it solves the elastica's equation, κ_ss + κ³/2 − κτ² = Tκ."""
        return self.curvature**2 / 2 - self.torsion**2

    @property
    def winding(self) -> float:
        """The angle about the axis, for each unit of length."""
        return math.hypot(self.curvature, self.torsion)

    def at(self, angles: Array) -> Array:
        radius, rise = self.curvature / self.winding**2, abs(self.torsion) / self.winding**2
        side = math.copysign(radius, self.torsion)
        return np.column_stack([rise * angles, radius * np.cos(angles), side * np.sin(angles)])

    def polygon(self, chords: Array) -> Array:
        """The points, from the angle 0 on, whose edges have these lengths."""
        if chords.max() * self.winding > 1:
            raise ivs.InputError(
                f"An edge of {chords.max():g} is too long to follow this helix. "
                f"Use h of at most {1 / self.winding:.3g}."
            )
        # A chord is nearly its arc, so scaling the angle by the chord's shortfall converges fast.
        turns = chords * self.winding
        for _ in range(20):
            across = 2 * self.curvature * np.sin(turns / 2)
            turns = turns * chords * self.winding**2 / np.hypot(self.torsion * turns, across)
        return self.at(np.concatenate([[0.0], np.cumsum(turns)]))
