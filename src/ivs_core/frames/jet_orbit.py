"""Where the flows of a group's generators can take the jet of a curve."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ivs_core.frames.prolonged import Place, Prolonged
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric

_MOST_EVALUATIONS = 2000
_LARGEST_EFFORT = 1e9  # beside that at the start
_UNKNOWN_DERIVATIVE = 0.37


class _Unreachable(Exception):
    pass


class JetOrbit:
    """Jets are flat: x, the dependent coordinates, their first derivatives, and so on."""

    def __init__(self, prolonged: Prolonged, order: int) -> None:
        self.order, self._count = order, len(prolonged.names) - 1
        columns = range(1, self._count + 1)
        places = [(0, 0), *((k, column) for k in range(order + 1) for column in columns)]
        rates = [rate for place in places for rate in prolonged.row(place)]
        self._rates = numeric(rates, prolonged.jets.symbols(order))

    def index(self, place: Place) -> int:
        return place[0] * self._count + place[1]

    def padded(self, jet: Array) -> Array:
        return padded(jet, 1 + (self.order + 1) * self._count)

    @np.errstate(all="ignore")
    def moved(self, jet: Array, held: Sequence[Place], place: Place, value: float) -> Array | None:
        """The jet after flows that bring `place` to `value` and leave those `held`, if any do."""
        from scipy.integrate import solve_ivp

        rows, efforts = [*map(self.index, held), self.index(place)], []

        def velocity(coordinate: float, state: Array) -> Array:
            at = state[:-1].copy()
            at[rows] = *jet[rows[:-1]], coordinate
            rates = self._rates(at).reshape(len(jet), -1)
            weights = _least_weights(rates[rows])
            efforts.append(effort := float(np.linalg.norm(weights)))
            if len(efforts) > _MOST_EVALUATIONS or effort > _LARGEST_EFFORT * max(efforts[0], 1):
                raise _Unreachable
            # The way gone in the group diverges where an orbit ends, so no step leaps over that.
            return np.append(rates @ weights, effort)

        try:
            start = np.append(jet, 0)
            velocity(jet[rows[-1]], start)
            path = solve_ivp(velocity, (jet[rows[-1]], value), start, rtol=1e-7, atol=1e-10)
        except _Unreachable:
            return None
        end = path.y[:-1, -1]
        end[rows] = *jet[rows[:-1]], value
        return end if path.success and np.isfinite(end).all() else None


def _least_weights(rates: Array) -> Array:
    """Of the generators, so that the last coordinate grows at the rate 1 and the others rest."""
    sizes = np.linalg.norm(rates, axis=1)
    if not (np.isfinite(sizes).all() and sizes.all()):
        raise _Unreachable
    wanted = np.eye(len(rates))[-1] / sizes
    weights, _, rank, _ = np.linalg.lstsq(rates / sizes[:, None], wanted, rcond=1e-14)
    if rank < len(rates):
        raise _Unreachable
    return weights


def padded(jet: Array, length: int) -> Array:
    """The jet, cut to this length or filled up with derivatives that are nothing special."""
    return np.append(jet, np.full(length, _UNKNOWN_DERIVATIVE))[:length]


@np.errstate(all="ignore")
def jet_through(points: Array) -> Array:
    """The first point and its divided differences, as a section takes them for derivatives."""
    x, differences, jet = points[:, 0], points[:, 1:], [points[0]]
    for order in range(1, len(points)):
        differences = np.diff(differences, axis=0) / (x[order:] - x[:-order])[:, None]
        jet.append(math.factorial(order) * differences[0])
    return np.concatenate(jet)
