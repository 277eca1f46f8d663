"""A frame as a sequence of elements, each of which keeps what those before it achieved.

One angle at a time is easy to solve for, whatever order the group's chart applies them in.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.tidy import tidy
from ivs_core.frames.elimination import closed_elements
from ivs_core.frames.normalization import Normalization
from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric, vanishes
from ivs_core.groups.product_action import ProductAction

_TOLERANCE = 1e-9

# Some of the section's equations, and an element that solves them
Step = tuple[list[Expr], tuple[Expr, ...]]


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
    if _is_affine(normalization):
        # One at a time, each step would divide by a coefficient that may vanish, such as sin x.
        yield from _at_once(normalization)
    step = _centring_step(normalization)
    while step := step or next(_single_steps(normalization, done, fixed, probe), None):
        (solved, element), step = step, None
        done += solved
        fixed = {s: value for s, value in normalization.fixed.items() if s - value in done}
        stages.append(Stage(element, fixed))
        probe = stages[-1].applied(action, probe)
    if len(done) == len(normalization.equations):
        yield tuple(stages)
    elif stages:
        equations = [equation.xreplace(fixed) for equation in normalization.moved_equations]
        for element in closed_elements(normalization, equations, action.element):
            yield (*stages, Stage(element, normalization.fixed))
    yield from _at_once(normalization)


def _at_once(normalization: Normalization) -> Iterator[tuple[Stage, ...]]:
    equations, unknowns = normalization.moved_equations, normalization.action.element
    for element in closed_elements(normalization, equations, unknowns):
        yield (Stage(element, normalization.fixed),)


def _is_affine(normalization: Normalization) -> bool:
    """Whether the equations are a linear system for the parameters."""
    unknowns = normalization.action.element
    return bool(normalization.action.is_linear.all()) and not any(
        equation.diff(g).has(*unknowns)
        for equation in normalization.moved_equations
        for g in unknowns
    )


def _centring_step(normalization: Normalization) -> Step | None:
    """The first point put in place at once, if the linearized equations do so exactly.

    They do where the parameters are the point that goes to the centre, as in (z + w)/(1 + w̄z).
    """
    action = normalization.action
    centre = {z: normalization.fixed[z] for z in action.origin if z in normalization.fixed}
    misses = sympy.Matrix([action.moved[z] - value for z, value in centre.items()])
    rates = {g: misses.diff(g).xreplace(action.identity | centre) for g in action.element}
    rates = {g: rate for g, rate in rates.items() if not rate.is_zero_matrix}
    curved = [g for g, flat in zip(action.element, action.is_linear, strict=True) if not flat]
    if len(rates) != len(centre) or sum(g in rates for g in curved) < 2:
        return None
    jacobian = sympy.Matrix.hstack(*rates.values())
    if jacobian.free_symbols or not jacobian.det().is_nonzero:
        return None
    shifts = jacobian.solve(sympy.Matrix([value - z for z, value in centre.items()]))
    element = action.identity | {
        g: action.identity[g] + shift for g, shift in zip(rates, shifts, strict=True)
    }
    if not all(vanishes(miss.xreplace(element)) for miss in misses):
        return None
    return [z - value for z, value in centre.items()], tuple(element.values())


def _single_steps(
    normalization: Normalization, done: Sequence[Expr], fixed: Mapping[Symbol, Expr], probe: Array
) -> Iterator[Step]:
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
            yield [equation], element
