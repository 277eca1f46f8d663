"""Hypothesis strategies. They draw values on a decimal grid, so failures shrink to few digits."""

from __future__ import annotations

import numpy as np
from hypothesis import strategies as st

from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.groups.action import LieGroupAction
from ivs_core.testing.chart import chart_of
from ivs_core.testing.motion import motion_of

_TICKS = 20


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
    # At the identity itself, a formula such as u^a is finite where no other element acts.
    nearby = motion.identity + 1e-7 * np.sqrt(np.arange(2, 2 + len(motion.identity)))
    return drawn.filter(lambda z: np.isfinite(motion(nearby, z)).all())


def stencils(group: LieGroupAction, width: int | None = None) -> st.SearchStrategy[Array]:
    """Arrays of `width` points on which the group acts freely, inside the chart of its frame.

    They run forward in the independent variable, or in any direction if the group can turn it.
    The default width is that of the cross-section.
    """
    motion, chart = motion_of(group), chart_of(group)
    count = chart.frame.width if width is None else width
    if count < chart.frame.width:
        raise InputError(f"The group's frame needs {chart.frame.width} points, not {count}.")
    any_direction = motion.turns()

    def joined(origin: Array, edges: Array) -> Array:
        edges[:, 0] = 0.2 + (edges[:, 0] if any_direction else np.abs(edges[:, 0]))
        return np.cumsum([origin, *edges], axis=0).round(12)

    edges = offsets((count - 1, len(motion.point)), 1.0 if any_direction else 0.4)
    return st.builds(joined, points(group), edges).filter(chart.admits)
