"""The stepper's linear algebra, in the subset of Python that `native.lowering` compiles."""

from __future__ import annotations

from math import inf

from ivs_core.native.layout import Constant, Floats, Integers, Scratch, SeldomUsed


class LinearSolver:
    """LU factors of the step's Jacobian, with each row measured in its own round-off.

    The matrix is a `Band`, whose entry (i, j) lies at `row(i) + j`.
    """

    size: Constant
    bandwidth: Constant
    row_stride: Constant
    is_reordered: Constant
    scratch: Scratch  # the kernels'
    matrix: SeldomUsed
    numbers: Integers  # the unknown and the equation at each place of the band
    order: Integers  # the equation that stands in each row of the factors
    pivots: Integers  # the row that each was swapped with
    weights: Floats
    residuals: Floats
    correction: Floats
    partial: Floats  # the correction, and the round-off in it, in the order of the rows
    partial_noise: Floats
    solver_noise: Floats
    determinant: float  # only its sign counts

    def row(self, i: int) -> int:
        return 1 + i * self.row_stride  # The slot before them says that the matrix is in use.

    def number(self, place: int) -> int:
        if self.is_reordered:
            return self.numbers[place]
        return place

    def within(self, k: int, reach: int) -> int:
        """The end of the rows or columns up to `reach` after k."""
        if self.is_reordered:
            return min(k + reach + 1, self.size)
        return self.size

    def factor(self) -> bool:
        """Replace `matrix` by L and U, with U's diagonal inverted. False if it is singular."""
        self.determinant = 1.0
        for i in range(self.size):
            self.order[i] = self.number(i)
        for k in range(self.size):
            self.bring_up_pivot(k)
            top = self.row(k)
            inverse = 1.0 / self.matrix[top + k]
            if not (abs(inverse) < inf and inverse != 0.0):
                return False
            self.matrix[top + k] = inverse
            self.determinant *= 1.0 if inverse > 0.0 else -1.0
            for i in range(k + 1, self.within(k, self.bandwidth)):
                own = self.row(i)
                ratio = self.matrix[own + k] * inverse
                self.matrix[own + k] = ratio
                if ratio != 0.0:
                    for j in range(k + 1, self.within(k, 2 * self.bandwidth)):
                        self.matrix[own + j] -= ratio * self.matrix[top + j]
        return True

    def bring_up_pivot(self, k: int) -> None:
        best = k
        largest = 0.0
        for i in range(k, self.within(k, self.bandwidth)):
            relative = abs(self.matrix[self.row(i) + k]) * self.weights[self.order[i]]
            if relative > largest:
                best = i
                largest = relative
        self.pivots[k] = best
        if best != k:
            self.determinant *= -1.0
            equation = self.order[k]
            self.order[k] = self.order[best]
            self.order[best] = equation
            for j in range(k, self.within(k, 2 * self.bandwidth)):
                entry = self.matrix[self.row(k) + j]
                self.matrix[self.row(k) + j] = self.matrix[self.row(best) + j]
                self.matrix[self.row(best) + j] = entry

    def substitute(self) -> None:
        """Solve for `correction`, and note the scale of the round-off left in each equation.

        That scale is all the tolerance there is for an equation whose terms vanish at the root.
        """
        n = self.size
        for i in range(n):
            self.partial[i] = self.residuals[self.number(i)]
            self.partial_noise[i] = abs(self.partial[i])
        for k in range(n):
            best = self.pivots[k]
            value = self.partial[best]
            self.solver_noise[self.order[k]] = self.partial_noise[best]
            self.partial[best] = self.partial[k]
            self.partial_noise[best] = self.partial_noise[k]
            self.partial[k] = value
            for i in range(k + 1, self.within(k, self.bandwidth)):
                term = self.matrix[self.row(i) + k] * value
                self.partial[i] -= term
                self.partial_noise[i] += abs(term)
        for back in range(n):
            i = n - 1 - back
            value = self.partial[i]
            noise = 0.0
            for j in range(i + 1, self.within(i, 2 * self.bandwidth)):
                term = self.matrix[self.row(i) + j] * self.partial[j]
                value -= term
                noise += abs(term)
            self.partial[i] = value * self.matrix[self.row(i) + i]
            self.correction[self.number(i)] = self.partial[i]
            self.solver_noise[self.order[i]] += noise
