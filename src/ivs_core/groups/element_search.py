"""Find a group element that solves equations, from wherever it lies in the chart."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain

import attrs
import numpy as np

from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.newton import Iterates, Mask, least_squares, newton

Path = Callable[[float], Array]
Accept = Callable[[Array, Array], bool]

_TOLERANCE = 1e-11
_ITERATIONS = 60
_STARTS = 48
_LONGEST_STEP = 0.5
_PATH_STEPS = 300


@attrs.frozen(eq=False)
class Search:
    """Newton's method for `residual(element, data) = 0`, which may be overdetermined."""

    residual: Function
    identity: Array
    is_linear: Array

    def solves(self, elements: Array, data: Array, tolerance: float = _TOLERANCE) -> Mask:
        """Whether the residual is negligible beside the terms that make it up."""
        at = Iterates.of(self.residual, joined(elements, data))
        return np.asarray(self._converged(at, tolerance).all(axis=-1))

    def find(self, path: Path, accept: Accept = lambda element, data: True) -> Array | None:
        """An acceptable solution for the data `path(1)`. The identity solves those of `path(0)`."""
        data = path(1.0)
        candidates = chain(
            self._newton(self.identity[None], data, _ITERATIONS // 2),
            self.solutions(data),
            self._continuation(path, accept),
        )
        return next((element for element in candidates if accept(element, data)), None)

    def nearby(self, data: Array) -> Array | None:
        """The solution that the identity leads to. A failure is quick, and proves less."""
        return next(self._newton(self.identity[None], data, _ITERATIONS // 2), None)

    def solutions(self, data: Array) -> Iterator[Array]:
        """The solutions that seeded starts all over the chart lead to, with repeats."""
        random = np.random.default_rng(0)
        spread = np.linspace(0.5, 4.0, _STARTS)[:, None]
        starts = self.identity + spread * random.uniform(-1, 1, (_STARTS, len(self.identity)))
        return self._newton(starts, data, _ITERATIONS)

    def _continuation(self, path: Path, accept: Accept) -> Iterator[Array]:
        """Follow the solution along the path, in steps that adapt."""
        element, velocity = self.identity, np.zeros_like(self.identity)
        done, step = 0.0, 0.05
        for _ in range(_PATH_STEPS):
            step = min(step, 1 - done)
            guess = element + step * velocity
            data = path(done + step)
            found = next(self._newton(guess[None], data, 8), None)
            if found is None or not accept(found, data):
                if (step := step / 3) < 1e-9:
                    return
            elif done + step >= 1 - 1e-15:
                yield from self._newton(found[None], path(1.0), 8)
                return
            else:
                element, velocity = found, (found - element) / step
                done, step = done + step, 1.5 * step

    def _newton(self, elements: Array, data: Array, iterations: int) -> Iterator[Array]:
        """Iterate from all starts at once, and yield each as it converges."""
        starts = joined(elements, data)
        for solved in newton(
            self.residual, starts, self._converged, self._step, iterations, home=self.identity
        ):
            found = solved.points[:, : len(self.identity)]
            polished = found - self._step(solved)
            yield from np.where(self.solves(polished, data)[:, None], polished, found)

    @np.errstate(all="ignore")
    def _converged(self, at: Iterates, tolerance: float = _TOLERANCE) -> Mask:
        # A parameter that should be 0 has no size of its own to be measured against.
        scale = at.bounds + 1e-6 * np.abs(at.jacobians[..., : len(self.identity)]).sum(axis=-1)
        return (np.abs(at.residuals) <= tolerance * scale) & np.isfinite(scale)

    @np.errstate(all="ignore")
    def _step(self, at: Iterates) -> Array:
        """Newton's step, shortened so that it does not leap over a turn or a pole."""
        elements, jacobians = (p[..., : len(self.identity)] for p in (at.points, at.jacobians))
        rows = _max_norms(jacobians, axis=-1)
        columns = _max_norms(jacobians / rows, axis=-2)
        scaled = least_squares(jacobians / rows / columns, at.residuals / rows[..., 0], rtol=1e-13)
        step = scaled / columns[:, 0]
        limits = _LONGEST_STEP * np.maximum(1, np.abs(elements))
        excess = np.where(self.is_linear, 0, np.abs(step) / limits)
        return step / excess.max(axis=-1, keepdims=True, initial=1)


def _max_norms(matrices: Array, axis: int) -> Array:
    sizes = np.abs(matrices).max(axis=axis, keepdims=True, initial=0)
    return np.where(sizes > 0, sizes, 1)
