"""Points that a caller gives, checked, and the stencils that they form."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ivs_core.errors import InputError, listed, shown
from ivs_core.graph.function import Array


def read_numbers(given: object, what: str) -> Array:
    """An array of real, finite numbers. Text is not a number here, whatever it spells."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "iufO" or (
            array.dtype.kind == "O" and any(isinstance(item, str) for item in array.flat)
        ):
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"Expected real numbers for {what}, in rows of equal length if there are several, but "
            f"got {shown(given)}."
        ) from None
    if not np.isfinite(array).all():
        raise InputError(f"There is a NaN or an infinity in {what}. Give finite numbers.")
    return array


def read_points(given: object, names: Sequence[str], count: int, *, or_more: bool = False) -> Array:
    points = read_numbers(given, "the points")
    enough = points.ndim == 2 and (len(points) >= count if or_more else len(points) == count)
    if not enough or points.shape[1] != len(names):
        raise InputError(
            f"Expected {'at least ' * or_more}{count} points, each a row ({listed(names)}), "
            f"but got an array of shape {points.shape}."
        )
    coincident = np.flatnonzero(~np.diff(points, axis=0).any(axis=1))
    if len(coincident):
        raise InputError(
            f"Points {coincident[0]} and {coincident[0] + 1} coincide. Give distinct points."
        )
    return points


def stencil_rows(points: Array, width: int, edges: Array | None = None) -> Array:
    """A row (origin, edges) for each run of `width` points."""
    edges = np.diff(points, axis=0) if edges is None else edges
    windows = sliding_window_view(edges, width - 1, axis=0).swapaxes(1, 2)
    return np.hstack([points[: len(windows)], windows.reshape(len(windows), -1)])


def points_along(origin: Array, edges: Array) -> Array:
    return origin + np.cumsum([0 * origin, *edges], axis=0)


def edges_on(polynomial: Array, advances: Array) -> Array:
    """The edges of a curve, given by its coefficients from the first power on, from 0 onward."""
    powers = np.arange(1, len(polynomial) + 1)
    return np.diff(np.cumsum([0, *advances])[:, None] ** powers, axis=0) @ polynomial
