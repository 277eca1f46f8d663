"""An action as a product of simpler ones, such as the flows or the Euler angles it is made of."""

from __future__ import annotations

import numpy as np
from sympy import Dummy

from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric, sample
from ivs_core.groups.pullback import Pullback

_POINTS = 8
_TOLERANCE = 1e-10


def factors_of(pullback: Pullback) -> list[list[Dummy]]:
    """The parameters of each factor, in the order in which the factors act."""
    identity, near = pullback.identity, pullback.near_identity(1.0)
    symbols = (*identity, *pullback.jets.coordinates)
    act = numeric(pullback.image, symbols)
    points = sample(pullback.image, symbols, _POINTS, near)[:, len(identity) :]

    def moved(*factors: list[Dummy]) -> Array:
        images = points
        for factor in factors:
            element = [near[g] if g in factor else float(at) for g, at in identity.items()]
            images = act(joined(np.array(element), images))
        return images

    def splits(before: list[Dummy], after: list[Dummy]) -> bool:
        whole = moved(before + after)
        misses = np.abs(moved(before, after) - whole) > _TOLERANCE * np.abs(whole).max(axis=0)
        return not misses.any()

    def split(parameters: list[Dummy]) -> list[list[Dummy]]:
        for g in parameters if len(parameters) > 1 else ():
            rest = [other for other in parameters if other != g]
            if splits([g], rest):
                return [[g], *split(rest)]
            if splits(rest, [g]):
                return [*split(rest), [g]]
        return [parameters]

    return split(list(identity))
