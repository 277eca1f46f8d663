"""A section for a Lagrangian that is not defined on the usual one, as √(−u_x) at u_x = 1."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from sympy import Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError
from ivs_core.frames.jet_orbit import jet_through
from ivs_core.frames.moving_frame import MovingFrame, frame_on_side, side_of
from ivs_core.graph.function import joined
from ivs_core.graph.numeric import numeric, sample

_JETS = 8


def frame_in_domain(frame: MovingFrame, lagrangian: Lagrangian) -> MovingFrame:
    """The frame itself, unless only that of another side lies in the Lagrangian's domain."""
    jet = lagrangian.jets.symbols(lagrangian.order)
    values = {Symbol(name): value for name, value in lagrangian.parameters.items()}
    function = numeric([lagrangian.expression], [*jet, *values])
    with suppress(InputError):
        inside = sample([lagrangian.expression], [*jet, *values], _JETS, values)

        def is_inside(candidate: MovingFrame) -> bool:
            fixed = jet_through(candidate.reference)[: len(jet)]
            return bool(np.isfinite(function(joined(fixed, inside[:, len(fixed) :]))).any())

        if not is_inside(frame) and (side := side_of(frame, inside[0, : len(jet)], frame.width)):
            return other if is_inside(other := frame_on_side(side)) else frame
    return frame
