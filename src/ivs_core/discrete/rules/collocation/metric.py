"""The metric that a simple group keeps, in any coordinates: that of a sphere, say, in angles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy
from sympy import Expr, Matrix, Symbol

from ivs_core.algebra.tidy import tidy
from ivs_core.graph.numeric import numeric, sample, symbols_in, vanishes

_LARGEST_DENOMINATOR = 10_000


def killing_metric(fields: Sequence[Sequence[Expr]], point: Sequence[Symbol]) -> Matrix | None:
    """The inverse of Σ Kᵃᵇ vₐ vᵦ, where K inverts the Killing form. None if either is singular."""
    columns = Matrix(fields).T
    if not set(symbols_in(columns)) <= set(point):
        return None
    constants = _structure_constants(columns, point)
    form = Matrix(np.einsum("acd,bdc->ab", constants, constants)).applyfunc(nearby_fraction)
    if form.det() == 0:
        return None
    inverse = (columns * form.inv() * columns.T).applyfunc(tidy)
    determinant = inverse.det(method="berkowitz")
    return None if vanishes(determinant) else (inverse.adjugate() / determinant).applyfunc(tidy)


def nearby_fraction(value: float) -> Expr:
    return sympy.Rational(float(value)).limit_denominator(_LARGEST_DENOMINATOR)


def _structure_constants(columns: Matrix, point: Sequence[Symbol]) -> np.ndarray:
    """`array[a, c, b]` is the share of generator c in the bracket of a and b."""
    function, count = numeric(columns, point), columns.cols
    points = sample(list(columns), point, count + 4)
    values = function(points).reshape(len(points), -1, count)
    slopes = function.jacobian(points).reshape(len(points), -1, count, len(point))
    along = np.einsum("pja,pibj->apib", values, slopes)
    brackets = (along - along.swapaxes(0, 3)).reshape(count, -1, count)
    return np.linalg.pinv(values.reshape(-1, count)) @ brackets
