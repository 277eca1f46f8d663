"""Newton's iteration from many starts at once, for any number of equations and unknowns."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.function import Array, Function

Mask = NDArray[np.bool]


@attrs.define(eq=False)
class Iterates:
    """Points with their residuals and round-off bounds. `rows` says which start each came from."""

    equations: Function
    rows: NDArray[np.intp]
    points: Array
    residuals: Array
    bounds: Array
    _jacobians: Array | None = None

    @classmethod
    def of(cls, equations: Function, points: Array) -> Iterates:
        return cls(equations, np.arange(len(points)), points, *equations.with_bounds(points))

    @property
    def jacobians(self) -> Array:
        if self._jacobians is None:
            self._jacobians = self.equations.jacobian(self.points)
        return self._jacobians

    def __getitem__(self, kept: Mask) -> Iterates:
        parts = (self.points[kept], self.residuals[kept], self.bounds[kept])
        jacobians = None if self._jacobians is None else self._jacobians[kept]
        return Iterates(self.equations, self.rows[kept], *parts, jacobians)


def newton(
    equations: Function,
    points: Array,
    converged: Callable[[Iterates], Mask],
    correction: Callable[[Iterates], Array],
    iterations: int,
    *,
    trials: int = 1,
    home: Array | None = None,
) -> Iterator[Iterates]:
    """Move the rows of `points`, in place, and yield each once all its equations have `converged`.

    `correction` is subtracted from the first columns; any others are data. One that leaves the
    domain is halved, for `trials` tries in all. A point that is still outside is given up. With a
    `home` inside the domain, it goes halfway back instead: to its last point inside, or to `home`.
    """
    at = Iterates.of(equations, points)
    inside = None if home is None else np.tile(home, (len(points), 1))
    for _ in range(iterations):
        finite = _finite(at.residuals)
        with np.errstate(all="ignore"):
            solved = finite & converged(at).all(axis=1)
        if solved.any():
            yield at[solved]
        going = finite & ~solved if home is None else ~solved
        if not going.any():
            return
        at = at if going.all() else at[going]
        with np.errstate(all="ignore"):
            corrections = correction(at)
            start = at.points[:, : corrections.shape[1]].copy()
            if inside is not None:
                lost = ~_finite(corrections)
                inside[at.rows[~lost]] = start[~lost]
                start[lost], corrections[lost] = (start + inside[at.rows])[lost] / 2, 0
            at = _corrected(at, start, corrections, trials)
        points[at.rows] = at.points


def _corrected(at: Iterates, start: Array, corrections: Array, trials: int) -> Iterates:
    for _ in range(trials):
        at.points[:, : start.shape[1]] = start - corrections
        residuals, bounds = at.equations.with_bounds(at.points)
        outside = ~_finite(residuals) & _finite(corrections)
        if not outside.any():
            break
        corrections[outside] /= 2
    return Iterates(at.equations, at.rows, at.points, residuals, bounds)


def least_squares(matrices: Array, right: Array, rtol: float = 1e-14) -> Array:
    """The shortest best solution of each linear system; NaN for one that is not finite."""
    finite = _finite(right) & _finite(matrices).all(axis=-1)
    solutions = np.full((len(right), matrices.shape[-1]), np.nan)
    inverses = np.linalg.pinv(matrices[finite], rtol=rtol)
    solutions[finite] = (inverses @ right[finite, :, None])[..., 0]
    return solutions


def _finite(rows: Array) -> Mask:
    return np.asarray(np.isfinite(rows).all(axis=-1))
