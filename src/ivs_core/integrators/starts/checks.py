"""What the start of a variational scheme must satisfy."""

from __future__ import annotations

import numpy as np

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.framing import OutsideChart
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.frames.moving_frame import in_chart
from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric
from ivs_core.integrators.starts.finite_invariance import FiniteInvariance, require_reversible
from ivs_core.integrators.starts.sifting import require_all
from ivs_core.solver.poles import poles_of


class StartChecks:
    def __init__(self, discretization: Discretization) -> None:
        self._discretization, self.poles = discretization, poles_of(discretization)

    def require_on_one_side(self, points: Array, parameters: Array) -> None:
        symbols = [*self._discretization.jets.coordinates, *self._discretization.parameter_symbols]
        for pole, owner in self.poles.items():
            signs = np.sign(numeric([pole], symbols)(joined(points, parameters)))
            if np.ptp(signs) or not signs.all():
                raise InputError(
                    f"The points reach outside the domain: the {owner} is singular at {pole} = 0. "
                    "Keep them all on one side of it."
                )

    def require_in_chart(self, points: Array, edges: Array, parameters: Array) -> None:
        """A closed frame's invariants may be finite where the frame itself does not exist."""
        if (frame := self._discretization.framing.frame) is None:
            return
        try:
            if frame.closed:
                frame.require_chart(points)
        except InputError as error:
            raise OutsideChart(
                f"{error} A moving frame is often singular at rest. Start elsewhere, or use "
                "derive(L, []), which needs no frame."
            ) from None
        if self._discretization.rule.lagrangian is not None:
            self._finite_invariance.require(points[0], edges, parameters)

    def require_all_in_chart(self, origins: Array, edges: Array, parameters: Array) -> None:
        """The same for the first edges of many starts, in a frame with a closed form."""
        if (frame := self._discretization.framing.frame) is not None:
            require_all(in_chart(frame, np.stack([origins, origins + edges], axis=1)))
            require_all(self._finite_invariance.holds(origins, edges[:, None], parameters))

    def require_direction(self, h: float) -> None:
        if h < 0:
            require_reversible(self._discretization)

    @built_once
    def _finite_invariance(self) -> FiniteInvariance:
        return FiniteInvariance(self._discretization)
