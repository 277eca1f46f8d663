"""The search for a first solution, from a user's guess or from none."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Curve, Equations, Posed, Problem
from ivs_core.between.ends import LENGTH
from ivs_core.between.guesses.descent import descend, with_multipliers
from ivs_core.between.guesses.placing import Placing
from ivs_core.between.guesses.sketch import Outline, Polynomial, Sketch
from ivs_core.between.newton.damped import newton
from ivs_core.graph.function import Array

_ITERATIONS = 60
_LINEAR = 2  # the iterations that a sketch takes which is all but right, or a linear problem
_MOST_STEPS_IN_DESCENT = 64
_HEIGHTS = 2.0 ** np.arange(-7, 8)
_EXAGGERATIONS = 2.0 ** np.arange(0.5, 7, 0.5)
_REACHES = (1.0, 0.1, 10.0, 1e-3, 1e3, 1e6)


@attrs.define
class NotSolved(Exception):
    """`iterate` is None if no guess lay in the Lagrangian's domain."""

    iterate: Curve | None


def uniform(steps: int) -> Array:
    return np.arange(steps + 1) / steps


def solved_near(action: PlainAction, curve: Curve, mesh: Array) -> Curve:
    """The same solution on another mesh."""
    equations = Equations(curve.posed, mesh)
    outcome = newton(equations, action.resampled(curve, mesh), _ITERATIONS)
    found = equations.curve(outcome.unknowns)
    if not outcome.converged:
        raise NotSolved(found)
    return found


def _is_proper(action: PlainAction, curve: Curve) -> bool:
    """The equations also hold for a tangent's opposite, and for a leap across a constraint."""
    if action.chart.projects:
        edges = np.abs(np.diff(curve.points[:, action.chart.fixed :], axis=0))
        if np.abs(action.jumps(curve)).max() > edges.max() / 4 + 1e-9 * np.abs(curve.points).max():
            return False
    ends = curve.posed.problem.ends
    return all(
        curve.posed.heading * (found[1:] @ end.direction) > 0
        for end, found in zip((ends.start, ends.end), curve.at_ends, strict=True)
        if end.is_oriented
    )


