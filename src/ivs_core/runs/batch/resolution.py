"""Whether the steps resolve each member's motion, decided for most of them at once.

The screen's readings clear the smooth members. The others are taken again with half the step, side
by side, and only those that this leaves in doubt need the review of a single run.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.newton import Mask
from ivs_core.integrators.derived import Derived
from ivs_core.integrators.integrator import Integrator, Starts
from ivs_core.integrators.starts.sifting import Members
from ivs_core.runs.batch.march import Route, march
from ivs_core.runs.resolution.refinement import UNRESOLVED
from ivs_core.runs.resolution.review import COMPARED, FIRST_LOOK, HARMFUL
from ivs_core.solver.gauges import NEGLIGIBLE
from ivs_core.solver.screen import (
    ANCHOR_EVERY,
    FEWEST_DIFFERENCED,
    LARGEST,
    OUTRANKS,
    ROUGHEST,
    SHARPEST,
)
from ivs_core.solver.stepper import ARRIVED

_MARGIN = 2.0  # A departure within this factor of a harmful one is left to the review.


@attrs.frozen(eq=False)
class Verdicts:
    unresolved: Mapping[int, str]  # with the cause
    doubtful: Members


@np.errstate(all="ignore")
def verdicts(
    integrator: Integrator, starts: Starts, reports: Mapping[str, Any], ends: Array, arrived: Mask
) -> Verdicts:
    """On the members that have `arrived` at the points `ends`, with steps that were screened."""
    ranks, screened = reports["ranks"], reports["screened"]
    is_sharp = arrived & (ranks[:, SHARPEST] > 0)
    is_unscreened = (
        integrator.stepper.differences & (screened > 0) & (screened < FEWEST_DIFFERENCED)
    )
    suspects = np.flatnonzero(arrived & ~is_sharp & (is_unscreened | (ranks[:, LARGEST] > 0)))
    if not len(suspects):
        return Verdicts({}, np.flatnonzero(is_sharp))
    own = {name: column[suspects] for name, column in reports.items()}
    corners = np.stack([own["lowest"], own["highest"], ends[suspects]], axis=1)
    least, most = _roughness(integrator, own, corners)
    is_rough = is_unscreened[suspects] | ~(most <= UNRESOLVED)
    rough, least, corners = suspects[is_rough], least[is_rough], corners[is_rough]
    departures = _departures(integrator, starts[rough], own["steps"][is_rough], corners)
    is_unresolved = (least > UNRESOLVED) & (departures > _MARGIN * HARMFUL)
    is_doubtful = ~is_unresolved & ~(departures < HARMFUL / _MARGIN)
    causes = zip(rough[is_unresolved].tolist(), departures[is_unresolved].tolist(), strict=True)
    return Verdicts(
        {member: _cause(departure) for member, departure in causes},
        np.union1d(np.flatnonzero(is_sharp), rough[is_doubtful]),
    )


def _cause(departure: float) -> str:
    amount = f"{100 * departure:.2g}% of" if departure < 0.995 else "more than"
    return (
        f"The steps do not resolve the motion. A run with shorter steps differs from this one by "
        f"{amount} the motion's extent. "
        'Use a smaller h, or derive the scheme with a higher order or with mesh="auto".'
    )


def _roughness(
    integrator: Integrator, reports: Mapping[str, Any], corners: Array
) -> tuple[Array, Array]:
    """In gates, bounds on what the review would find: it measures on the scale of a stretch."""
    counts = 2 * np.abs(corners).max(axis=1) > HARMFUL * _extents(integrator, corners)

    def on(scale: Array) -> Array:
        floor = NEGLIGIBLE * scale.max(axis=1, keepdims=True)
        return (reports["roughest"] * counts / (scale + floor)).max(axis=1)

    mean = reports["summed_scale"] / np.ceil(reports["screened"] / ANCHOR_EVERY)[:, None]
    least = on(np.maximum(reports["largest_scale"], reports["scale"]))
    # The first steps have no scale yet. The stretch from them is all of a short run.
    is_early = reports["places"][:, 2 * ROUGHEST + 1] < ANCHOR_EVERY
    is_whole = is_early & (reports["steps"] <= FIRST_LOOK)
    most = np.maximum(on(mean), np.where(is_whole, 0, OUTRANKS * reports["ranks"][:, ROUGHEST]))
    return least / integrator.stepper.gate, most / integrator.stepper.gate


def _departures(integrator: Integrator, starts: Starts, steps: Array, corners: Array) -> Array:
    """How far half the step leads elsewhere, in parts of the extent; NaN if that is not known."""
    count, size, is_graph = len(steps), integrator.layout.size, integrator.curve.is_graph
    # A free mesh would go back to its own step at once.
    can_halve = isinstance(integrator, Derived) and integrator.discretization.mesh.is_constrained
    if not (count and can_halve and (is_graph or integrator.steps_are_lengths)):
        return np.full(count, np.nan)
    stops, first_x = np.array(COMPARED), starts.states[:, 0]
    if is_graph:
        way = corners[:, -1, 0] - first_x
        route = Route(stops, first_x, way, np.where(way < 0, -1.0, 1.0))
    else:
        way = np.maximum(steps, 1) * np.abs(starts.h)
        route = Route(stops, np.zeros(count), way, np.ones(count), by_length=True)
    runs = [march(integrator, attrs.evolve(starts, h=starts.h / parts), route) for parts in (1, 2)]
    coarse, fine = (
        np.where((run.reports["outcome"] == ARRIVED)[:, None, None], run.rows[..., :size], np.nan)
        for run in runs
    )
    roundoff = 1e3 * EPSILON * np.abs(coarse[..., 1:]).max(axis=(1, 2), keepdims=True)
    gaps = np.maximum(np.abs(fine - coarse) - roundoff, 0).max(axis=1)
    return (gaps / _extents(integrator, np.concatenate([corners, coarse], axis=1))).max(axis=1)


def _extents(integrator: Integrator, points: Array) -> Array:
    extents = np.ptp(points, axis=1)
    largest = extents[:, integrator.curve.moving].max(axis=1, keepdims=True)
    return np.maximum(extents, np.maximum(NEGLIGIBLE * largest, np.finfo(float).tiny))
