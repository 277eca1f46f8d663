"""Numerical trials of discrete formulas on short pieces of smooth curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.discrete.framing import Framing
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric, symbols_in

_CURVES = 4
_DRAWS = 120
_STEP = 4e-3


def on_curves(
    framing: Framing,
    expressions: Sequence[Expr],
    wobble: float = 0.0,
    heading: int = 1,
    slide: float = 0.0,
) -> Array:
    """Values as `array[curve, step, expression]`, at a short step and at a tenth of it.

    `wobble` moves the last point off the curve, and `slide` the second along it, by that part of a
    step.
    """
    stencil = framing.stencil
    shifts = range(stencil.edge_count)
    known: list[Symbol] = [*stencil.symbols, *framing.elements_at(shifts)]
    parameters = [symbol for symbol in symbols_in(expressions) if symbol not in known]
    function = numeric(expressions, known + parameters)
    random = np.random.default_rng(0)
    places = np.arange(stencil.edge_count + 1.0)
    places[1] += slide
    found = []
    for taylor in curves(len(stencil.names), random):
        values = np.tile(random.uniform(0.7, 1.5, len(parameters)), (2, 1))
        rows = np.array([_piece(taylor, heading * h, places, wobble) for h in (_STEP, _STEP / 10)])
        try:
            results = function(np.hstack([rows, framing.solve_elements(rows, shifts), values]))
        except InputError:
            continue
        if np.isfinite(results).all():
            found.append(results)
        if len(found) == _CURVES:
            break
    if not found:
        raise InputError(
            "Found no curve on which both the Lagrangian and the moving frame are defined. "
            "Check that the cross-section lies inside the Lagrangian's domain."
        )
    return np.array(found)


def curves(size: int, random: np.random.Generator) -> Iterator[Array]:
    """Cubics over x, as Taylor coefficients `[power, coordinate]`."""
    for draw in range(_DRAWS):
        # Later draws are smaller and have either sign, for domains such as |v| < 1 or u < 0.
        taylor = random.uniform(0.3, 1.2, (4, size)) * 0.9 ** (draw % 40)
        if draw >= _DRAWS // 3:
            taylor *= random.choice([-1, 1], taylor.shape)
        taylor[:, 0] = taylor[0, 0], 1, 0, 0
        yield taylor


def _piece(taylor: Array, step: float, places: Array, wobble: float) -> Array:
    offsets = step * places
    edges = np.diff(offsets[:, None] ** np.arange(1, 4) @ taylor[1:], axis=0)
    edges[-1] += wobble * step**2 * taylor[0]
    return np.concatenate([taylor[0], *edges])


def order_of_agreement(framing: Framing, first: Expr, second: Expr, heading: int = 1) -> int:
    """Whether two rules agree to order 2 or better (2), to order 1 (1), or not at all (0)."""
    values = on_curves(framing, [first, second], heading=heading)
    gaps = (np.abs(values[..., 0] - values[..., 1]) / np.abs(values).max(axis=(0, 2))).max(axis=0)
    if not gaps[1] > 1e-9:
        return 2
    return int(np.clip(np.round(np.log10(gaps[0] / gaps[1])), 0, 2))


def depends_on_last_point(framing: Framing, invariant: Expr) -> bool:
    plain, wobbled = (on_curves(framing, [invariant], wobble)[0, 0, 0] for wobble in (0.0, 0.5))
    return bool(abs(plain - wobbled) > 1e-7 * abs(plain))


def depends_on_inner_point(framing: Framing, formula: Expr) -> bool:
    """Whether it matters, as the step shrinks, where on the curve the second point lies."""
    even, uneven = (on_curves(framing, [formula], slide=slide)[:, 1, 0] for slide in (0.0, 0.5))
    return bool(np.abs(even - uneven).max() > 1e-2 * np.abs(even).max())
