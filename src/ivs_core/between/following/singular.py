"""Folds and bifurcations between two stations of a branch.

The index changes at either, and only at a fold does the parameter turn back as well. It turns with
no change of the index where a branch passes through the one that it came from.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.polynomial import polynomial

from ivs_core.between.following.arc import Arc, Station
from ivs_core.between.newton.chain import scattered
from ivs_core.graph.function import Array

_CLOSE, _COINCIDENT = 1e-3, 1e-6  # in arc length
# Newton's method is slow and noisy at the point itself, so it is interpolated from these.
_AROUND = np.array([-2.5, -1.5, 1.5, 2.5])
_SHARE = 0.4817
_MOST_PASSES = 4
_AGREEMENT = 1e-10


@attrs.frozen(eq=False)
class Singular:
    """`mode` is the change of the curve that the second variation does not feel."""

    is_fold: bool
    station: Station
    mode: Array
    index: int  # the lower of those on its two sides
    modes: int  # how many there are

    @property
    def value(self) -> float:
        return self.station.value


def singular_points(arc: Arc, first: Station, last: Station) -> Iterator[Singular]:
    tangent = arc.unit(first.tangent)

    def between(low: float, before: Station, high: float, after: Station) -> Iterator[Singular]:
        if (before.index, before.rises) == (after.index, after.rises):
            return
        if high - low <= _CLOSE and abs(before.index - after.index) <= 1:
            found, is_sharp = _located(arc, first, before, after)
            if is_sharp:
                yield found
                return
        # Not the very middle, where a round value of the parameter may be singular
        place = low + _SHARE * (high - low)
        guess = before.place + _SHARE * (after.place - before.place)
        if high - low > _COINCIDENT and (middle := arc.ahead(first, place, guess)) is not None:
            yield from between(low, before, place, middle)
            yield from between(place, middle, high, after)
        else:
            yield _located(arc, first, before, after)[0]

    return between(0.0, first, arc.dot(tangent, last.place - first.place), last)


def _located(arc: Arc, first: Station, before: Station, after: Station) -> tuple[Singular, bool]:
    """Where a test function vanishes on the cubic through four stations, which close in on it.

    Also whether they did.
    """
    tangent, chord, mode = arc.unit(first.tangent), after.place - before.place, _mode(arc, before)
    crosses, turns = before.index != after.index, before.rises != after.rises
    load, slope = arc.metric[:-1] * mode, chord / arc.dot(tangent, chord)

    def root_among(stations: Sequence[Station], centre: Array, spacing: float) -> Array:
        places = np.array([arc.dot(tangent, each.place - centre) for each in stations]) / spacing
        tests = [_eigenvalue(each, load) if crosses else each.tangent[-1] for each in stations]
        roots = polynomial.polyroots(polynomial.polyfit(places, tests, len(stations) - 1))
        fit = polynomial.polyfit(places, [each.place for each in stations], len(stations) - 1)
        return polynomial.polyval(roots[np.abs(roots).argmin()].real, fit)

    spacing = arc.dot(tangent, chord)
    place, is_sharp = before.place + chord / 2, False
    for _ in range(_MOST_PASSES):
        middle = arc.dot(tangent, place - first.place)
        found = [arc.ahead(first, middle + k, place + k * slope) for k in spacing * _AROUND]
        if len(around := [*filter(None, found)]) < len(found):
            break
        rough, closer = root_among(around[1:], place, spacing), root_among(around, place, spacing)
        if not abs(arc.dot(tangent, closer - place)) <= spacing * _AROUND[-1]:
            break
        place = closer
        if is_sharp := abs(place[-1] - rough[-1]) <= _AGREEMENT * abs(place[-1]):
            break
        spacing /= 20
    station = Station(arc.at(place[-1]).curve(place[:-1]), float(place[-1]), arc.unit(chord))
    low, high = sorted((before.index, after.index))
    return Singular(crosses and turns, station, mode, low, max(high - low, 1)), is_sharp


def _mode(arc: Arc, station: Station) -> Array:
    """By inverse iteration. Its largest part is positive."""
    solve, metric = station.curve.equations().linearized(station.curve.unknowns), arc.metric[:-1]
    assert solve is not None
    mode = scattered(len(metric)) / np.sqrt(np.where(metric > 0, metric, 1.0))
    for _ in range(6):
        mode = solve(metric * mode)
        mode /= np.sqrt(metric @ mode**2)
    shape = station.curve.posed.shape
    points = shape.nodes(mode)[:, : station.curve.points.shape[1]].ravel()
    return mode * np.sign(points[np.abs(points).argmax()])


def _eigenvalue(station: Station, load: Array) -> float:
    """A smooth function that vanishes with the eigenvalue of the mode that this load excites."""
    solve = station.curve.equations().linearized(station.curve.unknowns)
    return 0.0 if solve is None else float(1 / (load @ solve(load)))
