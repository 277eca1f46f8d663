"""A cross-section, which is stated on points, as equations on the two ends of a step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np
import sympy
from sympy import Add, Expr, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.stencil import Vector
from ivs_core.formulas.indexed import edge_symbols
from ivs_core.formulas.jets import JetSpace
from ivs_core.frames.moving_frame import MovingFrame
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric, symbols_in
from ivs_core.groups.infinitesimal import expressions
from ivs_core.groups.product_action import ProductAction


@attrs.frozen(eq=False)
class StepSection:
    """`equations` in a jet and its `changes` over the step, both as the frame sees them.

    They are the section's own, on evenly spaced points of a polynomial between the two ends. A
    partial frame has fewer than the group has parameters. `parameters` and `generators` are the
    indices of as many of each that cross the section.
    """

    changes: Vector
    equations: Vector
    parameters: Sequence[int]
    generators: Sequence[int]

    @classmethod
    def of(
        cls, frame: MovingFrame, jets: JetSpace, order: int, symmetries: Sequence[Symmetry]
    ) -> StepSection:
        action, state = ProductAction(frame.group, frame.width), jets.symbols(order - 1)
        changes = edge_symbols([symbol.name for symbol in state], 0)
        stated = expressions(frame.section.equations(action.points))
        edges = _edges_between(jets, order, dict(zip(state, changes, strict=True)), frame.width)
        stencil = dict(zip(action.symbols, [*jets.coordinates, *edges], strict=True))

        reference = np.diff(frame.reference, axis=0, prepend=0).ravel()
        normals = numeric(stated, action.symbols).jacobian(reference)
        return cls(
            changes,
            tuple(equation.xreplace(stencil) for equation in stated),
            _independent(normals @ action.generators(reference)),
            _independent(normals @ _rates_of_stencil(frame.reference, jets, symmetries)),
        )


def _edges_between(
    jets: JetSpace, order: int, changes: dict[Symbol, Symbol], width: int
) -> list[Expr]:
    """On the start's Taylor polynomial, with further terms that meet the end's top derivatives.

    It takes as few of those as the section needs, since they are the most accurate.
    """
    span, extra = changes[jets.x], max(width - order, 1)
    met = range(order - extra, order)
    powers = range(order, order + extra)
    inverse = sympy.Matrix([[math.perm(power, k) for power in powers] for k in met]).inv()
    columns = [[span / max(width - 1, 1)] * (width - 1)]
    for name in jets.dependent:
        jet = [jets.derivative(name, k) for k in range(order)]

        def taylor(k: int, jet: list[Symbol] = jet) -> list[Expr]:
            return [each * span**j / math.factorial(j) for j, each in enumerate(jet[k:]) if j]

        misses = sympy.Matrix([(changes[jet[k]] - Add(*taylor(k))) * span**k for k in met])
        terms = list(enumerate([*taylor(0), *(inverse * misses)], start=1))
        places = [sympy.Rational(j, max(width - 1, 1)) for j in range(width)]
        columns.append(
            [
                Add(*(term * (there**power - here**power) for power, term in terms))
                for here, there in pairwise(places)
            ]
        )
    return [part for edge in zip(*columns, strict=True) for part in edge]


def _rates_of_stencil(points: Array, jets: JetSpace, symmetries: Sequence[Symmetry]) -> Array:
    """How each generator, a column, moves the first of the points and their edges."""
    rates = np.diff(_fields(points, jets, symmetries)[:, :, :-1], axis=0, prepend=0)
    return rates.swapaxes(1, 2).reshape(-1, len(symmetries))


def _fields(points: Array, jets: JetSpace, symmetries: Sequence[Symmetry]) -> Array:
    """`array[point, symmetry, :]` is the generator and then B, with 1 for any other symbol."""
    formulas = [part for each in symmetries for part in (*each.generator, each.boundary)]
    others = [symbol for symbol in symbols_in(formulas) if symbol not in jets.coordinates]
    arguments = np.hstack([points, np.ones((len(points), len(others)))])
    values = numeric(formulas, [*jets.coordinates, *others])(arguments)
    return values.reshape(len(points), len(symmetries), -1)


def _independent(matrix: Array) -> list[int]:
    """As many columns as it has rows, chosen greedily to be far from dependent."""
    rest, chosen = matrix / np.abs(matrix).max(axis=1, keepdims=True), []
    for _ in matrix:
        chosen.append(int(np.argmax(norms := np.linalg.norm(rest, axis=0))))
        unit = rest[:, chosen[-1]] / norms[chosen[-1]]
        rest = rest - np.outer(unit, unit @ rest)
    return sorted(chosen)


def isotropy_is_affine(frame: MovingFrame, jets: JetSpace, symmetries: Sequence[Symmetry]) -> bool:
    """Whether collocation keeps by itself the part of the group that the frame leaves free."""
    reference = frame.reference
    action = ProductAction(frame.group, frame.width)
    fixed = len(frame.section.equations(action.points))
    if fixed == len(symmetries):
        return True
    if any(jets.order_of(each.boundary) for each in symmetries):
        return False
    free = np.linalg.svd(_rates_of_stencil(reference, jets, symmetries))[2][fixed:]
    offsets = np.random.default_rng(0).uniform(-0.3, 0.3, (4, reference.shape[1]))
    offsets *= np.abs(reference[-1] - reference[0]).max()
    behind, here, ahead = (
        _fields(reference[0] + share * offsets, jets, symmetries) for share in (-1, 0, 1)
    )
    bends = free @ (behind - 2 * here + ahead)
    return bool(np.abs(bends).max() <= 1e-10 * np.abs(ahead).max())
