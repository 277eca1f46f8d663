"""The exact elastica: the curves with κ_ss + κ³/2 + αμκ = 0, by arc length s."""

from __future__ import annotations

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

import ivs_core as ivs

Array = NDArray[np.float64]

_CHORDS_AT_ONCE = 4096
_MOST_ITERATIONS = 200


@attrs.frozen
class Elastica:
    """The paper's solutions: loops for μ < −1, a single loop for μ = −1, waves for |μ| < 1."""

    mu: float
    alpha: float

    def __attrs_post_init__(self) -> None:
        if not self.alpha > 0:
            raise ivs.InputError(
                f"alpha must be positive, not {self.alpha:g}: it is the size of the force "
                "along the rod, and 1/√alpha the size of the curve."
            )
        if not self.mu < 1:
            raise ivs.InputError(
                f"mu must be less than 1, not {self.mu:g}. The curve's height is "
                "√(2(1 − mu)/alpha): it is a straight line at mu = 1, and there is none beyond."
            )

    def __call__(self, s: ArrayLike) -> Array:
        """A row (x, u) for each arc length."""
        s, mu, root = np.asarray(s, float), self.mu, math.sqrt(self.alpha)
        height = math.sqrt(2 * (1 - mu)) / root
        if mu == -1:
            decay = np.exp(-root * np.abs(s))  # cosh overflows far from the loop
            x, u = height * np.tanh(root * s) - s, height * 2 * decay / (1 + decay**2)
        elif mu > -1:
            epsilon, cn, _ = _elliptic(root * s, (1 + mu) / 2)
            x, u = 2 * epsilon / root - s, height * cn
        else:
            epsilon, _, dn = _elliptic(height * self.alpha * s / 2, (1 + mu) / (mu - 1))
            x, u = height * epsilon + mu * s, height * dn
        return np.stack([x, u], axis=-1)

    def arc_lengths(self, first: float, chords: Array) -> Array:
        """s₀ = `first`, s₁, … such that |z(s_{k+1}) − z(s_k)| is chord k."""
        pieces = [np.array([first])]
        for k in range(0, len(chords), _CHORDS_AT_ONCE):
            pieces.append(self._walk(pieces[-1][-1], chords[k : k + _CHORDS_AT_ONCE]))
        return np.concatenate(pieces)

    def _walk(self, first: float, chords: Array) -> Array:
        # An arc exceeds its chord by a factor 1 + (κℓ)²/24 that hardly depends on where the arc
        # starts, so all the arcs can be corrected at once.
        arcs, last_misfit = chords, math.inf
        for _ in range(_MOST_ITERATIONS):
            s = first + np.concatenate([[0], np.cumsum(arcs)])
            points = self(s)
            misfits = chords - np.hypot(*np.diff(points, axis=0).T)
            misfit = np.abs(misfits).max()
            size = np.abs(points).max() + np.abs(s).max() * max(1, -self.mu)
            if last_misfit / 2 <= misfit <= 1e-13 * size:
                return s[1:]
            arcs, last_misfit = arcs + misfits, misfit
            if not (arcs < 1.25 * chords + 1e-13 * size).all():
                break
        radius = 1 / math.sqrt(2 * self.alpha * (1 - self.mu))
        raise ivs.InputError(
            f"Edges of length {chords.max():.3g} are too long for this curve, whose tightest "
            f"bend has the radius {radius:.3g}. Give a smaller h."
        )


def _elliptic(t: Array, complement: float) -> tuple[Array, Array, Array]:
    """E(am(t − K)) + E(π/2), cn(t − K) and dn(t − K), for the parameter m = 1 − `complement`.

    The paper's formulas have a negative parameter, which SciPy's `ellipj` does not take. The
    imaginary-modulus transformation turns them into these, a quarter period K later.
    """
    from scipy import special

    m, quarter = 1 - complement, special.ellipkm1(complement)
    half_periods = np.floor(t / (2 * quarter))
    sn, cn, _, amplitude = special.ellipj(t - (2 * half_periods + 1) * quarter, m)
    epsilon = special.ellipeinc(amplitude, m) + (2 * half_periods + 1) * special.ellipe(m)
    return epsilon, cn * (1 - 2 * (half_periods % 2)), np.sqrt(cn**2 + complement * sn**2)
