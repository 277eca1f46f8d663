"""A stencil as its moving frame sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from sympy import Expr, S, Symbol

from ivs_core.discrete.stencil import Stencil, Vector
from ivs_core.errors import InputError
from ivs_core.frames.moving_frame import MovingFrame
from ivs_core.graph.function import Array
from ivs_core.groups.zeta import ZetaAction


@attrs.frozen(eq=False)
class Framing:
    """ι of the stencil's origin and edges, and ι(Δζ) − Δζ on each edge.

    With no frame, ι is the identity. A frame with no closed form leaves its `element` in these
    formulas, as local unknowns that `equations` determine.
    """

    stencil: Stencil
    frame: MovingFrame | None
    origin: Vector
    edges: tuple[Vector, ...]
    zeta: Vector
    element: tuple[Symbol, ...] = ()
    equations: Vector = ()
    # The mesh constraint that fixes a stencil's last point is that of the edge `lag` steps on.
    lag: int = 0
    mixed: bool = False  # whether each edge's Δx is taken in that edge's own frame

    @classmethod
    def identity(cls, stencil: Stencil) -> Framing:
        zeta = (S.Zero,) * stencil.edge_count
        return cls(stencil, None, stencil.origin, stencil.edges, zeta, lag=stencil.edge_count - 1)

    @classmethod
    def of(cls, stencil: Stencil, frame: MovingFrame, zeta: ZetaAction | None) -> Framing:
        names = () if frame.closed else frame.group.parameters
        element = tuple(Symbol(f"ρ.{name}[0]") for name in names)
        seen = frame.normalize(stencil.origin, stencil.edges, element or None, zeta)
        return cls(
            stencil,
            frame,
            settled_all(seen.origin),
            tuple(map(settled_all, seen.edges)),
            settled_all(seen.zeta),
            element,
            settled_all(seen.equations),
        )

    @property
    def shifts(self) -> list[int]:
        """The points whose frames the scheme uses."""
        return list(range(self.stencil.edge_count)) if self.mixed else sorted({0, self.lag})

    @property
    def length_spans_edges(self) -> bool:
        """Whether the length that the mesh holds depends on later edges than the first."""
        return self.lag < self.stencil.edge_count - 1

    def element_at(self, shift: int) -> tuple[Symbol, ...]:
        """The unknowns of the frame of point `shift`."""
        return tuple(
            Symbol(symbol.name.replace("[0]", "′" * shift + "[0]")) for symbol in self.element
        )

    def elements_at(self, shifts: Sequence[int] = ()) -> list[Symbol]:
        return [symbol for shift in shifts or self.shifts for symbol in self.element_at(shift)]

    def shifted(self, expression: Expr, shift: int) -> Expr:
        """An invariant, moved on by `shift` points. It must not depend on those past the end."""
        if not shift:
            return expression
        renamed = dict(zip(self.element, self.element_at(shift), strict=True))
        return expression.xreplace(self.stencil.rotated(shift) | renamed)

    def solve_elements(self, stencils: Array, shifts: Sequence[int] = ()) -> Array:
        """The values of `elements_at`, on rows of (origin, edges)."""
        if self.frame is None or not self.element:
            return np.empty((len(stencils), 0))
        frame, shape = self.frame, (len(stencils), self.stencil.edge_count + 1, -1)

        def elements(points: Array) -> Array:
            rolled = (np.roll(points, -shift, axis=0) for shift in shifts or self.shifts)
            return np.concatenate([frame.element(each[: frame.width]) for each in rolled])

        try:
            return np.array(list(map(elements, np.cumsum(stencils.reshape(shape), axis=1))))
        except InputError as error:
            raise OutsideChart(str(error)) from None

    def substitution(self) -> Mapping[Symbol, Expr]:
        return self.stencil.moved_to(self.origin, self.edges)


def settled(expression: Expr) -> Expr:
    """The expression in the form that SymPy rebuilds it in.

    A copy that is sent to another process then compiles to the same arithmetic.
    """
    if not expression.args:
        return expression
    return expression.func(*map(settled, expression.args))


def settled_all(expressions: Sequence[Expr]) -> Vector:
    return tuple(settled(settled(expression)) for expression in expressions)


class OutsideChart(InputError):
    """A start lies where the moving frame, or else the Lagrangian, is not defined."""
