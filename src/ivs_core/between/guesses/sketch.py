"""Rough curves: those that the ends suggest, and those that a user gives."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np
from sympy import Expr, Symbol

from ivs_core.between.ends import LENGTH, End, Ends, perpendiculars
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array, joined
from ivs_core.graph.newton import Mask
from ivs_core.graph.numeric import numeric

# From places between 0 and 1, and an order, to rows with a point and its derivatives by the place.
Sketch: TypeAlias = Callable[[Array, int], Array]

_POWERS = np.arange(5)
# The coefficients of a cubic, from its two ends and their tangents
_HERMITE = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [-3, 3, -2, -1], [2, -2, 1, 1], [0, 0, 0, 0.0]])
_MOST_BULGES = 3


@attrs.frozen(eq=False)
class Polynomial:
    """A sketch with a row of `coefficients` for each power up to the fourth."""

    coefficients: Array

    def __call__(self, places: Array, order: int) -> Array:
        derivatives = (_derivatives(order) @ self.coefficients).swapaxes(0, 1)
        return np.vander(places, len(_POWERS), increasing=True) @ derivatives.reshape(
            len(_POWERS), -1
        )


@functools.cache
def _derivatives(order: int) -> Array:
    once = np.diag(_POWERS[1:].astype(float), 1)
    return np.array([np.linalg.matrix_power(once, k) for k in range(order + 1)])


@attrs.frozen(eq=False)
class Outline:
    """Two points with tangents, where what the ends leave open is filled in."""

    first: Array
    last: Array
    tangents: Sequence[Array | None]
    turns: bool

    @classmethod
    def of(cls, ends: Ends, size: int, *, turns: bool, reach: float, filler: float) -> Outline:
        """A free end lies `reach` away, and a coordinate that no end names is `filler`."""
        first, last = (
            np.array([end.values.get(k, np.nan) for k in range(size)])
            for end in (ends.start, ends.end)
        )
        heading, chord = ends.heading(turns=turns), last - first
        directions = [_direction(end, heading) for end in (ends.start, ends.end)]
        if turns and not chord.any() and all(each is None for each in directions):
            directions = list(np.eye(size)[:2])  # A closed curve needs some, or it has a cusp.
        if (is_open := np.isnan(chord)).any():
            way = next((each for each in directions if each is not None), np.eye(size)[0])
            chord[is_open] = _open_part(chord, way, is_open, reach, turns)
            first = np.where(np.isnan(first), last - chord, first)
            first[np.isnan(first)] = filler
        speed = max(math.hypot(*chord), reach * (LENGTH in ends.integrals)) or reach
        tangents = [
            None if way is None else way * (speed if turns else chord[0] / way[0])
            for way in directions
        ]
        return cls(first, first + chord, tangents, turns)

    def straight(self) -> Polynomial:
        chord = self.last - self.first
        tangents = [chord if each is None else each for each in self.tangents]
        return Polynomial(_HERMITE @ np.array([self.first, self.last, *tangents]))

    def bulges(self) -> list[Array]:
        """Coefficients to add, each about as high as the curve is long."""
        roots = np.repeat([0.0, 1.0], [1 + (tangent is not None) for tangent in self.tangents])
        heights = np.zeros(len(_POWERS))
        heights[: len(roots) + 1] = np.poly(roots)[::-1] / np.prod(0.5 - roots)
        chord = self.last - self.first
        if self.turns:
            given = (each for each in (chord, *self.tangents) if each is not None and each.any())
            way = next(given, np.eye(len(chord))[0])
            normals = math.hypot(*way) * perpendiculars(way / math.hypot(*way))
        else:
            extent = np.abs([self.first[1:], self.last[1:]]).max() or abs(chord[0])
            normals = extent * np.eye(len(chord))[1:]
        return [np.outer(heights, normal) for normal in normals[:_MOST_BULGES]]


def _direction(end: End, heading: float) -> Array | None:
    if end.direction is None or end.is_oriented:
        return end.direction
    return heading * end.direction


def _open_part(chord: Array, way: Array, is_open: Mask, reach: float, turns: bool) -> Array:
    if not turns:
        return way[is_open] * (reach / abs(way[0]) if is_open[0] else chord[0] / way[0])
    left = math.sqrt(max(reach**2 - math.hypot(*chord[~is_open]) ** 2, 0.0))
    part = way[is_open] if way[is_open].any() else np.eye(len(way[is_open]))[0]
    return part * (left / math.hypot(*part))


def through_points(points: Array, *, turns: bool) -> Sketch:
    from scipy.interpolate import make_interp_spline

    edges = np.diff(points, axis=0)
    advances = np.linalg.norm(edges, axis=1) if turns else edges[:, 0] * np.sign(edges[:, 0].sum())
    if (advances < 0).any() or not advances.any():
        raise InputError(
            "The guess turns back or stands still, and this scheme's curves are graphs over the "
            "independent variable. Put its points in order, or derive the scheme with a group of "
            "rotations."
        )
    places, rows = np.unique(np.append(0, np.cumsum(advances)) / advances.sum(), return_index=True)
    spline = make_interp_spline(places, points[rows], k=min(3, len(rows) - 1))
    return lambda at, order: np.hstack([spline(at, k) for k in range(order + 1)])


def of_formulas(
    formulas: Mapping[int, Expr], jets: JetSpace, parameters: Mapping[str, float], rest: Polynomial
) -> Sketch:
    """Some coordinates as formulas in x, which like all others follows `rest`."""
    size, values = len(jets.names), np.array(list(parameters.values()))
    first, last = rest(np.array([0.0, 1.0]), 0)[:, 0]

    def sketch(places: Array, order: int) -> Array:
        rows, given = rest(places, order), {0: jets.x, **formulas}
        columns = [level * size + k for level in range(order + 1) for k in given]
        derivatives = [
            jets.total_derivative(formula, level) * (last - first) ** level
            for level in range(order + 1)
            for formula in given.values()
        ]
        function = numeric(derivatives, [jets.x, *map(Symbol, parameters)])
        rows[:, columns] = function(joined((first + (last - first) * places)[:, None], values))
        return rows

    return sketch
