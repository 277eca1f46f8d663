"""Hypothesis strategies. They draw values on a decimal grid, so failures shrink to few digits."""

from __future__ import annotations

import numpy as np
from hypothesis import strategies as st

from ivs_core.errors import InputError, shown
from ivs_core.graph.function import Array
from ivs_core.groups.action import LieGroupAction
from ivs_core.runs import arguments
from ivs_core.testing.chart import chart_of
from ivs_core.testing.motion import motion_of

_TICKS = 20


def offsets(shape: tuple[int, ...], radius: float) -> st.SearchStrategy[Array]:
    """Arrays with entries up to `radius` in size, which shrink to zero."""
    size = int(np.prod(shape))
    ticks = st.lists(st.integers(-_TICKS, _TICKS), min_size=size, max_size=size)
    return ticks.map(lambda drawn: np.reshape(drawn, shape) * radius / _TICKS)


def elements(group: LieGroupAction, radius: float = 0.8) -> st.SearchStrategy[Array]:
    """A Hypothesis strategy that draws elements of a group, for property tests of your own.

    Hypothesis is a library that tries a test on many generated examples, and a strategy tells it
    how to generate them. An element is an array with a value for each of the group's parameters,
    in their order. Some elements are very near to the identity, where formulas often lose their
    digits.

    Args:
        group: The group. `get_group` gives a registered one.
        radius: The farthest that each parameter may lie from its value at the identity.

    Returns:
        A strategy for arrays of parameter values.

    Raises:
        InputError: If `group` is not a group, or `radius` is not a finite number.

    Examples:
        >>> from hypothesis import given, settings
        >>> from ivs_core.testing import elements
        >>> shifts = ivs.SymbolicAction(["t", "q"], {"a": 0}, ["t", "q + a"])
        >>> seen = []
        >>> @settings(max_examples=5, deadline=None, database=None)
        ... @given(elements(shifts, radius=0.5))
        ... def test_the_shift_is_small(element):
        ...     seen.append(element)
        ...     assert abs(element[0]) <= 0.5
        >>> test_the_shift_is_small()
        >>> seen[0].shape
        (1,)
    """
    _require_group(group)
    identity, radius = motion_of(group).identity, arguments.finite(radius, "`radius`")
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
    """A Hypothesis strategy that draws stencils for a group, for property tests of your own.

    A stencil is a few neighbouring points. Those that are drawn lie well inside the chart of the
    group's moving frame, which means that the frame can send them onto its cross-section. They
    run forward in the independent variable, or in any direction if the group can turn that
    variable into the others, as a rotation does.

    Args:
        group: The group. `get_group` gives a registered one.
        width: The number of points. The default, and the least, is the number that the group's
            cross-section uses.

    Returns:
        A strategy for arrays with a row for each point and a column for each coordinate.

    Raises:
        InputError: If `group` is not a group or has no moving frame, or if `width` is not a
            whole number or is less than the frame needs.

    Examples:
        >>> from hypothesis import given, settings
        >>> from ivs_core.testing import stencils
        >>> shifts = ivs.SymbolicAction(["t", "q"], {"a": 0}, ["t", "q + a"])
        >>> seen = []
        >>> @settings(max_examples=5, deadline=None, database=None)
        ... @given(stencils(shifts, width=3))
        ... def test_time_runs_forward(points):
        ...     seen.append(points)
        ...     assert (np.diff(points[:, 0]) > 0).all()
        >>> test_time_runs_forward()
        >>> seen[0].shape
        (3, 2)
    """
    _require_group(group)
    motion, chart = motion_of(group), chart_of(group)
    count = chart.frame.width if width is None else arguments.count(width, "`width`", 1)
    if count < chart.frame.width:
        raise InputError(
            f"The group's frame needs {chart.frame.width} points, not {count}. Give a `width` of "
            "at least that, or leave it out."
        )
    any_direction = motion.turns()

    def joined(origin: Array, edges: Array) -> Array:
        edges[:, 0] = 0.2 + (edges[:, 0] if any_direction else np.abs(edges[:, 0]))
        return np.cumsum([origin, *edges], axis=0).round(12)

    edges = offsets((count - 1, len(motion.point)), 1.0 if any_direction else 0.4)
    return st.builds(joined, points(group), edges).filter(chart.admits)


def _require_group(given: object) -> None:
    if not isinstance(given, LieGroupAction):
        raise InputError(
            f"Expected a group, not {shown(given)}. For a registered one, give ivs.get_group(name)."
        )
