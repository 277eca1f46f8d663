"""Small tools for looking at stencils in their frames."""

import numpy as np
import sympy

import ivs_core as ivs
from ivs_core.formulas.indexed import edge_symbols, point_symbols
from ivs_core.graph.numeric import numeric


def origin(group):
    return point_symbols(group.coordinates, 0)


def edges(group, count):
    return [edge_symbols(group.coordinates, j) for j in range(count)]


def normalized(group, count, **options):
    return ivs.moving_frame(group).normalize(origin(group), edges(group, count), **options)


def moved(group, element, points):
    """g·z by the group's own `act`, with none of the frame's machinery."""
    g = [sympy.Float(value) for value in element]
    return np.array([group.act(g, [sympy.Float(z) for z in p]) for p in points], dtype=float)


def in_differences(points):
    return np.diff(points, axis=0, prepend=0).ravel()


def evaluate(group, exprs, points, element=()):
    """Formulas in the origin and the edges, and in `element`, a dict from symbols to values."""
    symbols = [*origin(group), *(step for edge in edges(group, len(points) - 1) for step in edge)]
    values = [*in_differences(points), *dict(element).values()]
    return numeric(exprs, [*symbols, *element])(values)
