"""The sketches that are tried when a user gives no guess."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import attrs
import numpy as np

from ivs_core.between.actions.whole import Equations, Problem
from ivs_core.between.ends import LENGTH
from ivs_core.between.guesses.placing import Placing
from ivs_core.between.guesses.sketch import Outline, Polynomial, Sketch
from ivs_core.between.mesh import uniform

_HEIGHTS = 2.0 ** np.arange(-7, 8)
_OTHER_REACHES = (0.1, 10.0, 1e-3, 1e3, 1e6)  # of an end whose x is free, since units are unknown


class Defaults:
    def __init__(self, placing: Placing, problem: Problem) -> None:
        self.placing, self.action, self.problem = placing, placing.action, problem
        self.turns = not self.action.chart.fixed

    def outline(self, reach: float | None = None, filler: float = 0.0) -> Outline:
        ends, size = self.problem.ends, self.action.integrator.layout.size
        return Outline.of(ends, size, turns=self.turns, reach=reach or self._reach, filler=filler)

    @cached_property
    def _reach(self) -> float:
        """The arc length that a curve of the given length has, about; or 1 with none."""
        ends = self.problem.ends
        if LENGTH not in ends.integrals or self.problem.length_is_arc:
            return ends.integrals.get(LENGTH, 1.0)
        values = [*ends.start.values.values(), *ends.end.values.values()]
        short = self.outline(1e-3 * (max(map(abs, values), default=0) or 1)).straight()
        arc = np.linalg.norm(np.diff(short(uniform(16), 0), axis=0), axis=1).sum()
        share = 1 + self._miss(short)
        return float(arc / share) if 0 < share < np.inf else 1.0

    def sketches(self) -> Iterator[list[Polynomial]]:
        """In groups that are equally likely, the likeliest first."""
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
            yield from ([self.outline(reach).straight()] for reach in _OTHER_REACHES)
        line = outline.straight().coefficients
        bulges = [each / 2 for each in outline.bulges()]
        if self.action.chart.lagrangian.constraints:  # A surface may have holes to go round.
            bulges += [2 * each for each in bulges] + [a + b for a, b in combinations(bulges, 2)]
        for bulge in bulges:
            yield [Polynomial(line + side * bulge) for side in (1, -1)]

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
