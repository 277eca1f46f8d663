"""The walk along a branch: its steps' lengths, its mesh, and where it ends."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np

from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.following.arc import Arc, Station
from ivs_core.between.following.singular import Singular, singular_points
from ivs_core.between.guesses.descent import with_multipliers
from ivs_core.between.guesses.search import NotSolved
from ivs_core.between.model import Model
from ivs_core.between.refinement import Estimate, estimated, refined
from ivs_core.between.statement import Statement
from ivs_core.errors import InputError
from ivs_core.graph.function import Array

_LONGEST, _FIRST, _SHORTEST = 0.05, 0.01, 1e-7  # steps, in the length of `Arc`
_TURN = 0.12  # of the tangent in one step, in radians, that the steps aim at
_MOST_POINTS = 2000
_NUDGE = 1e-6
_AT_THE_EDGE = 1e-6  # of the interval


class Stopped(Exception):
    """The branch cannot be followed further. The message says why."""


@attrs.frozen(eq=False)
class Point:
    value: float
    found: Estimate
    index: int


class Tracer:
    def __init__(
        self, model: Model, statement: Statement, name: str, interval: tuple[float, float]
    ) -> None:
        self.model, self.statement, self.name, self.interval = model, statement, name, interval
        self.searched, self.tol = model.searched, model.searched_tolerance(statement)

    def _problem_at(self, value: float) -> Problem:
        return self.model.problem(self.statement.with_parameter(self.name, value))

    def arc(self, curve: Curve, least: Array | float = 0.0) -> Arc:
        return Arc(curve, self._problem_at, self.interval[1] - self.interval[0], np.asarray(least))

    def start(self, curve: Curve, direction: int) -> Station:
        value, way = self.statement.parameters[self.name], np.zeros(len(curve.unknowns) + 1)
        way[-1] = direction
        if (station := self.arc(curve).station(np.append(curve.unknowns, value), way)) is None:
            raise InputError(
                f"The branch has no direction at {self.name} = {value:g}: the problem is singular "
                "there, or not defined beside it. Start from another value."
            )
        return station

    def fork(self, point: Singular, side: int) -> Station:
        """At a bifurcation, with a tangent across the branch on which it was found."""
        station = point.station
        arc = self.arc(station.curve)
        old = arc.unit(station.tangent)
        way = arc.unit(np.append(point.mode, 0.0))
        if (
            abs(arc.dot(way, old)) > 0.99
        ):  # This branch turns there, and the other runs straight on.
            way = np.append(np.zeros(len(point.mode)), 1.0)
        way = side * arc.unit(way - arc.dot(way, old) * old)
        # With its multipliers left behind, a first guess would lie on the singular point itself.
        here, there = (
            with_multipliers(self.searched.action, arc.at(place[-1]), place[:-1])
            for place in (station.place, station.place + _NUDGE * way)
        )
        return attrs.evolve(station, tangent=np.append((there - here) / _NUDGE, way[-1]))

    def walk(self, station: Station, *, forks: bool = False) -> Iterator[Point | Singular]:
        """All after this station, until the parameter reaches an end of the interval."""
        arc, step, origin, travelled = self.arc(station.curve), _FIRST, station, 0.0
        for _ in range(_MOST_POINTS):
            following, step, is_last = self._advance(arc, station, step, forks=forks)
            if not forks:
                yield from singular_points(arc, station, following)
            travelled += step
            is_closed = travelled > 4 * step and self._passes(arc, origin, station, following)
            station, found = self._measured(arc, following)
            yield Point(station.value, found, station.index)
            if is_last or is_closed or self._creeps_to_an_edge(arc, station):
                return
            arc, forks = self.arc(station.curve, arc.sizes), False
        raise Stopped(f"it has {_MOST_POINTS} points, and may never leave the interval")

    def _advance(
        self, arc: Arc, station: Station, step: float, *, forks: bool
    ) -> tuple[Station, float, bool]:
        """The next station, the step to try after it, and whether it is the last."""
        tangent, (low, high) = arc.unit(station.tangent), self.interval
        cause = "Newton's method finds no solution further on"
        while step >= _SHORTEST:
            value = station.value + step * tangent[-1]
            try:
                if low <= value <= high:
                    following = arc.ahead(station, step)
                else:  # The problem need not be defined outside the interval.
                    edge = min(max(value, low), high)
                    guess = station.place + (edge - station.value) / tangent[-1] * tangent
                    following = arc.with_value(guess, edge, tangent)
            except InputError as error:
                following, cause = None, f"the problem is refused further on. {error}"[:-1]
            if following is not None and low <= following.value <= high:
                chord = following.place - station.place
                # A leap to another branch shows in the chord, even if the tangents agree.
                cosines = [
                    arc.dot(arc.unit(following.tangent), each)
                    for each in (tangent, arc.unit(chord))
                ]
                turn = math.acos(min(1.0, *cosines[forks:]))
                if turn <= 2 * _TURN and arc.dot(chord, chord) < (2 * step) ** 2:
                    growth = min(2.0, _TURN / max(turn, 1e-9))
                    return following, min(step * growth, _LONGEST), following.value in (low, high)
            step /= 2
        raise Stopped(cause)

    def _creeps_to_an_edge(self, arc: Arc, station: Station) -> bool:
        """A curve may grow without bound as the parameter nears an end of the interval."""
        low, high = self.interval
        left = high - station.value if station.rises else station.value - low
        rate = abs(arc.unit(station.tangent)[-1])
        return left <= _AT_THE_EDGE * (high - low) and rate <= 1e3 * _AT_THE_EDGE * (high - low)

    def _passes(self, arc: Arc, origin: Station, before: Station, after: Station) -> bool:
        """Whether this step passes the first station again, so that the branch is a loop."""
        if not min(before.value, after.value) <= origin.value <= max(before.value, after.value):
            return False
        unknowns = self.searched.action.resampled(origin.curve, before.curve.mesh)
        place = np.append(unknowns, origin.value)
        lengths = [
            math.sqrt(arc.dot(a - b, a - b))
            for a, b in ((before.place, place), (place, after.place), (before.place, after.place))
        ]
        return lengths[0] + lengths[1] < 1.02 * lengths[2]

    def estimate(self, curve: Curve) -> Estimate:
        return estimated(curve, self.searched.resolve)

    def _measured(self, arc: Arc, station: Station) -> tuple[Station, Estimate]:
        """With its error, and on a finer mesh if that is above the tolerance."""
        found = self.estimate(station.curve)
        if self.tol is None or found.error <= self.tol:
            return station, found
        try:
            found = refined(station.curve, self.searched.resolve, self.tol)
        except NotSolved:
            return station, found  # Beside a fold, the finer mesh may have none for this value.
        if found.shortfall is not None:
            raise Stopped(f"the tolerance cannot be met further on. {found.shortfall}"[:-1])
        action, mesh = self.searched.action, found.curve.mesh
        ahead = arc.at(station.value).curve(station.curve.unknowns + _NUDGE * station.tangent[:-1])
        way = (action.resampled(ahead, mesh) - action.resampled(station.curve, mesh)) / _NUDGE
        place = np.append(found.curve.unknowns, station.value)
        finer = self.arc(found.curve, arc.sizes).station(place, np.append(way, station.tangent[-1]))
        return finer or station, found
