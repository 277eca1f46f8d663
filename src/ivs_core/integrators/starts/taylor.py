"""The Taylor series of the true solution at a start, from the Euler–Lagrange equations."""

from __future__ import annotations

import math

import numpy as np
from sympy import Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError
from ivs_core.graph.derivatives import gradient, tangent
from ivs_core.graph.function import Array, Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.roots import find_roots
from ivs_core.graph.translate import translate

# Two derivatives past the initial ones put the starting points' error below the scheme's own.
_FURTHER_DERIVATIVES = 2


class TaylorSeries:
    def __init__(self, lagrangian: Lagrangian) -> None:
        graph, order, count = Graph(), lagrangian.order, len(lagrangian.dependent)
        self.count = count
        symbols = lagrangian.jets.symbols(2 * order - 1 + _FURTHER_DERIVATIVES)
        jet, parameters = graph.inputs(len(symbols)), graph.inputs(len(lagrangian.parameters))
        values = dict(
            zip([*symbols, *map(Symbol, lagrangian.parameters)], jet + parameters, strict=True)
        )
        (value,) = translate(graph, [lagrangian.expression], values)
        motion = dict(zip(jet, [graph.lift(1), *jet[1 + count :]], strict=False))
        euler = [graph.lift(0)] * count
        for k in range(order, -1, -1):
            slopes = gradient(value, jet[1 + k * count :][:count])
            euler = [a - b for a, b in zip(slopes, tangent(euler, motion), strict=True)]
        self.equations = []
        for k in range(2 * order, 2 * order + _FURTHER_DERIVATIVES):
            lower, highest = jet[: 1 + k * count], jet[1 + k * count :][:count]
            self.equations.append(Function([*highest, *lower, *parameters], euler, highest))
            euler = tangent(euler, motion)

    def __call__(self, jet: Array, parameters: Array) -> Array:
        """The coefficients `[power, coordinate]` of the curve through a jet, x among them."""
        for equations in self.equations:
            roots, found = find_roots(
                equations, np.zeros((1, self.count)), np.append(jet, parameters)[None]
            )
            if not found[0]:
                raise InputError(
                    "The start lies outside the Lagrangian's domain, or the Lagrangian is "
                    "degenerate there: its equations cannot be solved for the highest "
                    "derivatives. Start elsewhere."
                )
            jet = np.append(jet, roots)
        return coefficients(jet, 1 + self.count)


def coefficients(jet: Array, size: int) -> Array:
    """The Taylor polynomial of a jet of `size` coordinates, as `[power, coordinate]`."""
    derivatives = jet[1:].reshape(-1, size - 1)
    series = np.zeros((len(derivatives), size))
    series[:2, 0] = jet[0], 1
    series[:, 1:] = derivatives / [[math.factorial(k)] for k in range(len(derivatives))]
    return series
