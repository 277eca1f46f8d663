"""The verdict on the screen's suspects: do shorter steps lead somewhere else?"""

from __future__ import annotations

import math

import attrs
import numpy as np

from ivs_core.errors import InputError
from ivs_core.graph.function import EPSILON, Array
from ivs_core.integrators.integrator import Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.runs.resolution.refinement import UNRESOLVED, Refinement, budget, refine
from ivs_core.runs.resolution.reruns import Anchor, Rerun, Stretch
from ivs_core.solver.gauges import NEGLIGIBLE
from ivs_core.solver.screen import ANCHOR_EVERY, FEWEST_DIFFERENCED, SHARPEST

# Departures are parts of the extent of the motion.
HARMFUL = 1e-2
_MEASURABLE = 2e-6  # of the largest extent
FIRST_LOOK = 6 * ANCHOR_EVERY
_GROWTH = 4
_SETTLED = 1024  # Before so many steps, a departure may yet grow faster than in proportion.
COMPARED = (0.6, 0.85, 1.0)  # Several places, since two oscillations that differ still cross.


@attrs.frozen
class Finding:
    """Step number `step`, from `x`, is unresolved. Shorter steps are `departure` away by `seen_at`.

    The departure is infinite if they do not get there.
    """

    x: float
    step: int
    departure: float
    seen_at: float
    refinement: Refinement


def review(
    integrator: Integrator, run: Workspace, last: Array, harmful: float = HARMFUL
) -> Finding | None:
    """The first unresolved step that matters, in a run that ends with the state `last`."""
    is_unscreened = integrator.stepper.differences and 0 < run["screened"] < FEWEST_DIFFERENCED
    if not (is_unscreened or any(run["ranks"].tolist())):
        return None
    suspects = [Anchor.read(run, "suspects", k) for k, rank in enumerate(run["ranks"]) if rank]
    anchors = {each.step: each for each in suspects or [Anchor.read(run, "anchors", 0)]}
    with np.errstate(all="ignore"):
        findings = (
            _Inquiry(Stretch(integrator, run, anchors[step]), last, harmful).finding(is_unscreened)
            for step in sorted(anchors)
        )
        return next(filter(None, findings), None)


def error_between_nodes(integrator: Integrator, run: Workspace, last: Array, tol: float) -> float:
    """The error from a narrow feature that the run stepped over, if that exceeds `tol`."""
    finding = review(integrator, run, last, tol) if run["ranks"][SHARPEST] else None
    return 0.0 if finding is None else finding.departure


class _Inquiry:
    def __init__(self, stretch: Stretch, last: Array, harmful: float) -> None:
        self.harmful = harmful
        self.moving = stretch.integrator.curve.moving
        self.stretch, self.size = stretch, stretch.integrator.layout.size
        self.last, self.left = last[: self.size], stretch.run["steps"] - stretch.anchor.step
        self.is_cut_short = bool((last[1:] != stretch.run["state"][1:]).any())

    def finding(self, is_unscreened: bool) -> Finding | None:
        """Follow shorter steps until they are far from the run, or are clearly not going to be."""
        stretch, steps = self.stretch, min(FIRST_LOOK, self.left)
        whole = steps + (steps == self.left and self.is_cut_short)
        coarse = stretch.rerun(whole)
        if not (whole and (is_unscreened or self._is_rough(coarse))):
            return None
        refinement = refine(stretch, whole, coarse)
        parts = self._parts(refinement)
        while True:
            so_far, overall, plain, seen_at = self._departure(coarse, steps, parts)
            if overall > self.harmful:
                break
            if steps == self.left or coarse.failed:
                return None
            projected = so_far * self.left / steps * max(min(self.left, _SETTLED) / steps, 1)
            if projected < self.harmful or (so_far < self.harmful and not self._is_rough(coarse)):
                return None
            if _GROWTH * steps * parts > budget(stretch):
                # What has outlasted the rough steps will grow as the motion does.
                if so_far > self.harmful and not self._is_rough(coarse):
                    overall = plain = so_far
                if plain > _MEASURABLE:
                    break
                return None
            steps = min(_GROWTH * steps, self.left)
            coarse = stretch.rerun(steps)
        x, step = coarse.worst_place
        return Finding(x, stretch.anchor.step + step + 1, overall, seen_at, refinement)

    def _parts(self, refinement: Refinement) -> int:
        integrator = self.stretch.integrator
        if refinement.unstable:
            return refinement.parts
        # The polygon of a curve's long steps must lie as near to the curve as its points do.
        return max(
            refinement.parts, 1 if integrator.curve.is_graph else 2 * integrator.stepper.stages
        )

    def _is_rough(self, coarse: Rerun) -> bool:
        """In hindsight: a motion that sets in from rest is rough only on the scale of nothing.

        A step that is much faster than the run's mean counts for more, as at a close pass.
        """
        run = self.stretch.run
        mean = run["summed_scale"] / math.ceil(run["screened"] / ANCHOR_EVERY)
        scale = np.minimum(coarse.largest_scale, np.maximum(mean, 1e-2 * coarse.largest_scale))
        # A coordinate that stays within the harmless distance of 0 cannot be further off.
        corners = np.array([run["lowest"], run["highest"], self.last])
        counts = 2 * np.abs(corners).max(axis=0) > self.harmful * self._extents(corners)
        is_rough = coarse.roughness(scale, counts) > UNRESOLVED
        return coarse.failed or coarse.is_sharp or is_rough

    def _departure(
        self, coarse: Rerun, steps: int, parts: int
    ) -> tuple[float, float, float, float]:
        """In the stretch's extents, in the run's, and in the largest of those; and its place."""
        run, points = self.stretch.run, coarse.states[:, : self.size]
        if steps == self.left and not coarse.failed:
            is_past_end = coarse.space["steps"] > steps
            points = np.vstack([points[: len(points) - is_past_end], self.last])
        rows = sorted({max(round(share * (len(points) - 1)), 1) for share in COMPARED})
        if len(points) < 2:
            return 0.0, 0.0, 0.0, float(points[0, 0])
        targets = points[rows]
        try:
            found = self.stretch.points_near(targets, steps + 1, parts)
        except InputError:
            found = targets * np.nan
        roundoff = 1e3 * EPSILON * np.abs(targets[:, 1:]).max() + 4 * np.spacing(np.abs(targets))
        gaps = np.nan_to_num(np.maximum(np.abs(found - targets) - roundoff, 0), nan=np.inf)
        corners = np.vstack([points, self.last, run["lowest"], run["highest"]])
        so_far, overall = gaps / self._extents(points), gaps / self._extents(corners)
        row = int(np.argmax(overall.max(axis=1)))
        plain = gaps.max() / self._extents(corners)[self.moving].max()
        return float(so_far.max()), float(overall.max()), float(plain), float(targets[row, 0])

    def _extents(self, points: Array) -> Array:
        extents = np.ptp(points, axis=0)
        largest = extents[self.moving].max()
        return np.maximum(extents, max(NEGLIGIBLE * largest, np.finfo(float).tiny))
