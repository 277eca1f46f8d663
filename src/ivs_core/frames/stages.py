"""A frame as a sequence of elements, each of which keeps what those before it achieved.

One angle at a time is easy to solve for, whatever order the group's chart applies them in.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import attrs
import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.tidy import tidy
from ivs_core.first_use import built_once
from ivs_core.frames.elimination import closed_elements
from ivs_core.frames.normalization import Normalization
from ivs_core.graph.function import Array, joined
from ivs_core.graph.newton import Mask
from ivs_core.graph.numeric import numeric, vanishes
from ivs_core.groups.product_action import ProductAction

_TOLERANCE = 1e-9

# Some of the section's equations, and an element that solves them
Step = tuple[list[Expr], tuple[Expr, ...]]


@attrs.frozen(eq=False)
class Stage:
    """An element, in terms of the stencil that it acts on, and the constants that hold after it.

    If it `acts_on_invariants`, they are put into its formulas as they are: nothing more would
    cancel, and multiplied out they would lose their digits.
    """

    element: tuple[Expr, ...]
    fixed: Mapping[Symbol, Expr]
    acts_on_invariants: bool = False

    def applied(self, action: ProductAction, stencils: Array) -> Array:
        return action.function(joined(numeric(self.element, action.symbols)(stencils), stencils))


def carried(
    action: ProductAction,
    stages: Sequence[Stage],
    images: Mapping[Symbol, Expr],
    stencils: Sequence[Mapping[Symbol, Expr]] | None = None,
    helpers: int = 0,
) -> list[dict[Symbol, Expr]]:
    """The value of some symbols before each stage, and after the last.

    `images` says how the general element moves them. Unless they are the stencil's own symbols,
    `stencils` is the result for those. The first `helpers` symbols are left out after the last.
    """
    values: list[dict[Symbol, Expr]] = [{}]
    fixed: Mapping[Symbol, Expr] = {}
    calls = sympy.Tuple(*images.values()).atoms(sympy.sin, sympy.cos)
    calls = {call for call in calls if call.free_symbols <= set(action.element)}
    for index, stage in enumerate(stages):
        element = {**fixed, **dict(zip(action.element, stage.element, strict=True))}
        # Tidied alone, the sine of a long angle is short. As part of a sum it is given up on.
        element |= {call: tidy(call.xreplace(element)) for call in calls}
        before = {**(stencils[index] if stencils else {}), **values[-1]}
        wanted = list(images.items())[helpers if stage is stages[-1] else 0 :]
        after = {s: tidy(stage.fixed.get(s, e).xreplace(element)) for s, e in wanted}
        after = {s: e.xreplace(before) for s, e in after.items()}
        is_tidy = index == 0 or stage.acts_on_invariants
        values.append(after if is_tidy else {s: tidy(e) for s, e in after.items()})
        fixed = stage.fixed
    return values


def staged_frames(normalization: Normalization) -> Iterator[tuple[Stage, ...]]:
    """Candidates for the frame, each of which needs verifying."""
    if _moves_an_azimuth(normalization.action):
        # Solving for several parameters at once would use up the allowance, and find nothing.
        if (progress := _Progress.at_start(normalization).in_order()).is_complete:
            yield progress.stages
        return
    if _is_affine(normalization):
        # One at a time, each step would divide by a coefficient that may vanish, such as sin x.
        yield from _at_once(normalization)
    start = _Progress.at_start(normalization)
    if step := _centring_step(normalization):
        start = start.after(*step)
    if (ahead := start.in_order(stop_to_look_ahead=True)).must_look_ahead:
        yield from ahead.by_unit_steps().finished()
    yield from ahead.in_order().finished()
    yield from _at_once(normalization)


@attrs.frozen(eq=False)
class _Progress:
    """The stages so far. `probe` is a stencil that satisfies the equations `done` and no others."""

    normalization: Normalization
    probe: Array
    stages: tuple[Stage, ...] = ()
    done: tuple[Expr, ...] = ()
    unit_steps: tuple[Symbol, ...] = ()  # those that are 1 for the time being
    on_invariants: bool = False

    @classmethod
    def at_start(cls, normalization: Normalization) -> _Progress:
        nudge = np.random.default_rng(0).uniform(0.5, 1, len(normalization.reference))
        return cls(normalization, normalization.reference + 1e-3 * nudge)

    def after(self, solved: Sequence[Expr], element: tuple[Expr, ...]) -> _Progress:
        action, done = self.normalization.action, (*self.done, *solved)
        probe = Stage(element, {}).applied(action, self.probe)
        at = dict(zip(action.symbols, probe, strict=True))
        units = tuple(step for step in self.unit_steps if abs(at[step] - 1) < _TOLERANCE)
        fixed = {s: value for s, value in self.normalization.fixed.items() if s - value in done}
        stage = Stage(element, fixed | dict.fromkeys(units, sympy.S.One), self.on_invariants)
        stages = (*self.stages, stage)
        return attrs.evolve(self, probe=probe, stages=stages, done=done, unit_steps=units)

    def in_order(self, stop_to_look_ahead: bool = False) -> _Progress:
        """On with the equations of the earliest point left, as far as one parameter solves each."""
        if stop_to_look_ahead and self.must_look_ahead:
            return self
        step = next(self._single_steps(self._earliest(self._rows_left)), None)
        return self.after(*step).in_order(stop_to_look_ahead) if step else self

    @property
    def must_look_ahead(self) -> bool:
        """Whether a later point's equation comes first, since it alone would stay solved."""
        ready = self._ready_rows
        return bool(ready) and set(ready).isdisjoint(self._earliest(self._rows_left))

    def by_unit_steps(self) -> _Progress:
        """On by way of a stencil whose first steps Δx are 1.

        That one has no continuous limit, but its invariants are rational, and what the stages
        divided by cancels in them. The roots that follow are then taken of invariants alone, so
        neither their branch nor their accuracy depends on the curve's heading.
        """
        action = self.normalization.action
        if (normalization := self.normalization.with_unit_steps()) is None:
            return self
        probe = self.at_start(normalization).probe
        for stage in self.stages:
            probe = stage.applied(action, probe)
        progress = attrs.evolve(self, normalization=normalization, probe=probe)
        for step in action.steps:
            if (element := next(progress._to_unit_step(step), None)) is None:
                break
            progress = attrs.evolve(progress, unit_steps=(*progress.unit_steps, step))
            progress = progress.after([], element)
        progress = attrs.evolve(progress, on_invariants=True)
        while found := next(progress._single_steps(progress._ready_rows), None):
            progress = progress.after(*found)
        return progress

    def finished(self) -> Iterator[tuple[Stage, ...]]:
        """The stages, with one more for all the equations left."""
        normalization = self.normalization
        if self.is_complete:
            yield self.stages
        elif self.stages:
            equations = [each.xreplace(self._fixed) for each in normalization.moved_equations]
            for element in closed_elements(normalization, equations, normalization.action.element):
                yield (*self.stages, Stage(element, normalization.fixed, self.on_invariants))

    @property
    def is_complete(self) -> bool:
        return not self._rows_left

    @property
    def _fixed(self) -> Mapping[Symbol, Expr]:
        return self.stages[-1].fixed if self.stages else {}

    @property
    def _rows_left(self) -> list[int]:
        return [row for row, e in enumerate(self.normalization.equations) if e not in self.done]

    def _earliest(self, rows: Sequence[int]) -> list[int]:
        action, equations = self.normalization.action, self.normalization.equations
        last_points = {
            row: max(map(action.symbols.index, equations[row].free_symbols)) // len(action.origin)
            for row in rows
        }
        return [row for row in rows if last_points[row] == min(last_points.values())]

    @property
    def _ready_rows(self) -> list[int]:
        """The equations left that only one of the parameters left disturbs."""
        return [row for row in self._rows_left if self._movers[row].sum() == 1]

    @built_once
    def _keeps_done(self) -> Mask:
        action, residual = self.normalization.action, self.normalization.search.residual
        nudged = action.identity_values + 0.1 * np.eye(len(action.element))
        misses = np.delete(residual(joined(nudged, self.probe)), self._rows_left, axis=1)
        return np.abs(misses).sum(axis=1) < _TOLERANCE

    @built_once
    def _movers(self) -> Mask:
        """For each equation, the parameters that move it and keep those that are done."""
        action, residual = self.normalization.action, self.normalization.search.residual
        rates = residual.jacobian(joined(action.identity_values, self.normalization.reference))
        return (np.abs(rates[:, : len(action.element)]) > _TOLERANCE) & self._keeps_done

    def _single_steps(self, rows: Sequence[int]) -> Iterator[Step]:
        """One of these equations, and an element with one parameter that solves it."""
        normalization = self.normalization
        options = [
            (row, parameter, self._by_one(normalization.moved_equations[row], parameter))
            for row in rows
            for parameter in compress(normalization.action.element, self._movers[row])
        ]
        for row, parameter, moved in sorted(options, key=lambda o: sympy.count_ops(o[2])):
            for element in self._solving(moved, parameter):
                yield [normalization.equations[row]], element

    def _to_unit_step(self, step: Symbol) -> Iterator[tuple[Expr, ...]]:
        """Elements with one parameter that make this step 1, and keep all that holds."""
        action = self.normalization.action
        rates = dict(zip(action.symbols, action.generators(self.probe), strict=True))
        suits = self._keeps_done & (np.abs(rates[step]) > _TOLERANCE)
        for earlier in self.unit_steps:
            suits &= np.abs(rates[earlier]) < _TOLERANCE
        for parameter in compress(action.element, suits):
            equation = self._by_one(action.moved[step] - 1, parameter)
            yield from closed_elements(self.normalization, [equation], [parameter])

    def _by_one(self, moved: Expr, parameter: Symbol) -> Expr:
        identity = self.normalization.action.identity
        return moved.xreplace({**self._fixed, **identity, parameter: parameter})

    def _solving(self, equation: Expr, parameter: Symbol) -> Iterator[tuple[Expr, ...]]:
        """Where |u| = 1 holds, the root for u = 1 is much shorter, and its mirror serves u = −1."""
        action = self.normalization.action
        for column, z in enumerate(action.origin):
            if sympy.Abs(z) - 1 in self.done and equation.has(z):
                edges = [action.edge(j)[column] for j in range(action.width - 1)]
                above, below = (
                    equation.xreplace({z: sign, **{step: sign * step for step in edges}})
                    for sign in (sympy.S.One, -sympy.S.One)
                )
                if vanishes(above**2 - below**2):
                    for element in self._solving(above, parameter):
                        yield tuple(g.xreplace({s: z * s for s in edges}) for g in element)
        yield from closed_elements(self.normalization, [equation], [parameter])


def _at_once(normalization: Normalization) -> Iterator[tuple[Stage, ...]]:
    equations, unknowns = normalization.moved_equations, normalization.action.element
    for element in closed_elements(normalization, equations, unknowns):
        yield (Stage(element, normalization.fixed),)


def _moves_an_azimuth(action: ProductAction) -> bool:
    """Whether a coordinate becomes the angle of a vector that it spans with another one."""
    return any(
        angle.has(z) and angle.has(*action.element) and angle.has(*set(action.origin) - {z})
        for z, moved in zip(action.origin, action.moved_origin, strict=True)
        for angle in moved.atoms(sympy.atan2)
    )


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
    at_centre = action.identity | centre
    rates = {
        g: sympy.Matrix([partial(miss, g).xreplace(at_centre) for miss in misses])
        for g in action.element
    }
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
