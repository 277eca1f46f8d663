"""The discrete Lagrangian of a derived scheme, as users see it."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.continuous.linear import is_linear
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.legendre import LegendreTransform
from ivs_core.discrete.points import read_points, stencil_rows
from ivs_core.errors import InputError
from ivs_core.first_use import built_once


@attrs.frozen(eq=False, slots=False, repr=False)
class DerivedLagrangian(DiscreteLagrangian):
    """Called on a stencil, it reads h off the points and solves for its local unknowns."""

    _discretization: Discretization

    @built_once
    def expression(self) -> Expr:
        return self._discretization.written_action().in_points

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self._discretization.jets.names

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._discretization.parameters)

    @property
    def width(self) -> int:
        return self._discretization.stencil.edge_count + 1

    @built_once
    def _legendre(self) -> LegendreTransform:
        return LegendreTransform(self._discretization)

    def __call__(self, points: ArrayLike) -> float:
        lagrangian = self._discretization.rule.lagrangian
        if lagrangian is not None and is_linear(lagrangian):
            raise InputError(
                "The Lagrangian is linear in the velocities, so two points do not determine a "
                "step's curve and its action. Use `expression`, which is a formula in the points "
                "and the step's other unknowns."
            )
        stencils = stencil_rows(read_points(points, self.coordinates, self.width), self.width)
        return float(self._legendre(stencils, np.array(list(self.parameters.values()))).value[0])

    def __repr__(self) -> str:
        return f"<DiscreteLagrangian on {self.width} points of ({', '.join(self.coordinates)})>"
