"""The sets of coordinates that a group mixes, whose errors must be measured together.

A block's Euclidean norm changes by a common factor at most under rotations and scalings. So a ratio
of two such norms is an invariant, and each body or each unit gets a measure of its own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import chain, compress, pairwise, product

import attrs
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.partition import linked_sets
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.invariance import degree_along
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.first_use import built_once
from ivs_core.graph.numeric import vanishes
from ivs_core.graph.parts import symbols_of

Field = Mapping[Symbol, Expr]


@attrs.frozen
class Block:
    """The group may add a polynomial to the rates, so Legendre terms below `lowest` say nothing."""

    coordinates: tuple[Symbol, ...]
    lowest: int


@attrs.frozen(eq=False, slots=False)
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
        return [Block(part, int(min(self._shifted(part), highest))) for part in self._parts]

    def keeps_norms(self) -> bool:
        """Whether ratios of the blocks' norms are invariant with no frame."""
        return all(
            self._shifted(part) <= self._highest_to_skip
            and all(_is_conformal(field, part) for field in self._counted)
            for part in self._parts
        )

    @property
    def _highest_to_skip(self) -> int:
        return self.discretization.rule.lanes - 3

    @built_once
    def _parts(self) -> list[tuple[Symbol, ...]]:
        return _parts(self.levels, self._counted)

    @built_once
    def _counted(self) -> Sequence[Field]:
        """All fields but one that joins several bodies, such as a turn of their centre of mass.

        Its invariant norm weighs each body by its mass, and would not see the error of a light one.
        """
        if self.discretization.framing.frame is not None:
            return self.fields
        own = [_parts(self.levels, [field]) for field in self.fields]
        is_conformal = [
            all(_is_conformal(field, part) for part in parts)
            for field, parts in zip(self.fields, own, strict=True)
        ]
        blocks = _parts(self.levels, list(compress(self.fields, is_conformal)))
        bodies = {z: block for block in blocks if len(block) > 1 for z in block}

        def joins_bodies(part: Sequence[Symbol]) -> bool:
            return bodies.keys() >= set(part) and len({bodies[z] for z in part}) > 1

        return [
            field
            for field, parts, conformal in zip(self.fields, own, is_conformal, strict=True)
            if conformal or not any(map(joins_bodies, parts))
        ]

    def _shifted(self, part: Sequence[Symbol]) -> float:
        """The highest degree in x of what the group adds to these coordinates, and at least 1."""
        if self.discretization.framing.frame is not None:
            return 1
        jets = self.discretization.jets
        degrees = (degree_along(field[z], jets, 1, 0) for field in self.fields for z in part)
        return max((each for each in degrees if 1 < each < math.inf), default=1)


def _parts(levels: Sequence[Sequence[Symbol]], fields: Sequence[Field]) -> list[tuple[Symbol, ...]]:
    parts: dict[tuple[Symbol, ...], None] = {}
    for level in levels:
        own = set(level)
        links = (
            (z, other)
            for field, z in product(fields, level)
            if not field[z].is_Number
            for other in symbols_of(field[z]) & own
        )
        parts |= dict.fromkeys(map(tuple, linked_sets(level, links)))
    return list(parts)


def _is_conformal(field: Field, part: Sequence[Symbol]) -> bool:
    if len(part) == 1:
        return True
    inside = set(part)
    pairs = [(a, b) for a in part for b in symbols_of(field[a]) & inside if a != b]
    if not pairs and not any(a in symbols_of(field[a]) for a in part):
        return True
    misfits = chain(
        (partial(field[a], a) - partial(field[b], b) for a, b in pairwise(part)),
        (partial(field[a], b) + partial(field[b], a) for a, b in pairs),
    )
    return all(each == 0 or vanishes(each) for each in misfits)
