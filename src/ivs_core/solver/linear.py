"""The stepper's linear algebra, in the subset of Python that `native.lowering` compiles."""

from __future__ import annotations

from math import inf

from ivs_core.native.layout import Constant, Floats, Integers


class LinearSolver:
    """LU factors of the step's Jacobian, with each row measured in its own round-off."""

    size: Constant
    matrix: Floats
    order: Integers  # the equation that stands in each row of the factors
    weights: Floats
    residuals: Floats
    correction: Floats
    solver_noise: Floats
    determinant: float  # only its sign counts

    def factor(self) -> bool:
        """Replace `matrix` by L and U, with U's diagonal inverted. False if it is singular."""
        n = self.size
        self.determinant = 1.0
        for i in range(n):
            self.order[i] = i
        for k in range(n):
            self.bring_up_pivot(k)
            inverse = 1.0 / self.matrix[k * n + k]
            if not (abs(inverse) < inf and inverse != 0.0):
                return False
            self.matrix[k * n + k] = inverse
            self.determinant *= 1.0 if inverse > 0.0 else -1.0
            for i in range(k + 1, n):
                ratio = self.matrix[i * n + k] * inverse
                self.matrix[i * n + k] = ratio
                for j in range(k + 1, n):
                    self.matrix[i * n + j] -= ratio * self.matrix[k * n + j]
        return True

    def bring_up_pivot(self, k: int) -> None:
        n = self.size
        best = k
        largest = 0.0
        for i in range(k, n):
            relative = abs(self.matrix[i * n + k]) * self.weights[self.order[i]]
            if relative > largest:
                best = i
                largest = relative
        if best != k:
            self.determinant *= -1.0
            equation = self.order[k]
            self.order[k] = self.order[best]
            self.order[best] = equation
            for j in range(n):
                entry = self.matrix[k * n + j]
                self.matrix[k * n + j] = self.matrix[best * n + j]
                self.matrix[best * n + j] = entry

    def substitute(self) -> None:
        """Solve for `correction`, and note the scale of the round-off left in each equation.

        That scale is all the tolerance there is for an equation whose terms vanish at the root.
        """
        n = self.size
        for i in range(n):
            value = self.residuals[self.order[i]]
            noise = abs(value)
            for j in range(i):
                value -= self.matrix[i * n + j] * self.correction[j]
                noise += abs(self.matrix[i * n + j] * self.correction[j])
            self.correction[i] = value
            self.solver_noise[self.order[i]] = noise
        for back in range(n):
            i = n - 1 - back
            value = self.correction[i]
            noise = 0.0
            for j in range(i + 1, n):
                value -= self.matrix[i * n + j] * self.correction[j]
                noise += abs(self.matrix[i * n + j] * self.correction[j])
            self.correction[i] = value * self.matrix[i * n + i]
            self.solver_noise[self.order[i]] += noise
