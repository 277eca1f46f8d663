"""Numerical questions about SymPy expressions, answered without generating Python code."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import sympy
from numpy.typing import NDArray

from ivs_core.errors import InputError
from ivs_core.graph.function import EPSILON, Array, Function
from ivs_core.graph.inner_terms import InnerTerms
from ivs_core.graph.nodes import Graph
from ivs_core.graph.parts import symbols_of
from ivs_core.graph.switches import generic
from ivs_core.graph.translate import translate

_DRAWS = 96
_ROUNDOFF_MARGIN = 64
_SATURATED = 8.0
_MOST_NEWTON_STEPS = 100


def numeric(expressions: Iterable[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> Function:
    """The expressions as a function of `array[..., symbols]`."""
    graph = Graph()
    inputs = graph.inputs(len(symbols))
    return Function(inputs, translate(graph, expressions, dict(zip(symbols, inputs, strict=True))))


def symbols_in(expressions: Iterable[sympy.Expr]) -> list[sympy.Symbol]:
    """The free symbols, in an order that does not depend on hashes."""
    found = set().union(
        *(symbols_of(each) for each in expressions if isinstance(each, sympy.Basic))
    )
    return sorted(found, key=lambda symbol: (symbol.name, getattr(symbol, "dummy_index", 0)))


def sample(
    expressions: Iterable[sympy.Expr],
    symbols: Sequence[sympy.Symbol],
    count: int,
    fixed: Mapping[sympy.Symbol, float] | None = None,
) -> Array:
    """`count` seeded points at which all the expressions are finite."""
    expressions = list(expressions)
    return sample_of(numeric(expressions, symbols), expressions, symbols, count, fixed or {})


def vanishes(expression: sympy.Expr, fixed: Mapping[sympy.Symbol, float] | None = None) -> bool:
    """Whether the expression is zero to round-off at seeded points of its domain."""
    return expression is sympy.S.Zero or _vanishes(expression, tuple((fixed or {}).items()))


def vanishes_always(formula: sympy.Expr) -> bool:
    """On every side of its switches, however far away those are, and for any measured data."""
    return vanishes(generic(formula))


@functools.lru_cache(maxsize=4096, typed=True)
def _vanishes(expression: sympy.Expr, values: tuple[tuple[sympy.Symbol, float], ...]) -> bool:
    symbols, fixed = symbols_in([expression]), dict(values)
    function = numeric([expression], symbols)
    points = sample_of(function, [expression], symbols, 24, fixed)
    if not is_roundoff(*function.with_bounds(points)):
        return False
    nearer = _at_features(expression, symbols, points[:4], fixed)
    return not len(nearer) or is_roundoff(*function.with_bounds(nearer))


@np.errstate(all="ignore")
def _at_features(
    expression: sympy.Expr,
    symbols: Sequence[sympy.Symbol],
    points: Array,
    fixed: Mapping[sympy.Symbol, float],
) -> Array:
    """Points at each pulse or wall that is so far from the given ones that it is flat there."""
    arguments = InnerTerms.of(expression).saturating if symbols else ()
    arguments = sorted((a for a in set(arguments) if a.free_symbols), key=sympy.default_sort_key)
    if not arguments:
        return points[:0]
    function, is_free = numeric(arguments, symbols), [each not in fixed for each in symbols]
    far = np.flatnonzero(np.abs(function(points)).min(axis=0) > _SATURATED)
    which, moved = far.repeat(len(points)), np.tile(points, (len(far), 1))
    rows = np.arange(len(which))
    for _ in range(_MOST_NEWTON_STEPS if len(far) else 0):
        values = function(moved)[rows, which]
        if not (is_far := np.abs(values) > 1).any():
            break
        slopes = function.jacobian(moved)[rows, which] * is_free
        steps = slopes * ((values - np.sign(values) / 2) / (slopes**2).sum(axis=1))[:, None]
        moved[is_far] -= steps[is_far]
    return moved[np.abs(function(moved)[rows, which]) <= 1]


def is_roundoff(values: Array, bounds: Array) -> bool:
    """Whether no value stands out from its round-off bound."""
    return not np.any(stands_out(values, bounds))


def stands_out(values: Array, bounds: Array) -> NDArray[np.bool_]:
    return np.abs(values) > _ROUNDOFF_MARGIN * EPSILON * bounds


def sample_of(
    function: Function,
    expressions: Sequence[sympy.Expr],
    symbols: Sequence[sympy.Symbol],
    count: int,
    fixed: Mapping[sympy.Symbol, float],
) -> Array:
    """`sample`, given the function that evaluates the expressions."""
    random = np.random.default_rng(0)
    positive = [k for k, symbol in enumerate(symbols) if symbol.is_positive]
    held = {k: fixed[symbol] for k, symbol in enumerate(symbols) if symbol in fixed}
    shape = (max(_DRAWS, 4 * count), len(symbols))
    found = np.empty((0, len(symbols)))
    # Points of order one come first. The later rounds reach domains that are small, far away or
    # bounded in one variable by another, such as |v| < c.
    for spread, signed in ((0, True), (0, False), (1, False), (3, True), (12, False), (40, False)):
        for shared in (False, True) * 3:
            powers = random.uniform(-spread, spread, (shape[0], 1) if shared else shape)
            points = random.uniform(0.3, 1.7, shape) * 10.0**powers
            if signed:
                points *= random.choice([-1.0, 1.0], shape)
            points[:, positive] = np.abs(points[:, positive])
            points[:, list(held)] = list(held.values())
            found = np.vstack([found, points[np.isfinite(function(points)).all(axis=1)]])
            if len(found) >= count:
                return found[:count]
    if len(found):
        return found[np.arange(count) % len(found)]
    shown = ", ".join(str(expression) for expression in expressions)
    raise InputError(
        f"Found no point at which {shown[:200]} is real and finite. "
        "Check the signs under roots and logarithms, and the parameters' values."
    )
