"""The search for a first solution, from a user's guess or from none."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Curve, Equations, Posed, Problem
from ivs_core.between.guesses.defaults import Defaults
from ivs_core.between.guesses.descent import descend, with_multipliers
from ivs_core.between.guesses.placing import Placing
from ivs_core.between.guesses.sketch import Sketch
from ivs_core.between.mesh import split_in_two, uniform
from ivs_core.between.newton.damped import newton
from ivs_core.graph.function import Array

_ITERATIONS = 60
_LINEAR = 2  # the iterations that a sketch takes which is all but right, or a linear problem
_MOST_STEPS_IN_DESCENT = 64
_EXAGGERATIONS = 2.0 ** np.arange(0.5, 7, 0.5)


@attrs.define
class NotSolved(Exception):
    """`iterate` is None if no guess lay in the Lagrangian's domain."""

    iterate: Curve | None


def solved_from(equations: Equations, guess: Array, iterations: int = _ITERATIONS) -> Curve:
    outcome = newton(equations, guess, iterations)
    found = equations.curve(outcome.unknowns)
    if not outcome.converged:
        raise NotSolved(found)
    return found


def solved_near(action: PlainAction, curve: Curve, mesh: Array) -> Curve:
    """The same solution on another mesh."""
    return solved_from(Equations(curve.posed, mesh), action.resampled(curve, mesh))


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
        self.defaults = Defaults(placing, problem)
        self.iterate: Curve | None = None  # that of the first attempt, which had the best guess
        # An unstable solution far from its sketch, which counts only if no minimum is found
        self.saddle: Curve | None = None
        self.unsteady: Curve | None = None  # a minimum that a finer mesh does not have

    def from_guess(self, guess: Sketch | Curve) -> Curve:
        """The solution that Newton's method finds, stable or not; or else the minimum below."""
        placed: tuple[Posed, Array] | None
        if isinstance(guess, Curve):
            placed = self._placed(guess)
        else:
            placed = self.placing.placed(guess, self.problem, self.mesh)
        if placed is None:
            raise NotSolved(None)
        found = self._attempt(*placed, prefers_minimum=False)
        if (last := found or self.iterate) is not None and self._has_vanished(last, placed[1]):
            # What is left of the guess is round-off, which no relative test sees converge.
            found = self._from_sketch(self.defaults.outline().straight()) or found
        if found is None:
            raise NotSolved(self.iterate)
        return self._off_the_straight(found, placed[1]) or found

    def _has_vanished(self, curve: Curve, guess: Array) -> bool:
        """Whether all its dependent variables have shrunk to nothing beside those of the guess."""
        left, guessed = (
            np.abs(self.action.dense_points(each)[:, 1:]).max()
            for each in (curve, curve.equations().curve(guess))
        )
        return bool(left < 1e-12 * guessed)

    def near(self, curve: Curve) -> Curve:
        """The same solution, which may come from an action of another order."""
        posed, unknowns = self._placed(curve)
        equations = Equations(posed, self.mesh)
        return solved_from(equations, with_multipliers(self.action, equations, unknowns))

    def _placed(self, curve: Curve) -> tuple[Posed, Array]:
        source = curve.posed.action
        assert isinstance(source, PlainAction)
        nodes, staged = source.sampled(curve, self.action.places(self.mesh))
        posed = self.action.posed(self.problem, curve.posed.heading, nodes)
        return posed, self.action.unknowns(posed, nodes, staged)

    def _off_the_straight(self, found: Curve, guess: Array) -> Curve | None:
        """Whoever bends the guess of an unstable straight curve means a bent one.

        Newton's method flattens a bend that is too slight, so it is exaggerated.
        """
        straight = self.placing.placed(self.defaults.outline().straight(), self.problem, self.mesh)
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
        for sketches in self.defaults.sketches():
            if found := [*filter(None, map(self._from_sketch, sketches))]:
                return functools.reduce(self._lower, found)
        if (second_best := self.unsteady or self.saddle) is None:
            raise NotSolved(self.iterate)
        return second_best

    def _lower(self, first: Curve, second: Curve) -> Curve:
        """Round-off must not choose between mirror images."""
        value = self.action.value(first)
        return second if self.action.value(second) < value - 1e-9 * abs(value) else first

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
        lowest = self._descended(equations.curve(unknowns))
        if lowest is None or not prefers_minimum or self._survives_splitting(lowest):
            return lowest
        self.unsteady = self.unsteady or lowest
        return None

    def _survives_splitting(self, curve: Curve) -> bool:
        """A descent can end in a minimum that only the mesh has, astride a singularity."""
        try:
            solved_near(self.action, curve, split_in_two(curve.mesh))
        except NotSolved:
            return False
        return True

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
