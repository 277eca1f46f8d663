"""The walk along a branch: its steps' lengths, its mesh, and where it ends."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import attrs
import numpy as np

from ivs_core.between.actions.whole import Curve, Equations, Problem
from ivs_core.between.following.arc import Arc, Station
from ivs_core.between.following.singular import Singular, singular_points
from ivs_core.between.guesses.descent import with_multipliers
from ivs_core.between.guesses.search import NotSolved
from ivs_core.between.model import Model
from ivs_core.between.refinement import Estimate, estimated, refined
from ivs_core.between.settling import settled
from ivs_core.between.statement import Statement
from ivs_core.errors import InputError
from ivs_core.graph.function import Array

_LONGEST, _FIRST, _SHORTEST = 0.05, 0.01, 1e-7  # steps, in the length of `Arc`
_TURN = 0.12  # of the tangent in one step, in radians, that the steps aim at
_MOST_POINTS = 2000
_PATIENCE = 20  # points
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
        self.tol, self._has_finite_index = model.searched_tolerance(statement), True
        # Exact points, such as a straight rod's, do not make a low order's bifurcations right.
        self.walked = model.searched if self.tol is None else model.finest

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
        # If this branch turns there, the other runs straight on.
        if abs(arc.dot(way, old)) > 0.99:
            way = np.append(np.zeros(len(point.mode)), 1.0)
        way = side * arc.unit(way - arc.dot(way, old) * old)
        # With its multipliers left behind, a first guess would lie on the singular point itself.
        here, there = (
            with_multipliers(self.walked.action, arc.at(place[-1]), place[:-1])
            for place in (station.place, station.place + _NUDGE * way)
        )
        return attrs.evolve(station, tangent=np.append((there - here) / _NUDGE, way[-1]))

    def walk(self, station: Station, *, forks: bool = False) -> Iterator[Point | Singular]:
        """All after this station, until the parameter reaches an end of the interval."""
        arc, step, origin, values = self.arc(station.curve), _FIRST, station, [station.value]
        for _ in range(_MOST_POINTS):
            following, step, is_last = self._advance(arc, station, step, forks=forks)
            values.append(following.value)
            if not is_last:
                self._require_progress(values)
            if not forks:
                yield from singular_points(arc, station, following)
            is_closed = len(values) > 4 and self._passes(arc, origin, station, following)
            is_over = is_last or is_closed or self._creeps_to_an_edge(arc, following)
            station, found = self.measured(following, holds_value=is_last)
            yield Point(station.value, found, station.index)
            if is_over:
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
                following, cause = None, f"the problem is refused further on. {error}"
            if following is not None and low <= following.value <= high:
                chord = following.place - station.place
                # A leap to another branch shows in the chord, even if the tangents agree.
                cosines = [
                    arc.dot(arc.unit(following.tangent), each)
                    for each in (tangent, arc.unit(chord))
                ]
                turn = math.acos(min(1.0, *cosines[forks:]))
                if turn <= 2 * _TURN and arc.length(chord) < 2 * step:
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
        unknowns = self.walked.action.resampled(origin.curve, before.curve.mesh)
        place = np.append(unknowns, origin.value)
        detour = arc.length(place - before.place) + arc.length(after.place - place)
        return detour < 1.02 * arc.length(after.place - before.place)

    def _require_progress(self, values: Sequence[float]) -> None:
        recent, width = values[-_PATIENCE:], self.interval[1] - self.interval[0]
        change = max(recent) - min(recent)
        if change <= 1e-12 * abs(recent[-1]) or (
            len(recent) == _PATIENCE and change < 1e-9 * width
        ):
            raise Stopped(
                f"the curve changes and {self.name} does not. It may grow without bound, as it "
                "does at a linear problem's bifurcation"
            )

    def measured(self, station: Station, *, holds_value: bool) -> tuple[Station, Estimate]:
        """With its error, and on a finer mesh if the tolerance or its modes ask for one."""
        stations = {station.curve: station}

        def resolve(curve: Curve, mesh: Array) -> Curve:
            moved = self._on_mesh(stations[curve], mesh, holds_value=holds_value)
            stations[moved.curve] = moved
            return moved.curve

        curve = station.curve
        if self.tol is not None and self._has_finite_index and curve.index > curve.steps:
            with suppress(NotSolved):
                finer = settled(self.walked, curve)
                self._has_finite_index = finer is not None
                curve = resolve(curve, finer.mesh) if finer else curve
        found = estimated(curve, resolve)
        if self.tol is not None and found.error > self.tol:
            with suppress(NotSolved):
                found = refined(curve, resolve, self.tol)
            if found.shortfall is not None:
                raise Stopped(f"the tolerance cannot be met further on. {found.shortfall}")
        return stations[found.curve], found

    def _on_mesh(self, station: Station, mesh: Array, *, holds_value: bool) -> Station:
        """Across the branch, since beside a fold another mesh may have none for the same value."""
        action, curve = self.walked.action, station.curve
        ahead = curve.equations().curve(curve.unknowns + _NUDGE * station.tangent[:-1])
        here, there = action.resampled(curve, mesh), action.resampled(ahead, mesh)
        way = np.append((there - here) / _NUDGE, station.tangent[-1])
        guess = Station(Equations(curve.posed, mesh).curve(here), station.value, way)
        arc = self.arc(guess.curve)
        found = (
            arc.with_value(guess.place, guess.value, way) if holds_value else arc.ahead(guess, 0)
        )
        if found is None:
            raise NotSolved(None)
        return found
