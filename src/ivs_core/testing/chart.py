"""A frame in numbers, and the stencils on which it can be tested."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ivs_core.discrete.stencil import Stencil
from ivs_core.errors import InputError
from ivs_core.frames.moving_frame import moving_frame
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.remembered import remembered
from ivs_core.testing.motion import motion_of

# Nearer than this to a singular place, round-off would hide a wrong formula, or look like one.
_SMALLEST = 1e-3
_LARGEST = 1e3


class Chart:
    """The group's frame as it stands: one that it declares is neither refused nor mended."""

    def __init__(self, group: LieGroupAction) -> None:
        self.frame, self._motion = moving_frame(group, verify=False), motion_of(group)
        symbols = Stencil(tuple(group.coordinates), self.frame.width - 1).symbols
        formulas = self.frame.formulas
        self._formulas = None if formulas is None else numeric(formulas, symbols)
        # Stencils repeat, and a search for a frame that is not there is slow.
        self._solved = lru_cache(maxsize=4096)(self._solve)

    def element(self, stencil: Array) -> Array:
        """The frame of the stencil's first points; NaN outside the chart."""
        window = stencil[: self.frame.width]
        if self._formulas is None:
            return self._solved(tuple(map(tuple, window)))
        return self._formulas(np.diff(window, axis=0, prepend=0).ravel())

    def admits(self, stencil: Array) -> bool:
        """Whether each run of the section's width lies well inside the chart."""
        width = self.frame.width
        windows = (stencil[k : k + width] for k in range(len(stencil) - width + 1))
        return bool(np.diff(stencil, axis=0).any(axis=1).all()) and all(map(self._holds, windows))

    def _holds(self, window: Array) -> bool:
        if not self._is_free(window):
            return False
        element = self.element(window)
        landed = self._motion(element, window)
        bound = _LARGEST * (1 + np.abs(window).max())
        parts = (element, landed, self._motion.jacobian(element, window))
        return all(np.all(np.abs(part) < bound) for part in parts) and self._is_free(landed)

    def _is_free(self, window: Array) -> bool:
        jacobian = self._motion.jacobian(self._motion.identity, window)
        return bool(np.isfinite(jacobian).all()) and (
            np.linalg.svd(jacobian, compute_uv=False).min() > _SMALLEST
        )

    def _solve(self, window: tuple[tuple[float, ...], ...]) -> Array:
        try:
            return self.frame.element(window)
        except InputError:
            return np.full(len(self._motion.identity), np.nan)


chart_of = remembered(Chart)
