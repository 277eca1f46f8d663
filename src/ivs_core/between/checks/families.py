"""Whether a solution is alone, or one of a family."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.between.actions.loaded import Loaded
from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.ends import End
from ivs_core.between.newton.chain import scattered
from ivs_core.calculus.generators import Symmetry, prolong
from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import symbols_in
from ivs_core.graph.translate import translate
from ivs_core.native.terms import Term

_SAMPLES = 4
_ZERO = 1e-12
_TINY = np.finfo(float).tiny
_UNDETERMINED = 1e-4


def is_determined(curve: Curve) -> bool:
    """Whether the round-off of the equations moves the curve by only a small part of itself."""
    equations, unknowns = curve.equations(), curve.unknowns
    weights, sizes = equations.weights(unknowns), np.abs(unknowns)
    np.divide(1, weights, out=equations.shape.steps(sizes), where=weights > 0)
    band = equations.jacobian(unknowns)
    noise = EPSILON * band.sizes_of_rows(sizes) * scattered(len(sizes))
    if (solve := band.factored()) is None:
        return False
    return bool(np.abs(equations.shape.steps(solve(noise)) * weights).max() < _UNDETERMINED)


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
        # Ends that alone break them all do so under any load, if they hold no parameter.
        used = symbols_in(part for each in self.symmetries for part in each.generator)
        self._are_fixed = set(used) <= set(state)
        self._breaking_all: object = None
        self._jets = np.random.default_rng(0).uniform(0.3, 0.9, (3, _SAMPLES, len(state)))

    def _values(self, end: End) -> Mapping[int, float]:
        """With the slopes. A vertical one counts as very steep."""
        if end.direction is not None:
            slopes = dict(enumerate(end.direction[1:] / (end.direction[0] or 1e-8)))
        else:
            slopes = {(k := int(n[1:].argmax())): -n[0] / n[k + 1] for n in end.normals}
        return {**end.values, **{self.size + k: slope for k, slope in slopes.items()}}

    def moving(self, problem: Problem, points: Array, *, across: bool = True) -> str | None:
        """The name of one that moves a curve through these points, `across` itself or any way."""
        given = [self._values(end) for end in (problem.ends.start, problem.ends.end)]
        key = tuple(tuple(values.items()) for values in given)
        if not self.symmetries or key == self._breaking_all:
            return None
        data, jets = np.concatenate([problem.parameters, self._held]), self._jets.copy()
        reach = np.abs(points).max(axis=0)
        jets[..., : self.size] *= np.where(reach > _ZERO * reach.max(), reach, reach.max())
        for samples, values in zip(jets, given, strict=False):
            samples[:, list(values)] = list(values.values())
        rates = self._rates(jets.reshape(3 * _SAMPLES, -1), data)
        # The third set of jets is at no end. It tells each symmetry's speed, and each row's unit.
        speeds = np.fmax.reduce(np.abs(rates[:, : self.size]), axis=(0, 1)) + _TINY
        rates /= speeds
        units = np.fmax.reduce(np.abs(rates), axis=(0, 2)) + _TINY
        units[: self.size], units[-2:] = units[: self.size].max(), units[-2:].max()
        first, last, _ = (rates / units[:, None]).reshape(3, _SAMPLES, *rates.shape[1:])
        gains = first[:, -2], last[:, -2] + last[:, -1]
        rows = np.concatenate(
            [*first[:, list(given[0])], *last[:, list(given[1])], *(g[1:] - g[0] for g in gains)]
        )
        if not np.isfinite(rows).all():
            return None
        of_ends = np.linalg.svd(rows[: 2 * (1 - _SAMPLES)], compute_uv=False)
        if self._are_fixed and np.count_nonzero(of_ends > _ZERO) == len(speeds):
            self._breaking_all = key
            return None
        _, singular, combinations = np.linalg.svd(rows)
        for weights in combinations[np.count_nonzero(singular > _ZERO) :]:
            on_curve = np.tile(jets[0, 0], (len(points), 1))
            on_curve[:, : self.size] = points
            rates = self._rates(on_curve, data)[:, : self.size] / speeds
            if not across or _crosses(rates @ weights, points):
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
