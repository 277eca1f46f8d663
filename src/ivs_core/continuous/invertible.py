"""Whether a matrix that is known to its round-off is invertible, in any units."""

from __future__ import annotations

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.sparse import MOST_DENSE, Factors, Sparse


@attrs.frozen(eq=False)
class Entries:
    """A square matrix by its entries that may not be zero, each with a bound on its error."""

    size: int
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Array
    errors: Array

    def is_invertible(self) -> bool:
        """Whether no change within the errors makes the matrix A singular.

        That is so if ρ(|I − XA| + |X|·error) < 1 for any X, a test that does not depend on units.
        """
        if len(self.rows) == self.size and (self.rows == self.columns).all():
            return bool((np.abs(self.values) > 2 * self.errors).all())
        if self.size > MOST_DENSE:
            return self._reach_of_errors() < 0.5
        with np.errstate(all="ignore"):
            matrix, error = self._dense(self.values), self._dense(self.errors)
            factors = _equilibration(matrix)
            matrix, error = matrix * factors, error * factors
            try:
                inverse = np.linalg.inv(matrix)
                defect = np.abs(np.eye(len(matrix)) - inverse @ matrix) + np.abs(inverse) @ error
                return bool(np.abs(np.linalg.eigvals(defect)).max() < 0.5)
            except np.linalg.LinAlgError:
                return False

    def border_has_full_rank(self, count: int) -> bool:
        """Of the rows after the first `count`, in a matrix [[H, Gᵀ], [G, 0]]."""
        if self.size <= MOST_DENSE:
            border = self._dense(self.values)[count:, :count]
            rank = np.linalg.matrix_rank(border * _equilibration(border), rtol=1e-10)
            return bool(rank == len(border))
        kept, diagonal = np.maximum(self.rows, self.columns) >= count, np.arange(count)
        rows, columns = (np.append(diagonal, each[kept]) for each in (self.rows, self.columns))
        values = np.append(np.ones(count), self.values[kept])
        return Entries(self.size, rows, columns, values, 64 * EPSILON * abs(values)).is_invertible()

    def _dense(self, values: Array) -> Array:
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = values
        return matrix

    def _sparse(self, values: Array) -> Sparse:
        from scipy.sparse import csr_array

        return csr_array((values, (self.rows, self.columns)), (self.size, self.size))

    @np.errstate(all="ignore")
    def _reach_of_errors(self) -> float:
        """Hager's estimate of the norm of |A⁻¹|·error, in the units that equilibrate A."""
        factors = Factors(self._sparse(self.values))
        errors = self._sparse(self.errors) @ (1 / factors.columns)
        probe, reach = np.random.default_rng(0).uniform(size=self.size) / self.size, 0.0
        for _ in range(3):
            image = errors * factors.solve(factors.columns * probe, transposed=True)
            slopes = np.abs(factors.columns * factors.solve(errors * np.sign(image)))
            reach = np.maximum(reach, slopes.max())
            probe = 1.0 * (np.arange(self.size) == slopes.argmax())
        return float(reach)


def _equilibration(matrix: Array) -> Array:
    """Factors for the entries, by rows and columns, that bring each one's largest near 1."""
    factors = np.ones_like(matrix)
    for axis in (0, 1) * 20:
        largest = np.abs(matrix * factors).max(axis=axis, keepdims=True)
        factors /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return factors
