"""Hypothesis strategies. They draw values on a decimal grid, so failures shrink to few digits."""

from __future__ import annotations

import numpy as np
from hypothesis import strategies as st

from ivs_core.calculus.jets import point_symbols
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.symmetry.action import LieGroupAction
from ivs_core.symmetry.frame import MovingFrame, moving_frame
from ivs_core.testing.motion import motion_of

_TICKS = 20
# Nearer than this to a singular place, round-off would hide a wrong formula, or look like one.
_SMALLEST_SINGULAR_VALUE = 1e-3
_FARTHEST_LANDING = 100.0


def frame_as_declared(group: LieGroupAction, width: int | None = None) -> MovingFrame:
    """The group's frame. One that it declares is neither refused nor mended, so faults show."""
    return moving_frame(group, width, verify=not declares_frame(group))


def declares_frame(group: LieGroupAction) -> bool:
    if (section := group.cross_section()) is None:
        return False
    stencil = [point_symbols(group.coordinates, j) for j in range(section.width)]
    return section.frame(stencil) is not None


def offsets(shape: tuple[int, ...], radius: float) -> st.SearchStrategy[Array]:
    """Arrays with entries up to `radius` in size, which shrink to zero."""
    size = int(np.prod(shape))
    ticks = st.lists(st.integers(-_TICKS, _TICKS), min_size=size, max_size=size)
    return ticks.map(lambda drawn: np.reshape(drawn, shape) * radius / _TICKS)


def elements(group: LieGroupAction, radius: float = 0.8) -> st.SearchStrategy[Array]:
    """Parameter values within `radius` of the identity's; some are very near to it."""
    identity = motion_of(group).identity
    scales = st.sampled_from([1.0, 1.0, 1.0, 1.0, 1e-3, 1e-8])
    return st.builds(
        lambda offset, scale: identity + scale * offset, offsets(identity.shape, radius), scales
    )


def points(group: LieGroupAction) -> st.SearchStrategy[Array]:
    """Single points at which the action is defined."""
    motion = motion_of(group)
    centre = motion.centre()
    drawn = offsets(centre.shape, 2.0).map(lambda offset: centre + offset)
    return drawn.filter(lambda z: np.isfinite(motion(motion.identity, z)).all())


def stencils(group: LieGroupAction, width: int | None = None) -> st.SearchStrategy[Array]:
    """Arrays of `width` points on which the group acts freely, inside the chart of its frame.

    They run forward in the independent variable, or in any direction if the group can turn it.
    The default width is that of the cross-section.
    """
    motion, frame = motion_of(group), frame_as_declared(group, width)
    count = frame.width if width is None else width
    any_direction = motion.turns()

    def joined(origin: Array, edges: Array) -> Array:
        edges[:, 0] = 0.2 + (edges[:, 0] if any_direction else np.abs(edges[:, 0]))
        return np.cumsum([origin, *edges], axis=0).round(12)

    def admissible(stencil: Array) -> bool:
        windows = (stencil[k : k + frame.width] for k in range(count - frame.width + 1))
        return bool(np.diff(stencil, axis=0).any(axis=1).all()) and all(map(in_chart, windows))

    def in_chart(window: Array) -> bool:
        if not is_free(window):
            return False
        try:
            landed = motion(frame.element(window), window)
        except InputError:
            return False
        is_near = np.all(np.abs(landed) < _FARTHEST_LANDING * (1 + np.abs(window).max()))
        return bool(is_near) and is_free(landed)

    def is_free(window: Array) -> bool:
        rates = motion.rates(motion.identity, window)
        return bool(np.isfinite(rates).all()) and (
            np.linalg.svd(rates, compute_uv=False).min() > _SMALLEST_SINGULAR_VALUE
        )

    edges = offsets((count - 1, len(motion.point)), 1.0 if any_direction else 0.4)
    return st.builds(joined, points(group), edges).filter(admissible)