class Search:
    def __init__(self, placing: Placing, problem: Problem, mesh: Array) -> None:
        self.placing, self.action, self.problem, self.mesh = placing, placing.action, problem, mesh
        self.turns = not self.action.chart.fixed
        self.iterate: Curve | None = None  # that of the first attempt, which had the best guess
        # An unstable solution far from its sketch, which counts only if no minimum is found
        self.saddle: Curve | None = None

    def outline(self, reach: float = 1.0, filler: float = 0.0) -> Outline:
        ends, size = self.problem.ends, self.action.integrator.layout.size
        reach = ends.integrals.get(LENGTH, reach)
        return Outline.of(ends, size, turns=self.turns, reach=reach, filler=filler)

    def from_guess(self, guess: Sketch | Curve) -> Curve:
        """The solution that Newton's method finds, stable or not; or else the minimum below."""
        placed: tuple[Posed, Array] | None
        if isinstance(guess, Curve):
            nodes, staged = self.action.sampled(guess, self.action.places(self.mesh))
            posed = self.action.posed(self.problem, guess.posed.heading, nodes)
            placed = posed, self.action.unknowns(posed, nodes, staged)
        else:
            placed = self.placing.placed(guess, self.problem, self.mesh)
        if placed is None or (found := self._attempt(*placed, prefers_minimum=False)) is None:
            raise NotSolved(self.iterate)
        return self._off_the_straight(found, placed[1]) or found

    def _off_the_straight(self, found: Curve, guess: Array) -> Curve | None:
        """Whoever bends the guess of an unstable straight curve means a bent one.

        Newton's method flattens a bend that is too slight, so it is exaggerated.
        """
        straight = self.placing.placed(self.outline().straight(), self.problem, self.mesh)
        if straight is None or len(straight[1]) != len(guess):
            return None
        equations, action = found.equations(), self.action
        weights, steps = (
            equations.weights(np.abs(guess) + np.abs(straight[1])),
            found.posed.shape.steps,
        )

        def bend(unknowns: Array) -> Array:
            return (steps(unknowns - straight[1]) * weights)[:, : action.control_count].ravel()

        wanted = np.linalg.norm(bend(guess))
        if wanted < 1e-6 or np.linalg.norm(bend(found.unknowns)) > wanted / 100 or not found.index:
            return None
        for factor in _EXAGGERATIONS:
            start = with_multipliers(
                action, equations, straight[1] + factor * (guess - straight[1])
            )
            outcome = newton(equations, start, _ITERATIONS)
            bent, size = equations.curve(outcome.unknowns), np.linalg.norm(bend(outcome.unknowns))
            is_alike = bend(outcome.unknowns) @ bend(guess) > 0.7 * size * wanted
            if outcome.converged and size > wanted / 100 and is_alike and _is_proper(action, bent):
                return bent
        return self._descended(equations.curve(with_multipliers(action, equations, guess)))

    def from_nothing(self) -> Curve:
        """Of sketches that are equally likely, the one that leads to the lowest action counts."""
        for sketches in self._sketches():
            if found := [*filter(None, map(self._from_sketch, sketches))]:
                return functools.reduce(self._lower, found)
        if self.saddle is None:
            raise NotSolved(self.iterate)
        return self.saddle

    def _lower(self, first: Curve, second: Curve) -> Curve:
        """Round-off must not choose between mirror images."""
        value = self.action.value(first)
        return second if self.action.value(second) < value - 1e-9 * abs(value) else first

    def _sketches(self) -> Iterator[list[Polynomial]]:
        ends, size = self.problem.ends, self.action.integrator.layout.size
        outline = self.outline()
        if self._is_slack(outline):
            yield self._filling_bulges(outline)
        yield [outline.straight()]
        if any(tangent is not None for tangent in outline.tangents):
            yield [attrs.evolve(outline, tangents=(None, None)).straight()]
        if any(k not in ends.start.values and k not in ends.end.values for k in range(1, size)):
            yield [self.outline(filler=1.0).straight()]
        if LENGTH not in ends.integrals and not (0 in ends.start.values and 0 in ends.end.values):
            yield from ([self.outline(reach).straight()] for reach in _REACHES[1:])
        line = outline.straight().coefficients
        for bulge in outline.bulges():
            yield [Polynomial(line + side * bulge / 2) for side in (1, -1)]

    def _is_slack(self, outline: Outline) -> bool:
        """Whether the straight sketch misses an integral, and has no free end to make up for it."""
        ends = self.problem.ends
        is_open = min(len(ends.start.values), len(ends.end.values)) == 0
        return bool(ends.integrals) and not is_open and abs(self._miss(outline.straight())) > 1e-9

    def _filling_bulges(self, outline: Outline) -> list[Polynomial]:
        """To either side, and so high that the first integral has its value."""
        line, found = outline.straight().coefficients, []
        least = self._miss(outline.straight())
        for bulge in (side * each for each in outline.bulges() for side in (1, -1)):
            below = 0.0, least
            for height in _HEIGHTS:
                miss = self._miss(Polynomial(line + height * bulge))
                if miss * least < 0:
                    share = below[1] / (below[1] - miss)
                    found.append(
                        Polynomial(line + (below[0] + share * (height - below[0])) * bulge)
                    )
                    break
                below = height, miss
        return found

    def _miss(self, sketch: Sketch) -> float:
        """By what share the first integral exceeds its value."""
        if (placed := self.placing.placed(sketch, self.problem, uniform(16))) is None:
            return -1.0
        posed, unknowns = placed
        slopes = posed.shape.nodes(Equations(posed, uniform(16)).residuals(unknowns))
        wanted = next(iter(self.problem.ends.integrals.values()))
        return float(slopes[:, self.action.count + 1].sum() / (abs(wanted) or 1.0))

    def _from_sketch(self, sketch: Sketch) -> Curve | None:
        placed = self.placing.placed(sketch, self.problem, self.mesh)
        return None if placed is None else self._attempt(*placed, prefers_minimum=True)

    def _attempt(self, posed: Posed, unknowns: Array, *, prefers_minimum: bool) -> Curve | None:
        equations = Equations(posed, self.mesh)
        if not np.isfinite(equations.residuals(unknowns)).all():
            return None
        unknowns = with_multipliers(self.action, equations, unknowns)
        outcome = newton(equations, unknowns, _ITERATIONS)
        found = equations.curve(outcome.unknowns)
        if not (outcome.converged and _is_proper(self.action, found)):
            self.iterate = self.iterate or found
        elif prefers_minimum and outcome.iterations > _LINEAR and found.index:
            self.saddle = self.saddle or found
        else:
            return found
        return self._descended(equations.curve(unknowns))

    def _descended(self, guess: Curve) -> Curve | None:
        action, mesh = self.action, self.mesh
        if guess.steps > _MOST_STEPS_IN_DESCENT:
            mesh = uniform(_MOST_STEPS_IN_DESCENT)
        equations = Equations(guess.posed, mesh)
        lowest = descend(action, equations, action.resampled(guess, mesh))
        if lowest is None or not _is_proper(action, found := equations.curve(lowest)):
            return None
        try:
            return found if mesh is self.mesh else solved_near(action, found, self.mesh)
        except NotSolved:
            return None
