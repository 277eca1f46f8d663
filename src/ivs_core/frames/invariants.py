"""The invariants of points and edges under a frame, as formulas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

import attrs
import numpy as np
import sympy
from sympy import Dummy, Expr, Symbol

from ivs_core.algebra.tidy import tidy
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.frames.normalization import Normalization
from ivs_core.frames.stages import Stage, carried
from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric, symbols_in
from ivs_core.groups.action import Element, Point
from ivs_core.groups.infinitesimal import expressions
from ivs_core.groups.product_action import ProductAction, shifted

Zeta = Callable[[Element, Point], Expr]

_PARAMETER_VALUES = (0.73, 73.0, 0.0073, -0.73)  # The Lagrangian's own are not known here.


@attrs.frozen
class Normalized:
    """A stencil in its frame: ι(z₀), each ι(Δz_j), and what the frame adds to each Δζ_j.

    `equations` determine the frame where it has no closed form, and are empty otherwise.
    """

    origin: tuple[Expr, ...]
    edges: tuple[tuple[Expr, ...], ...]
    zeta: tuple[Expr, ...]
    equations: tuple[Expr, ...]


@attrs.frozen(eq=False)
class Invariants:
    """Formulas in the group's own names. Without `stages` they hold its general element."""

    normalization: Normalization
    stages: tuple[Stage, ...] | None

    def normalized(self, count: int, zeta: Zeta | None, values: dict[Symbol, Expr]) -> Normalized:
        """A stencil with `count` edges in its frame, with `values` put in for the symbols."""

        def placed(exprs: Sequence[Expr]) -> tuple[Expr, ...]:
            return tuple(expr.xreplace(values) for expr in exprs)

        return Normalized(
            placed(self.of_stencil[: len(self._action.origin)]),
            tuple(placed(self._edge(j)) for j in range(count)),
            placed(self._zeta_gains(zeta, count)) if zeta else (sympy.S.Zero,) * count,
            placed(self.normalization.moved_equations) if self.stages is None else (),
        )

    def _edge(self, j: int) -> tuple[Expr, ...]:
        action = self._action
        if j < action.width - 1:
            return tuple(self._stencils[-1][symbol] for symbol in action.edge(j))
        if j == 0:
            return self._in_frame(action.edge_images(action.origin, action.edge(0)))
        symbols, template = self._further_edge
        offset = reduce(shifted, map(action.edge, range(j)))
        values = dict(zip(symbols, (*offset, *action.edge(j)), strict=True))
        return tuple(component.xreplace(values) for component in template)

    @property
    def _action(self) -> ProductAction:
        return self.normalization.action

    def _in_frame(self, images: dict[Symbol, Expr], helpers: int = 0) -> tuple[Expr, ...]:
        """The invariants of further symbols but the first `helpers`, from their general images."""
        if self.stages is None:
            return tuple(images.values())[helpers:]
        found = carried(self._action, self.stages, images, self._stencils, helpers)
        return tuple(found[-1].values())

    @built_once
    def _stencils(self) -> list[dict[Symbol, Expr]]:
        if self.stages is None:
            return [self._action.moved | self.normalization.fixed]
        return carried(self._action, self.stages, self._action.moved)

    @property
    def of_stencil(self) -> tuple[Expr, ...]:
        return tuple(self._stencils[-1].values())

    @built_once
    def _further_edge(self) -> tuple[tuple[Symbol, ...], tuple[Expr, ...]]:
        """Symbols for any edge's offset from the origin and its components, and its invariants."""
        action = self._action
        offset, edge = (tuple(Dummy(z.name) for z in action.origin) for _ in range(2))
        images = action.edge_images(action.origin, offset)
        images |= action.edge_images(shifted(action.origin, offset), edge)
        return tuple(images), self._in_frame(images, len(offset))

    def _zeta_gains(self, zeta: Zeta, count: int) -> tuple[Expr, ...]:
        """What the frame adds to Δζ on each edge: the sum of what its stages add."""
        action = self._action
        start: Point = action.origin
        added = expressions([zeta(action.element, action.origin)])
        self._require_finite_on_section(added[0])
        edges: dict[Symbol, Expr] = {}
        rises: dict[Symbol, Expr] = {}
        for j in range(count):
            if j >= action.width - 1:
                edges |= action.edge_images(start, action.edge(j))
            rise = Dummy("Δζ")
            rises[rise] = rise + action.change(added, start, action.edge(j))[0]
            start = shifted(start, action.edge(j))
        zeros = dict.fromkeys(rises, sympy.S.Zero)
        return tuple(tidy(e.xreplace(zeros)) for e in self._in_frame(edges | rises, len(edges)))

    def _require_finite_on_section(self, added: Expr) -> None:
        """On a monopole's string, the terms that are 0/0 would be dropped without a trace."""
        action = self._action
        symbols = (*action.element, *action.symbols)
        parameters = [s for s in symbols_in([added]) if s not in symbols]
        function = numeric([added], (*symbols, *parameters))
        element = action.identity_values + 0.03 * np.cos(np.arange(len(action.element)))
        values = np.outer(_PARAMETER_VALUES, np.ones(len(parameters)))

        def is_finite(stencil: Array) -> bool:
            return bool(np.isfinite(function(joined(joined(element, stencil), values))).any())

        if not is_finite(self.normalization.reference) and any(
            map(is_finite, action.generic_stencils())
        ):
            raise InputError(
                "The Lagrangian's change under the group is singular on the cross-section: it is "
                "infinite or undefined there. Give the group a `section` that puts the points "
                "where the Lagrangian is smooth."
            )
