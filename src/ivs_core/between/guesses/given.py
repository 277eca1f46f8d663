"""The `guess` of `solve_between`, checked."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from sympy import Expr

from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Curve
from ivs_core.between.guesses.defaults import Defaults
from ivs_core.between.guesses.sketch import Sketch, of_formulas, through_points
from ivs_core.between.mesh import uniform
from ivs_core.discrete.points import read_points
from ivs_core.errors import InputError, IVSError, shown
from ivs_core.formulas.formula import read_formula
from ivs_core.graph.function import Array
from ivs_core.runs.arguments import known_name, spelled
from ivs_core.runs.extremal import Extremal
from ivs_core.runs.solution import Solution
from ivs_core.storage.contents import source_of

_FEWEST_POINTS = 128


def read_guess(
    guess: object, defaults: Defaults, parameters: Mapping[str, float]
) -> Sketch | Curve:
    jets = defaults.action.chart.lagrangian.jets
    if isinstance(guess, Mapping):
        formulas: dict[int, Expr] = {}
        for key, text in guess.items():
            name = known_name(spelled(key, jets.names) or key, jets.dependent, "dependent variable")
            if (place := jets.names.index(name)) in formulas:
                raise InputError(f"The guess of {name} is given twice. Remove one.")
            formulas[place] = read_formula(
                text, [jets.independent, *parameters], what=f"the guess of {name}", piecewise=True
            )
        return of_formulas(formulas, jets, parameters, defaults.outline().straight())
    if isinstance(guess, str | Expr):
        example = {jets.dependent[0]: str(guess)[:40]}
        raise InputError(f"Give a guess's formulas as a dict by coordinate, such as {example}.")
    if not isinstance(guess, Solution):
        if callable(guess):
            raise InputError(
                f"A guess is not a Python function such as {shown(guess)}. Give a dict of formulas "
                f"such as {{{jets.dependent[0]!r}: 'sin({jets.independent})'}}, or rows of points."
            )
        points = read_points(guess, jets.names, 2, or_more=True)
        return through_points(points[:: _sense(points, defaults)], turns=defaults.turns)
    if guess.coordinates != jets.names:
        raise InputError(
            f"The guess has the coordinates {', '.join(guess.coordinates)}, and this scheme has "
            f"{', '.join(jets.names)}. Give rows of points with the scheme's coordinates as "
            "columns."
        )
    curve, sense = curve_of(guess), _sense(guess.points, defaults)
    if curve is not None and curve.posed.action is defaults.action and sense > 0:
        return curve
    return through_points(_dense_points(guess, curve)[::sense], turns=defaults.turns)


def _sense(points: Array, defaults: Defaults) -> int:
    """−1 if the points run from the end to the start."""
    ends, size = defaults.problem.ends, points.shape[1] if defaults.turns else 1

    def miss(rows: Array) -> float:
        pairs = zip((ends.start, ends.end), (rows[0], rows[-1]), strict=True)
        return sum(abs(row[k] - v) for end, row in pairs for k, v in end.values.items() if k < size)

    return -1 if len(points) and miss(points[::-1]) < miss(points) / 2 else 1


def curve_of(solution: Solution) -> Curve | None:
    """That with no frame, if this process has solved it."""
    source = source_of(solution)
    return source.curve if isinstance(source, Extremal) else None


def _dense_points(solution: Solution, curve: Curve | None) -> Array:
    """A few long steps say little of the curve between them."""
    points = solution.points
    if len(points) < 2:
        raise InputError("The guess has fewer than two points. Give a whole curve.")
    if curve is not None:
        action = curve.posed.action
        assert isinstance(action, PlainAction)
        return action.dense_points(curve)
    if len(points) < _FEWEST_POINTS:
        with suppress(IVSError):
            return solution.along(solution.lengths[-1] * uniform(_FEWEST_POINTS))
    return points[np.isfinite(points).all(axis=1)]
