"""A frame as a sequence of elements, each of which keeps what those before it achieved.

One angle at a time is easy to solve for, whatever order the group's chart applies them in.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.symmetry.elimination import closed_elements
from ivs_core.symmetry.normalization import Normalization
from ivs_core.symmetry.product_action import ProductAction, joined
from ivs_core.symmetry.tidy import tidy

_TOLERANCE = 1e-9


@attrs.frozen(eq=False)
class Stage:
    """An element, in terms of the stencil that it acts on, and the constants that hold after it."""

    element: tuple[Expr, ...]
    fixed: Mapping[Symbol, Expr]

    def applied(self, action: ProductAction, stencils: Array) -> Array:
        return action.function(joined(numeric(self.element, action.symbols)(stencils), stencils))


def carried(
    action: ProductAction,
    stages: Sequence[Stage],
    images: Mapping[Symbol, Expr],
    stencils: Sequence[Mapping[Symbol, Expr]] | None = None,
) -> list[dict[Symbol, Expr]]:
    """The value of some symbols before each stage, and after the last.

    `images` says how the general element moves them. Unless they are the stencil's own symbols,
    `stencils` is the result for those.
    """
    values: list[dict[Symbol, Expr]] = [{}]
    fixed: Mapping[Symbol, Expr] = {}
    for index, stage in enumerate(stages):
        element = {**fixed, **dict(zip(action.element, stage.element, strict=True))}
        before = {**(stencils[index] if stencils else {}), **values[-1]}
        after = {s: tidy(stage.fixed.get(s, e).xreplace(element)) for s, e in images.items()}
        values.append({s: tidy(e.xreplace(before)) if index else e for s, e in after.items()})
        fixed = stage.fixed
    return values


def staged_frames(normalization: Normalization) -> Iterator[tuple[Stage, ...]]:
    """Candidates for the frame, each of which needs verifying."""
    action = normalization.action
    stages: list[Stage] = []
    done: list[Expr] = []
    random = np.random.default_rng(0)
    # A stencil that satisfies the equations that are done, and no others
    probe = normalization.reference + 1e-3 * random.uniform(0.5, 1, len(action.symbols))
    fixed: Mapping[Symbol, Expr] = {}
    while step := next(_single_steps(normalization, done, fixed, probe), None):
        equation, element = step
        done.append(equation)
        fixed = {s: value for s, value in normalization.fixed.items() if s - value in done}
        stages.append(Stage(element, fixed))
        probe = stages[-1].applied(action, probe)
    if len(done) == len(normalization.equations):
        yield tuple(stages)
    elif stages:
        equations = [equation.xreplace(fixed) for equation in normalization.moved_equations]
        for element in closed_elements(normalization, equations, action.element):
            yield (*stages, Stage(element, normalization.fixed))
    for element in closed_elements(normalization, normalization.moved_equations, action.element):
        yield (Stage(element, normalization.fixed),)


def _single_steps(
    normalization: Normalization, done: Sequence[Expr], fixed: Mapping[Symbol, Expr], probe: Array
) -> Iterator[tuple[Expr, tuple[Expr, ...]]]:
    """An equation of the earliest point left, and an element with one parameter that solves it."""
    action, residual = normalization.action, normalization.search.residual
    is_done = np.array([equation in done for equation in normalization.equations])
    nudged = action.identity_values + 0.1 * np.eye(len(action.element))
    drift = np.abs(residual(joined(nudged, probe))[:, is_done]).sum(axis=1)
    rates = residual.jacobian(joined(action.identity_values, normalization.reference))
    last_points = [
        max(map(action.symbols.index, equation.free_symbols)) // len(action.origin)
        for equation in normalization.equations
    ]
    earliest = min((last_points[row] for row in np.flatnonzero(~is_done)), default=0)
    options = []
    for row, equation in enumerate(normalization.equations):
        for column, parameter in enumerate(action.element):
            moves = abs(rates[row, column]) > _TOLERANCE
            keeps = drift[column] < _TOLERANCE
            if not is_done[row] and last_points[row] == earliest and moves and keeps:
                others = {g: value for g, value in action.identity.items() if g != parameter}
                moved = normalization.moved_equations[row].xreplace({**fixed, **others})
                options.append((equation, parameter, moved))
    for equation, parameter, moved in sorted(options, key=lambda o: sympy.count_ops(o[2])):
        for element in closed_elements(normalization, [moved], [parameter]):
            yield equation, element
