"""Steps along a branch by its arc length, with the parameter as one more unknown."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np

from ivs_core.between.actions.whole import Curve, Equations, Problem
from ivs_core.between.newton.chain import Solve
from ivs_core.between.newton.damped import Norm, newton
from ivs_core.graph.function import Array

_ITERATIONS = 10
_DIFFERENCE = 1e-7  # The slope by the parameter steers, and enters no result.


@attrs.frozen(eq=False)
class Station:
    """A solution on a branch. Its `tangent`, like its `place`, ends with the parameter's part."""

    curve: Curve
    value: float
    tangent: Array

    @property
    def place(self) -> Array:
        return np.append(self.curve.unknowns, self.value)

    @property
    def index(self) -> int:
        return self.curve.index

    @property
    def rises(self) -> bool:
        return bool(self.tangent[-1] > 0)


class Arc:
    """The branch near one curve, on its mesh.

    Its length is 1 where the parameter crosses the interval, or the curve changes by its own size.
    """

    def __init__(
        self, curve: Curve, problem_at: Callable[[float], Problem], width: float, least: Array
    ) -> None:
        """`least` are the sizes that the unknowns of a step count as having at least."""
        self._equations, self._problem_at, self._width = curve.equations(), problem_at, width
        self._posed, shape = curve.posed, curve.posed.shape
        self.sizes = np.maximum(least, np.abs(shape.steps(curve.unknowns)).max(axis=0))
        weights = curve.posed.action.weights(self.sizes, least_share=1.0)
        squares = np.zeros(len(curve.unknowns))
        shape.steps(squares)[:] = np.diff(curve.mesh)[:, None] * weights**2
        shape.steps(squares)[:] /= curve.posed.action.by_role("size")
        self.metric = np.append(squares, width**-2)

    def at(self, value: float) -> Equations:
        self._equations.pose(attrs.evolve(self._posed, problem=self._problem_at(float(value))))
        return self._equations

    def dot(self, first: Array, second: Array) -> float:
        return float(first @ (self.metric * second))

    def length(self, change: Array) -> float:
        return math.sqrt(self.dot(change, change))

    def unit(self, direction: Array) -> Array:
        return direction / self.length(direction)

    def bordered(self, place: Array, normal: Array) -> Solve | None:
        """Solves with the Jacobian in all unknowns, whose last row is `normal`."""
        unknowns, value = place[:-1], place[-1]
        step = _DIFFERENCE * max(abs(value), self._width / 100)
        slope = self.at(value + step).residuals(unknowns)
        slope = (slope - self.at(value).residuals(unknowns)) / step
        if (solve := self._equations.linearized(unknowns)) is None:
            return None
        along = np.append(-solve(slope), 1.0)

        def bordered(right: Array) -> Array:
            partial = np.append(solve(right[:-1]), 0.0)
            return partial + along * ((right[-1] - normal @ partial) / (normal @ along))

        return bordered

    @np.errstate(all="ignore")
    def station(self, place: Array, direction: Array) -> Station | None:
        """At a solution, with the tangent that points most nearly this way."""
        if (solve := self.bordered(place, self.metric * direction)) is None:
            return None
        tangent = self.unit(solve(np.append(np.zeros(len(place) - 1), 1.0)))
        if not np.isfinite(tangent).all():
            return None
        return Station(self.at(place[-1]).curve(place[:-1]), float(place[-1]), tangent)

    def ahead(self, start: Station, distance: float, guess: Array | None = None) -> Station | None:
        """The one that lies so far along the start's tangent, in a plane across it."""
        tangent = self.unit(start.tangent)
        plane = _Plane(self, self.metric * tangent, start.place + distance * tangent)
        outcome = newton(plane, plane.point if guess is None else guess, _ITERATIONS, damps=False)
        return self.station(outcome.unknowns, tangent) if outcome.converged else None

    def with_value(self, guess: Array, value: float, direction: Array) -> Station | None:
        outcome = newton(self.at(value), guess[:-1], _ITERATIONS)
        place = np.append(outcome.unknowns, value)
        return self.station(place, direction) if outcome.converged else None


@attrs.frozen(eq=False)
class _Plane:
    arc: Arc
    normal: Array
    point: Array

    def residuals(self, place: Array) -> Array:
        residuals = self.arc.at(place[-1]).residuals(place[:-1])
        return np.append(residuals, self.normal @ (place - self.point))

    def linearized(self, place: Array) -> Solve | None:
        return self.arc.bordered(place, self.normal)

    def norm(self, place: Array, correction: Array) -> Norm:
        return self.arc.length
