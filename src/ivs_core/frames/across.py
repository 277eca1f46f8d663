"""Equations for a section that stay regular where a generator φ(x)·∂u vanishes.

Under cos x·∂u, the section u = 0 is singular wherever cos x = 0, and a run passes such places. The
section Σ φ⁽ᵏ⁾·u⁽ᵏ⁾ = 0 lies at right angles to the orbits, and is regular unless φ and all these
derivatives vanish together.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.frames.prolonged import Place, Prolonged
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric

_GRID = np.sinh(np.linspace(-12, 12, 2001))
_MOST_ZEROS = 16
_ZOOMS = 6
_FURTHEST_ORDER = 3  # beyond that of the plain section


def across_orbits(prolonged: Prolonged, places: Sequence[Place], order: int) -> dict[Place, Expr]:
    """Equations in derivatives up to this order, for those of the places that need them."""
    x, fields = prolonged.jets.x, prolonged.fields
    shifts = [i for i, f in enumerate(fields) if sympy.Tuple(*f).free_symbols <= {x}]
    # If the group moves x, the frame takes each stencil to one x, where the section is regular.
    if any(field[0] != 0 for field in fields) or not any(
        part.has(x) for i in shifts for part in fields[i]
    ):
        return {}

    def rates(rows: Sequence[Place]) -> list[list[Expr]]:
        return [[prolonged.row(place)[i] for i in shifts] for place in rows]

    own = [places[row] for row in _independent_rows(rates(places), x)]
    if len(own) < len(shifts) or not len(zeros := _zeros(rates(own), x)):
        return {}
    # Derivatives are weighed in the length on which φ varies.
    gap = np.diff(zeros).min() if len(zeros) > 1 else np.pi
    length = sympy.Integer(2) ** round(np.log2(gap / np.pi))
    lowest = max(k for k, _ in own) + 1
    for highest in range(lowest, min(order + 1, lowest + _FURTHEST_ORDER)):
        rows = [(k, c) for k in range(highest + 1) for c in range(1, len(prolonged.names))]
        if not len(_zeros(rates(rows), x)):
            weighed = [length ** (2 * k) * prolonged.symbol((k, c)) for k, c in rows]
            return dict(zip(own, sympy.Matrix([weighed]) * sympy.Matrix(rates(rows)), strict=True))
    return {}


def _independent_rows(rates: list[list[Expr]], x: Symbol) -> list[int]:
    """Those that add to the rank of the ones before them, at a general x."""
    values = numeric(sympy.flatten(rates), [x])(np.array([[0.61], [0.13], [2.3], [-0.61]]))
    rows: list[int] = []
    for matrix in values[np.isfinite(values).all(axis=1)][:1].reshape(-1, *np.shape(rates)):
        for row in range(len(rates)):
            if np.linalg.matrix_rank(matrix[[*rows, row]]) > len(rows):
                rows.append(row)
    return rows


@np.errstate(all="ignore")
def _zeros(rates: list[list[Expr]], x: Symbol) -> Array:
    """The x nearest to 0 at which the columns become dependent."""
    function = numeric(sympy.flatten(rates), [x])

    def volume(at: Array) -> Array:
        matrices = function(at[..., None]).reshape(*at.shape, len(rates), len(rates[0]))
        finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
        values = np.linalg.svdvals(np.where(finite[..., None, None], matrices, 0.0))
        return np.where(finite, values.prod(axis=-1), np.nan)

    coarse, sizes = volume(_GRID), np.abs(function(_GRID[:, None]))
    sizes = sizes.reshape(len(_GRID), len(rates), -1).max(axis=1).prod(axis=1)
    rims = np.minimum(coarse[:-2], coarse[2:])
    # Round-off makes dips of its own where columns are nearly parallel, as cosh and sinh are.
    is_dip = (coarse[1:-1] < rims) & (rims > 1e-6 * sizes[1:-1]) & (rims > 1e-100)
    dips = 1 + np.flatnonzero(is_dip)
    dips = dips[np.argsort(np.abs(_GRID[dips]), stable=True)][:_MOST_ZEROS]
    if not len(dips):
        return np.empty(0)
    places, radii = _GRID[dips], _GRID[dips + 1] - _GRID[dips - 1]
    for _ in range(_ZOOMS):
        near = places[:, None] + radii[:, None] * np.linspace(-1, 1, 61)
        nearest = np.nan_to_num(volume(near), nan=np.inf).argmin(axis=1)
        places, radii = near[np.arange(len(near)), nearest], radii / 30
    rims = np.maximum(coarse[dips - 1], coarse[dips + 1])
    return np.unique(places[volume(places) < 1e-6 * rims].round(7))
