"""A curve between its nodes, where each step of an action with no frame is a polynomial."""

from __future__ import annotations

import functools

import numpy as np

from ivs_core.between.actions.whole import Curve, Posed, WholeAction
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.graph.function import Array


class PiecewiseAction(WholeAction):
    """A step's own unknowns begin with its stages' controls and end with its momenta.

    Its readings are its action, its momenta at either end, and its rates at the stages.
    """

    stages: int
    _staged: int  # how many of a step's unknowns belong to its stages

    def _at_stages(self, curve: Curve) -> Array:
        own = curve.posed.shape.steps(curve.unknowns)[:, : self._staged]
        return own.reshape(curve.steps, -1, self.stages)

    def _rates(self, curve: Curve) -> Array:
        return curve.readings[:, 1 + 2 * self.count :].reshape(curve.steps, self.count, self.stages)

    def highest_terms(self, curve: Curve) -> Array:
        rates = self._rates(curve)[:, : self.integrator.layout.size]
        return np.abs(curve.h[:, None] * (rates @ _from_stages(self.stages)[0][-2]))

    def jumps(self, curve: Curve) -> Array:
        """By how much each step's point moves at its end, to land on the constraints."""
        rates = self._rates(curve)[:, : self.integrator.layout.size]
        return np.diff(curve.points, axis=0) - curve.h[:, None] * (
            rates @ gauss(self.stages).weights
        )

    def sampled(self, curve: Curve, places: Array) -> tuple[Array, Array]:
        """The nodes, and the controls with their multipliers, on the steps' polynomials."""
        mesh, count = curve.mesh, self.count
        rows = mesh[1:-1].searchsorted(places, side="right")
        shares = mesh[rows + 1] - mesh[rows]
        basis = _chebyshev(2 * (places - mesh[rows]) / shares - 1, self.stages)
        values, integrals = ((basis @ matrix)[..., None] for matrix in _from_stages(self.stages))
        h = curve.posed.heading * curve.span * shares
        nodes = curve.nodes[rows]
        nodes[:, :count] += h[:, None] * (self._rates(curve)[rows] @ integrals)[..., 0]
        return nodes, (self._at_stages(curve)[rows] @ values)[..., 0]

    def dense_points(self, curve: Curve) -> Array:
        return self.sampled(curve, self.places(curve.mesh))[0][:, : self.integrator.layout.size]

    def places(self, mesh: Array) -> Array:
        """Those of each node and the stages after it, and of the last node."""
        within = mesh[:-1, None] + (mesh[1:] - mesh[:-1])[:, None] * _node_and_stages(self.stages)
        return np.concatenate([within.ravel(), mesh[-1:]])

    def unknowns(self, posed: Posed, nodes: Array, staged: Array) -> Array:
        """From values at `places`, with 0 for what they do not tell."""
        period = self.stages + 1
        stages = staged[:-1].reshape(-1, period, staged.shape[1])[:, 1:].swapaxes(1, 2)
        own = np.zeros((len(stages), posed.shape.stride - self.node))
        own[:, : staged.shape[1] * self.stages] = stages.reshape(len(stages), -1)
        return posed.shape.joined(nodes[::period], own)

    def resampled(self, curve: Curve, mesh: Array) -> Array:
        """The same curve's unknowns on another mesh."""
        shape, node = curve.posed.shape, self.node
        unknowns = self.unknowns(curve.posed, *self.sampled(curve, self.places(mesh)))
        rows = curve.mesh[1:-1].searchsorted(mesh[1:])
        momenta = slice(-2 * node, -node)
        shape.steps(unknowns)[:, momenta] = shape.steps(curve.unknowns)[rows, momenta]
        unknowns[: shape.lead] = curve.unknowns[: shape.lead]
        unknowns[len(unknowns) - shape.trail :] = curve.unknowns[
            len(curve.unknowns) - shape.trail :
        ]
        return unknowns


@functools.cache
def _node_and_stages(stages: int) -> Array:
    return np.array([0.0, *gauss(stages).nodes])


def _chebyshev(places: Array, degree: int) -> Array:
    """Chebyshev's polynomials on [−1, 1]."""
    return np.cos(np.arccos(places.clip(-1, 1))[:, None] * np.arange(degree + 1))


@functools.cache
def _from_stages(stages: int) -> tuple[Array, Array]:
    """From values at the stages to the coefficients of their polynomial, and of its integral."""
    chebyshev = np.polynomial.chebyshev
    inverse = np.linalg.inv(chebyshev.chebvander(2 * np.array(gauss(stages).nodes) - 1, stages - 1))
    return np.pad(inverse, ((0, 1), (0, 0))), np.asarray(
        chebyshev.chebint(inverse, lbnd=-1, scl=0.5), float
    )
