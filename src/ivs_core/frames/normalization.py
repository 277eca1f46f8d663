"""The equations of a cross-section in differences, checked to define a moving frame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import attrs
import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.tidy import as_real, numerator
from ivs_core.errors import InputError, shown
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array, joined
from ivs_core.graph.newton import Iterates, Mask, newton
from ivs_core.graph.numeric import numeric
from ivs_core.groups.action import CrossSection, LieGroupAction
from ivs_core.groups.element_search import Search
from ivs_core.groups.infinitesimal import expressions
from ivs_core.groups.product_action import ProductAction

_RANK_TOLERANCE = 1e-9


class StencilTooShort(InputError):
    """A stencil has too few points for a frame of the group."""


@attrs.frozen(eq=False)
class Normalization:
    """A section's `equations` in the stencil's symbols, and the constants that they fix.

    `reference` is a stencil on the section that runs forward. Its frame is the identity, which
    singles out the forward branch.
    """

    action: ProductAction
    equations: tuple[Expr, ...]
    fixed: dict[Symbol, Expr]
    reference: Array

    @classmethod
    def of(cls, group: LieGroupAction, section: CrossSection, free: bool = True) -> Normalization:
        """Unless `free`, part of the group leaves the stencil in place and needs no equation."""
        action = ProductAction(group, section.width)
        stated = expressions(section.equations(action.points))
        if not all(isinstance(equation, Expr) for equation in stated):
            raise InputError(
                "A cross-section's `equations` must be expressions that are zero on it, not "
                f"{shown(stated)}. Write a - b for the equation a = b."
            )
        if free and len(stated) != len(action.element):
            raise InputError(
                f"The cross-section has {len(stated)} equations, but the group has "
                f"{len(action.element)} parameters. It needs one equation for each."
            )
        if free:
            require_free(action)
        # A declared frame may land on any root of a nonlinear equation, so none is chosen for it.
        equations, fixed = _reduced(action, stated, section.frame(action.points) is None)
        if any(fixed.get(step) == 0 for step in action.steps):
            raise InputError(
                f"The cross-section sets Δ{group.coordinates[0]} to 0, so it has no continuous "
                f"limit: a smooth curve needs steps in {group.coordinates[0]}. Let that equation "
                "fix a slope instead."
            )
        return cls(action, equations, fixed, _reference(action, equations, fixed))

    def with_unit_steps(self) -> Normalization | None:
        """The same with a reference whose steps Δx are 1, if the section has one."""
        units = dict.fromkeys(self.action.steps, sympy.S.One)
        try:
            reference = _reference(self.action, self.equations, units | self.fixed)
        except InputError:
            return None
        return attrs.evolve(self, reference=reference)

    @built_once
    def moved_equations(self) -> tuple[Expr, ...]:
        """The normalization equations E(g·z) = 0."""
        return tuple(as_real(equation.xreplace(self.action.moved)) for equation in self.equations)

    @built_once
    def search(self) -> Search:
        action = self.action
        residual = numeric(self.moved_equations, (*action.element, *action.symbols))
        return Search(residual, action.identity_values, action.is_linear)

    def is_near(self, stencil: Array) -> bool:
        """Whether a stencil is on the section in its leading digits, as a wrong branch is not."""
        return bool(self.are_near(stencil))

    def are_near(self, stencils: Array) -> Mask:
        misses = self.search.residual(joined(self.search.identity, stencils))
        allowed = 1e-2 + 1e-12 * np.abs(stencils).max(axis=-1, keepdims=True)
        return np.isfinite(stencils).all(axis=-1) & (np.abs(misses) < allowed).all(axis=-1)

    def forward_element(self, stencil: Array) -> Array | None:
        """The element that sends a stencil onto the forward branch, found numerically."""

        def path(t: float) -> Array:
            return (1 - t) * self.reference + t * stencil

        def is_forward(element: Array, data: Array) -> bool:
            image, bounds = self.action.function.with_bounds(joined(element, data))
            return bool((image * self._forward_signs >= -1e-10 * bounds).all())

        return self.search.find(path, is_forward)

    def element_between(self, stencil: Array, image: Array) -> Array | None:
        """The element that sends a stencil to this image of it, found numerically."""
        data = np.append(stencil, image)
        found = self._matching.nearby(data)
        return next(self._matching.solutions(data), None) if found is None else found

    @built_once
    def _matching(self) -> Search:
        action, image = self.action, sympy.symbols(f"z:{len(self.reference)}", cls=sympy.Dummy)
        misses = [moved - goal for moved, goal in zip(action.moved.values(), image, strict=True)]
        residual = numeric(misses, (*action.element, *action.symbols, *image))
        return Search(residual, action.identity_values, action.is_linear)

    @built_once
    def _forward_signs(self) -> Array:
        """The signs that tell the reference from the other points of its orbit on the section."""
        signs = np.zeros(len(self.reference))
        free = np.array([symbol not in self.fixed for symbol in self.action.symbols])
        # Where a half turn reverses both Δx and a coordinate of the origin, Δx decides.
        order = np.argsort([s not in self.action.steps for s in self.action.symbols], stable=True)
        # Seen from the reference alone, another branch may lie just outside the chart.
        orbit = self.action.orbit_sample(self.reference)
        for stencil in (self.reference, *orbit[len(orbit) // 7 :: len(orbit) // 3 + 1]):
            for element in self.search.solutions(stencil):
                image = self.action.function(joined(element, stencil))
                flipped = order[(free & (image * self.reference < -1e-12))[order]][:1]
                signs[flipped] = np.sign(self.reference[flipped])
        return signs


def orbit_dimension(action: ProductAction) -> int:
    stencils = list(islice(action.generic_stencils(), 3))
    if not stencils:
        raise InputError(
            "Found no point at which the group's action and its generators are finite. Check the "
            "signs under the roots and logarithms in its formulas."
        )
    return max(_rank(action.generators(stencil)) for stencil in stencils)


def require_free(action: ProductAction) -> None:
    """Refuse a stencil on which the orbits have fewer dimensions than the group."""
    if (dimension := orbit_dimension(action)) < len(action.element):
        raise StencilTooShort(
            f"A stencil of {action.width} point{'s' * (action.width > 1)} is too short to "
            f"determine a moving frame: the group has {len(action.element)} parameters, and only "
            f"{dimension} of them move it independently. Use more points, or a subgroup."
        )


def _reduced(
    action: ProductAction, stated: Sequence[Expr], choose_roots: bool
) -> tuple[tuple[Expr, ...], dict[Symbol, Expr]]:
    """Put each constant that an equation fixes into the others, until no more turn up."""
    fixed: dict[Symbol, Expr] = {}
    pending = list(stated)
    while True:
        pending = [numerator(equation.xreplace(fixed)) for equation in pending]
        found = [
            (index, symbol, value)
            for nonlinear in (False, True)[: 1 + choose_roots]
            for index, equation in enumerate(pending)
            for symbol in reversed(action.symbols)
            if equation.has(symbol) and not (nonlinear and symbol in action.steps)
            for value in (_simple_roots if nonlinear else _linear_roots)(equation, symbol)
        ]
        if not found:
            return (*(symbol - value for symbol, value in fixed.items()), *pending), fixed
        index, symbol, fixed[symbol] = found[0]
        del pending[index]


def _linear_roots(equation: Expr, symbol: Symbol) -> Iterator[Expr]:
    if equation.free_symbols == {symbol} and (slope := equation.diff(symbol)).is_number and slope:
        yield -equation.xreplace({symbol: sympy.S.Zero}) / slope


def _simple_roots(equation: Expr, symbol: Symbol) -> Iterator[Expr]:
    if equation.has(sympy.Abs(symbol)):
        return  # It has a root for either sign, and both belong to the section.
    for value in (sympy.S.Zero, sympy.S.One):
        at = {symbol: value}
        if equation.xreplace(at) == 0 and equation.diff(symbol).xreplace(at) != 0:
            yield value


def _reference(
    action: ProductAction, equations: Sequence[Expr], fixed: dict[Symbol, Expr]
) -> Array:
    """A stencil on the section at which the orbit crosses it."""
    if any(equation.has(sympy.nan, sympy.zoo) for equation in equations):
        raise InputError(
            "The cross-section has no point: where its other equations hold, one is infinite or "
            "undefined. Change that equation, or give no section to have one chosen."
        )
    function = numeric(equations, action.symbols)
    is_free = np.array([symbol not in fixed for symbol in action.symbols])
    constants = np.array([float(fixed.get(symbol, 0)) for symbol in action.symbols])
    # The steps Δx move only if nothing else will do, so that the stencil stays forward.
    weights = is_free * np.where([s in action.steps for s in action.symbols], 1e-3, 1.0)

    def converged(at: Iterates) -> Mask:
        allowed = 1e-14 * np.linalg.norm(at.jacobians, axis=-1) * np.abs(at.points).max()
        return (np.abs(at.residuals) <= allowed) & np.isfinite(allowed)

    def correction(at: Iterates) -> Array:
        if not np.isfinite(at.jacobians).all():
            return at.points * np.nan
        return weights * np.linalg.lstsq(at.jacobians[0] * weights, at.residuals[0])[0][None]

    reached = False
    for start in action.generic_stencils():
        starts = np.where(is_free, start, constants)[None]
        for solved in newton(function, starts, converged, correction, 40):
            reached, stencil, normals = True, solved.points[0], solved.jacobians[0]
            lengths, rates = np.linalg.norm(normals, axis=1), normals @ action.generators(stencil)
            if lengths.all() and _rank(rates / lengths[:, None]) == len(equations):
                return stencil
    if not reached:
        raise InputError(
            "Found no regular point on the cross-section: its equations contradict each other, or "
            "hold only at a repeated root, as u[0]^2 = 0 does. Correct them, or give no section to "
            "have one chosen."
        )
    raise InputError(
        "The cross-section does not determine every parameter of the group. Each of its equations "
        "must fix something that the group can still change once the others hold. Correct them, or "
        "give no section to have one chosen."
    )


def _rank(matrix: Array) -> int:
    if not matrix.size or not np.isfinite(matrix).all():
        return 0
    values = np.linalg.svd(matrix, compute_uv=False)
    return int((values > _RANK_TOLERANCE * max(values[0], 1e-4)).sum())
