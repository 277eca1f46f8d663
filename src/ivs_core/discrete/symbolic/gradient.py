"""The derivatives of a discrete Lagrangian by its points, and the sums that they enter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
from sympy import Add, Expr

from ivs_core.algebra.derivation import partial
from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.stencil import Vector
from ivs_core.formulas.indexed import at_point, point_symbols, shifted


@attrs.frozen
class Gradient:
    """`by_point[j][i]` is the derivative of L₀ by coordinate i of point j."""

    by_point: Sequence[Vector]

    @classmethod
    def of(cls, lagrangian: Expr, names: Sequence[str], width: int) -> Gradient:
        points = [point_symbols(names, j) for j in range(width)]
        return cls([tuple(partial(lagrangian, z) for z in point) for point in points])

    def euler(self) -> Vector:
        """Σⱼ S⁻ʲ ∂L/∂z[j]."""
        return self._collected(0, range(len(self.by_point)))

    def momenta(self) -> list[Vector]:
        """The derivatives of L₋₁ + L₋₂ + … by the points 0, 1, … that those stencils reach."""
        width = len(self.by_point)
        return [self._collected(j, range(j + 1, width)) for j in range(width - 1)]

    def _collected(self, point: int, slots: Iterable[int]) -> Vector:
        """The derivative by `point` of the stencils that have it in one of these slots."""
        rows = [[shifted(part, point - j) for part in self.by_point[j]] for j in slots]
        return tuple(Add(*column) for column in zip(*rows, strict=True))


def noether_quantity(momenta: Sequence[Vector], names: Sequence[str], symmetry: Symmetry) -> Expr:
    """Σⱼ Q(z[j])·momenta[j], less the mean of B over those points."""
    return Add(
        *(
            at_point(component, names, j) * part
            for j, momentum in enumerate(momenta)
            for component, part in zip(symmetry.generator, momentum, strict=True)
        ),
        *(-at_point(symmetry.boundary, names, j) / len(momenta) for j in range(len(momenta))),
    )
