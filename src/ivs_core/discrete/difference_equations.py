"""All that defines a scheme that is given as equations, in SymPy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
from sympy import Expr, Symbol

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.stencil import Stencil, Vector, stencil_of
from ivs_core.errors import InputError

STEP = Symbol("h")


@attrs.frozen(eq=False)
class DifferenceEquations:
    """`equations` and `spacing` are in the stencil's origin and edges. The last edge is unknown.

    Its runs report the quantities of `conserved_from`.
    """

    stencil: Stencil
    equations: Vector
    spacing: Expr | None
    parameters: Mapping[str, float]
    conserved_from: Discretization | None

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        equations: Vector,
        spacing: Expr | None,
        parameters: Mapping[str, float],
        conserved_from: Discretization | None,
    ) -> DifferenceEquations:
        """From formulas in the points."""
        stencil, first = stencil_of(equations, names)
        if stencil.edge_count < 2:
            raise InputError(
                f"The equations must span at least three points, such as {names[-1]}[-1], "
                f"{names[-1]}[0] and {names[-1]}[1], but they span two. For a recurrence on two "
                "points, give the difference of two consecutive ones."
            )
        if spacing is not None:
            edge, start = stencil_of([spacing], names)
            if edge.edge_count != 1:
                raise InputError(
                    "The spacing must be a formula in two neighbouring points, such as "
                    f"{names[0]}[1] - {names[0]}[0], but it spans {edge.edge_count + 1}."
                )
            spacing = edge.in_edges(spacing, start)
        in_edges = tuple(stencil.in_edges(equation, first) for equation in equations)
        return cls(stencil, in_edges, spacing, parameters, conserved_from)
