"""Derivatives that are drawn at random, put back on a Lagrangian's constraints."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric


def projection(lagrangian: Lagrangian, highest: int) -> Callable[[float, Array], Array]:
    """The map that corrects rows (u, u_x, …) so that the curve keeps to the constraints."""
    jets, constraints = lagrangian.jets, lagrangian.constraints
    rates = [
        numeric([jets.total_derivative(each, order) for each in constraints], jets.symbols(highest))
        for order in range(1, highest + 1)
        if constraints
    ]

    def project(x: float, jet: Array) -> Array:
        for order, rate in enumerate(rates, start=1):
            values = [x, *jet.ravel()]
            normals = rate.jacobian(values)[:, 1:].reshape(len(constraints), len(jet), -1)[:, order]
            jet[order] -= np.linalg.lstsq(normals, rate(values))[0]
        return jet

    return project
