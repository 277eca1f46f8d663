"""The error of a solved step, estimated from its stages, as nodes of its graph.

The rates at s stages are a sum of s Legendre terms, and the step's error is about the size that
the term of degree 2s would have. It is extrapolated from how the last terms fall off.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import attrs
import numpy as np
import sympy
from sympy import Symbol

from ivs_core.discrete.blocks import Block
from ivs_core.discrete.rules.galerkin.quadrature import gauss, legendre_term
from ivs_core.graph.bundles.formulas import Alike, sorted_by_shape
from ivs_core.graph.derivatives import roundoff_bounds, tangent
from ivs_core.graph.function import EPSILON
from ivs_core.graph.inner_terms import SOFTENING, InnerTerms
from ivs_core.graph.nodes import Graph, Node
from ivs_core.graph.translate import translate_alike
from ivs_core.solver.choice.control import HEAVIEST_LOAD
from ivs_core.solver.newton import TINY
from ivs_core.solver.screen import LARGEST_ENERGY_ERROR

NEAR_ROUNDOFF = 1e-16  # the default tolerance

_TIGHTEST_TOLERANCE, _LOOSEST_TOLERANCE = 1e-20, 1e-2
_SHARE_OF_A_STEP = 1e-3  # of the tolerance
_NEGLIGIBLE = 1e-14  # A block counts as at least this part of the largest.
_NOISE_MARGIN = 4.0
_MEAN_DECAY_WEIGHT = 1e-2  # Where the terms fall off ever faster, their mean decay says too much.
_CALM = 1e-6
_LOOSEST_GATE = 1e-2


def limits(tol: float, stages: int) -> dict[str, float]:
    """The stepper's fields for a run with this tolerance.

    An inner term's last Legendre terms need only a quarter of the digits, which leaves its error
    half of them. Where it matters more, the rates show it.
    """
    error = _SHARE_OF_A_STEP * min(max(tol, _TIGHTEST_TOLERANCE), _LOOSEST_TOLERANCE)
    gate = min(error**0.25, _LOOSEST_GATE)
    return {
        "strictness": error**-2,
        "decay": error ** (1 / (2 * stages - 1)),
        "inner_strictness": gate**-2,
        "largest_turn": (gate * math.prod(range(1, 2 * stages - 2, 2))) ** (1 / (stages - 1)),
        "energy_limit": min(max(math.sqrt(tol), 1e-6), LARGEST_ENERGY_ERROR),
    }


@attrs.frozen(eq=False)
class Estimate:
    """`rates` are those of the blocks' coordinates, and `stages` give the formula's symbols.

    In a frame, both are what the frame sees.
    """

    blocks: Sequence[Block]
    rates: Mapping[Symbol, Node]
    formula: sympy.Basic
    stages: Mapping[Symbol, Node]

    def readings(
        self, limits: Mapping[str, Node], noise: Mapping[Node, Node], liveliest: Sequence[Node]
    ) -> dict[str, Sequence[Node]]:
        """The step's "load", its length over the right one, and whether the motion is "calm".

        `noise` is a sample of the round-off in each unknown, and `liveliest` has each block's
        largest variation in a step so far. The motion is calm if each block is resolved, or varies
        far less than that, or by round-off alone.
        """
        graph = limits["decay"].graph
        rates = [[self.rates[z].widened() for z in block.coordinates] for block in self.blocks]
        weights = functools.cache(functools.partial(_by_degree, graph))
        spectra = [
            _Spectrum(each, block.lowest, limits["decay"], weights)
            for each, block in zip(rates, self.blocks, strict=True)
        ]
        variation = graph.maximum(each.variation for each in spectra)
        least = _NEGLIGIBLE**2 * variation + TINY
        excesses, calms = [], []
        for spectrum, blur, most in zip(spectra, _blurs(rates, noise), liveliest, strict=True):
            # Round-off is no invariant, so terms that it could explain must not count at all.
            over_noise = spectrum.top / (_NOISE_MARGIN**2 * blur + TINY)
            over_limit = spectrum.error(least) * limits["strictness"]
            excess = graph.minimum([over_limit, (over_noise * _NOISE_MARGIN**-2) ** 2])
            excesses.append((over_noise - 1).where_positive(excess, 0))
            slight = _CALM**2 * most + _NOISE_MARGIN**2 * blur / limits["decay"] ** 2 + TINY
            calms.append(graph.maximum([1 - over_limit, slight - spectrum.variation]))
        peaks, turns = self._inner_values(graph)
        if peaks:
            excesses.append((graph.maximum(peaks) * limits["inner_strictness"]) ** 2)
        # The root is taken in two parts, since roots up to the eighth need no library call.
        loads = [(graph.maximum(excesses) ** Fraction(1, 8)).held() ** Fraction(2, graph.lanes)]
        if turns:
            loads.append(graph.maximum(turns) ** Fraction(1, 2) / limits["largest_turn"])
        load = graph.maximum(loads)
        liveliest = [
            (HEAVIEST_LOAD - load).where_positive(graph.maximum([each.variation, most]), most)
            for each, most in zip(spectra, liveliest, strict=True)
        ]
        return {"load": [load], "calm": [graph.minimum(calms)], "liveliest": liveliest}

    def _inner_values(self, graph: Graph) -> tuple[list[Node], list[Node]]:
        """How uneven the peaks are that mark narrow features, and how far the phases turn, squared.

        A feature may lie between the stages, and their values still show that a peak is near.
        """
        terms = InnerTerms.of(self.formula)

        def values(formulas: Sequence[sympy.Expr]) -> list[tuple[Alike, Node]]:
            groups = sorted_by_shape(graph, [*dict.fromkeys(formulas)])
            pairs = zip(groups, translate_alike(graph, groups, self.stages), strict=True)
            return [(group, node) for group, node in pairs if node.wide]

        softened = [(group, a**2 + SOFTENING**2) for group, a in values(terms.saturating)]
        peaks = [(group, a**-1) for group, a in values(terms.singular) + softened]
        return (
            [group.largest(_unevenness(a)) for group, a in peaks],
            [
                group.largest(legendre_term(a, 1) ** 2 + legendre_term(a, 2) ** 2)
                for group, a in values(terms.periodic)
            ],
        )


class _Spectrum:
    """Squared norms of a block's Legendre terms.

    Each is taken with its neighbour, since one of the two vanishes where the motion is symmetric.
    """

    def __init__(
        self, rates: Sequence[Node], lowest: int, decay: Node, weights: Callable[..., Node]
    ) -> None:
        self.graph, self.weights = (graph := decay.graph), weights
        last, usual = graph.lanes - 1, decay**2
        self.squares = graph.sum(rate.mixed(gauss(graph.lanes).to_legendre) ** 2 for rate in rates)
        self.variation = self._weighted({lowest: 1, lowest + 1: (16 * usual) ** -1})
        self.top = self._weighted({last: 1, last - 1: usual})
        self.lower = self._weighted(
            {last - 2: 1} | ({last - 3: usual} if last - 3 >= lowest else {})
        )
        self.steps_to_top = last - lowest

    def _weighted(self, weights: Mapping[int, Node | float]) -> Node:
        return (self.weights(tuple(weights.items())) * self.squares).total()

    def error(self, least: Node) -> Node:
        """Squared, over the variation: by the decay of the last terms, or by that of all."""
        graph = self.graph
        beyond = graph.lanes + 1
        share = self.top / (self.variation + least)
        decay = graph.minimum([self.top / (self.lower + TINY), graph.lift(1)])
        power = Fraction(round(4 * (1 + beyond / self.steps_to_top)), 4)
        return graph.maximum(
            [share * decay ** Fraction(beyond, 2), _MEAN_DECAY_WEIGHT**2 * share**power]
        )


def _by_degree(graph: Graph, weights: Sequence[tuple[int, Node | float]]) -> Node:
    unit = np.eye(graph.lanes)
    return graph.sum(graph.lane_constants(unit[k]) * each for k, each in weights)


def _blurs(blocks: Sequence[Sequence[Node]], noise: Mapping[Node, Node]) -> list[Node]:
    """For each block, the mean square of the round-off in its rates."""
    rates = [rate for block in blocks for rate in block]
    carried, own = tangent(rates, noise), roundoff_bounds(rates, noise)
    squares = {
        rate: a**2 + (EPSILON * b) ** 2 for rate, a, b in zip(rates, carried, own, strict=True)
    }
    graph = rates[0].graph
    return [graph.sum(squares[r] for r in block).total() * (1 / graph.lanes) for block in blocks]


def _unevenness(values: Node) -> Node:
    """The square of the last terms over that of the mean; 0 if the values overflow."""
    last, mean = values.graph.lanes - 1, legendre_term(values, 0)
    square = (legendre_term(values, last) / mean) ** 2 + (
        0.25 * legendre_term(values, last - 1) / mean
    ) ** 2
    return square.where_positive(square, 0)
