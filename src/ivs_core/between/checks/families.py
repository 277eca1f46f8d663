"""Whether a solution is alone, or one of a family."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.between.actions.loaded import Loaded
from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.ends import End
from ivs_core.calculus.generators import Symmetry, prolong
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Graph
from ivs_core.graph.translate import translate
from ivs_core.native.terms import Term

_SAMPLES = 4
_ZERO = 1e-9
_UNDETERMINED = 1e-4  # the share of a change of the curve that its equations do not tell


def is_determined(curve: Curve) -> bool:
    """Whether the Jacobian tells a change of the curve from what it does to the equations."""
    equations, unknowns = curve.equations(), curve.unknowns
    weights, change = equations.weights(unknowns), np.zeros(len(unknowns))
    rows = equations.shape.steps(change)
    np.divide(1, weights, out=rows, where=weights > 0)
    change *= np.sin(np.arange(len(change)) ** 2.0)
    band = equations.chain.jacobian(unknowns)
    effect = band.times(change)
    if (solve := band.factored()) is None:
        return False
    return bool(
        np.abs(equations.shape.steps(solve(effect) - change) * weights).max() < _UNDETERMINED
    )


class FreeSymmetries:
    """Finds a combination of symmetries that the ends and their cost do not break.

    It is tested at several jets of each end, which differ in all that the end leaves free.
    """

    def __init__(self, loaded: Loaded, symmetries: Sequence[Symmetry], cost: Expr) -> None:
        jets, order = loaded.lagrangian.jets, loaded.lagrangian.order
        self.symmetries = [
            each
            for each in symmetries
            if not each.boundary.has(*loaded.multipliers) and jets.order_of(each.boundary) < order
        ]
        self.size, self._held = len(jets.names), np.zeros(len(loaded.multipliers))
        state, graph = jets.symbols(order - 1), Graph()
        symbols = [*state, *map(Symbol, loaded.lagrangian.parameters)]
        nodes, formulas = graph.inputs(len(symbols)), []
        for each in self.symmetries:
            field = prolong(each.generator, jets, order - 1)
            formulas += [*(field[z] for z in state), each.boundary, derivative_along(cost, field)]
        readings = translate(graph, formulas, dict(zip(symbols, nodes, strict=True)))
        self._term = Term(nodes[: len(state)], nodes[len(state) :], readings=readings)
        self._jets = np.random.default_rng(0).uniform(0.3, 0.9, (2, _SAMPLES, len(state)))

    def _values(self, end: End) -> Mapping[int, float]:
        """With the slopes. A vertical one counts as very steep."""
        if end.direction is not None:
            slopes = dict(enumerate(end.direction[1:] / (end.direction[0] or 1e-8)))
        else:
            slopes = {(k := int(n[1:].argmax())): -n[0] / n[k + 1] for n in end.normals}
        return {**end.values, **{self.size + k: slope for k, slope in slopes.items()}}

    def moving(self, problem: Problem, points: Array) -> str | None:
        """The name of one that moves a curve through these points."""
        if not self.symmetries:
            return None
        data, jets = np.concatenate([problem.parameters, self._held]), self._jets.copy()
        given = [self._values(end) for end in (problem.ends.start, problem.ends.end)]
        for samples, values in zip(jets, given, strict=True):
            samples[:, list(values)] = list(values.values())
        first, last = self._rates(jets.reshape(2 * _SAMPLES, -1), data).reshape(
            2, _SAMPLES, -1, len(self.symmetries)
        )
        gains = np.vstack(
            [first[1:, -2] - first[0, -2], np.diff(last[:, -2] + last[:, -1], axis=0)]
        )
        rows = np.vstack([*first[:, list(given[0])], *last[:, list(given[1])], gains])
        # How fast each symmetry moves points that lie about as far out as the curve
        around = self._jets[0].copy()
        around[:, : self.size] *= np.abs(points).max()
        speeds = np.vstack(
            [each[:, : self.size] for each in (first, last, self._rates(around, data))]
        )
        sizes = np.fmax.reduce(np.abs(speeds), axis=(0, 1)) + np.finfo(float).tiny
        rows /= sizes
        if not np.isfinite(rows).all():
            return None
        _, singular, combinations = np.linalg.svd(rows)
        for weights in combinations[np.count_nonzero(singular > _ZERO) :]:
            on_curve = np.tile(jets[0, 0], (len(points), 1))
            on_curve[:, : self.size] = points
            rates = self._rates(on_curve, data)[:, : self.size] / sizes
            if _crosses(rates @ weights, points):
                used = np.flatnonzero(np.abs(weights) > 1e-6)
                names = [repr(self.symmetries[k].name) for k in used]
                return names[0] if len(names) == 1 else f"a combination of {' and '.join(names)}"
        return None

    def _rates(self, jets: Array, data: Array) -> Array:
        """`array[jet, :, symmetry]` has the rates of the jet, then B, then the cost's rate."""
        return (
            self._term.read(jets, data).reshape(len(jets), len(self.symmetries), -1).swapaxes(1, 2)
        )


def _crosses(field: Array, points: Array) -> bool:
    """Whether a field on a curve has a part across it. One along it changes nothing."""
    edges, middles = np.diff(points, axis=0), (field[1:] + field[:-1]) / 2
    longest = [np.abs(edges).sum(axis=0).argmax()]
    moved, slid = middles * edges[:, longest], edges * middles[:, longest]
    moved[:, longest] = slid[:, longest] = 0
    least = 0.1 * (np.abs(moved) + np.abs(slid)).max() + 1e-6 * np.abs(edges).max()
    return bool(np.abs(moved - slid).max() > least)
