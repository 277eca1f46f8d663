"""Runs of a scheme from any initial values, with steps long enough to show a fault."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np
from hypothesis import strategies as st

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import IVSError
from ivs_core.graph.function import Array
from ivs_core.runs.job import as_part_of_a_job
from ivs_core.runs.solution import Solution
from ivs_core.schemes.collocation import CollocationScheme
from ivs_core.schemes.problem import chooses_steps
from ivs_core.schemes.stepped import integrator_of
from ivs_core.schemes.variational import VariationalScheme
from ivs_core.testing.projection import projection
from ivs_core.testing.steps import require_given_steps
from ivs_core.testing.strategies import offsets

_FEWEST_STEPS, _MOST_STEPS = 3, 200
_CHOSEN_STEPS = 12
_VISIBLE = 1e-6  # of the curve's extent


@attrs.frozen(eq=False, slots=False)
class JetRuns:
    """A jet holds the values of `initial`, in order. `start` is that of the `default` run."""

    scheme: VariationalScheme
    lagrangian: Lagrangian
    start: Array
    default: Solution

    def run(self, jet: Array, h: float, steps: int) -> Solution:
        initial = dict(zip(integrator_of(self.scheme).jet_names, jet.tolist(), strict=True))
        with as_part_of_a_job(trial=True):  # Its steps are meant to be too long.
            return self.scheme.solve(initial=initial, h=h, steps=steps)

    def jets_of(self, run: Solution) -> Array:
        return np.column_stack([run[name] for name in integrator_of(self.scheme).jet_names])

    @cached_property
    def coarse(self) -> tuple[float, int]:
        """A step and a number of them, for about the span of the default run.

        A scheme breaks a symmetry by no more than its own error, and at a high order that may be
        round-off. So the step is doubled until the error shows, as far as the run allows.
        Where the scheme chooses its steps, this is only the first step of a short run.
        """
        h, steps = self.default.stats["h"], max(len(self.default.points) - 2, 1)
        if isinstance(self.scheme, CollocationScheme):
            require_given_steps(self.scheme)  # Its first step is too short for high derivatives.
        if chooses_steps(self.scheme):
            return h, min((steps + 1) // 2, _CHOSEN_STEPS)
        fine = self.run(self.start, h, steps := min(steps, _MOST_STEPS)).points
        while steps // 2 >= _FEWEST_STEPS:
            try:
                points = self.run(self.start, 2 * h, steps // 2).points
            except IVSError:
                break
            h, steps = 2 * h, steps // 2
            if np.abs(points - fine[::2]).max() > _VISIBLE * np.ptp(fine, axis=0).max():
                break
            fine = points
        return h, steps

    def nearby(self) -> st.SearchStrategy[Array]:
        """Jets at the start's point, whose derivatives differ from its own by up to a tenth.

        If the point alone decides the motion, it is the point that differs.
        """
        h, steps = self.coarse
        points = self.run(self.start, h, min(steps, _FEWEST_STEPS)).points
        size, travel = points.shape[1], np.abs(np.diff(points, axis=0)).sum(axis=0)
        if len(self.start) == size:
            reach = np.where(travel[1:] > 0, travel[1:], travel[1:].max())
            return offsets(reach.shape, 0.1).map(lambda by: self.start + np.append(0, by * reach))
        rows = self.start[1:].reshape(-1, size - 1)
        # A derivative that is 0 at the start gets its size from how far the curve goes.
        rise = travel[1:].max() or travel[0]
        usual = [[math.factorial(k) * rise / travel[0] ** k] for k in range(1, len(rows))]
        sizes = np.abs(rows[1:]) + np.minimum(usual, np.abs(rows[1:]).max() or np.inf)
        along_constraints = projection(self.lagrangian, len(rows) - 1)

        def jet(offset: Array) -> Array:
            changed = np.vstack([rows[0], rows[1:] + offset * sizes])
            return np.append(self.start[0], along_constraints(self.start[0], changed))

        return offsets(sizes.shape, 0.1).map(jet)
