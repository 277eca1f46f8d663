"""The sets of coordinates that a group mixes, whose errors must be measured together.

A block's Euclidean norm changes by a common factor at most under rotations and scalings. So a ratio
of two such norms is an invariant, and each body or each unit gets a measure of its own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import attrs
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.invariance import degree_along
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.graph.numeric import vanishes

Field = Mapping[Symbol, Expr]


@attrs.frozen
class Block:
    """The group may add a polynomial to the rates, so Legendre terms below `lowest` say nothing."""

    coordinates: tuple[Symbol, ...]
    lowest: int


@attrs.frozen(eq=False)
class Mixing:
    """How the `fields` of a scheme's symmetries move the coordinates that a step follows."""

    discretization: Discretization
    levels: Sequence[Sequence[Symbol]]
    fields: Sequence[Field]

    @classmethod
    def of(cls, discretization: Discretization, chart: Chart | None = None) -> Mixing:
        """Collocation follows the coordinates of a `chart`, and other rules the dependent ones."""
        jets, symmetries = discretization.jets, discretization.symmetries
        if chart is None:
            fields = [dict(zip(jets.coordinates, s.generator, strict=True)) for s in symmetries]
            return cls(discretization, [jets.derivatives(0)], fields)
        moving = {z for z, rate in zip(chart.state, chart.rates, strict=True) if rate != 1}
        levels = [[z for z in chart.state[level] if z in moving] for level in chart.levels]
        return cls(discretization, levels, [chart.field(s, chart.order - 1) for s in symmetries])

    def blocks(self) -> list[Block]:
        highest = self._highest_to_skip
        return [Block(part, int(min(self._shifted(part), highest))) for part in self._parts()]

    def keeps_norms(self) -> bool:
        """Whether ratios of the blocks' norms are invariant with no frame."""
        return all(
            self._shifted(part) <= self._highest_to_skip
            and all(_is_conformal(field, part) for field in self.fields)
            for part in self._parts()
        )

    @property
    def _highest_to_skip(self) -> int:
        return self.discretization.rule.lanes - 3

    def _parts(self) -> list[tuple[Symbol, ...]]:
        parts: dict[tuple[Symbol, ...], None] = {}
        for level in self.levels:
            joined = {z: {z} for z in level}
            for field in self.fields:
                for z in level:
                    for other in field[z].free_symbols & joined.keys() - joined[z]:
                        union = joined[z] | joined[other]
                        joined |= dict.fromkeys(union, union)
            place = {z: k for k, z in enumerate(level)}
            parts |= {tuple(sorted(joined[z], key=place.__getitem__)): None for z in level}
        return list(parts)

    def _shifted(self, part: Sequence[Symbol]) -> float:
        """The highest degree in x of what the group adds to these coordinates, and at least 1."""
        if self.discretization.framing.frame is not None:
            return 1
        jets = self.discretization.jets
        degrees = (degree_along(field[z], jets, 1, 0) for field in self.fields for z in part)
        return max((each for each in degrees if 1 < each < math.inf), default=1)


def _is_conformal(field: Field, part: Sequence[Symbol]) -> bool:
    return all(
        vanishes(partial(field[a], b) + partial(field[b], a))
        and vanishes(partial(field[a], a) - partial(field[b], b))
        for a, b in combinations(part, 2)
    )
