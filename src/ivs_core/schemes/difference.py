"""Schemes that are given as difference equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.discrete.framing import settled_all
from ivs_core.discrete.stencil import stencil_of
from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula, read_jets, read_parameters, require_no_collision
from ivs_core.formulas.names import as_items
from ivs_core.graph.function import Array
from ivs_core.integrators.difference import STEP, DifferenceDynamics
from ivs_core.integrators.integrator import Start
from ivs_core.runs.solution import Solution
from ivs_core.schemes.stepped import SteppedScheme
from ivs_core.schemes.variational import VariationalScheme


class DifferenceScheme(SteppedScheme):
    """Equations in x[0], u[0], …, x[n], u[n], one for each coordinate, solved for the last point.

    `spacing` is a formula in points 0 and 1. Its value on the last starting edge is `h` in the
    equations. Solutions report the quantities of `conserved_from`, a derived scheme.
    """

    def __init__(
        self,
        equations: Sequence[str | Expr],
        independent: str,
        dependent: str | Sequence[str],
        parameters: Mapping[Any, float] | None = None,
        *,
        spacing: str | Expr | None = None,
        conserved_from: VariationalScheme | None = None,
    ) -> None:
        jets, values = read_jets(independent, dependent), read_parameters(parameters)
        names = [*values, *[STEP.name] * (spacing is not None)]
        require_no_collision(jets, names)
        read = settled_all(
            [
                read_formula(
                    each,
                    names,
                    stencil=jets.names,
                    what="an equation",
                    piecewise=True,
                    equation=True,
                )
                for each in as_items(equations, "the equations")
            ]
        )
        if len(read) != len(jets.names):
            raise InputError(
                f"Give {len(jets.names)} equations, one for each coordinate, not {len(read)}."
            )
        stencil, first = stencil_of(read, jets.names)
        if stencil.edge_count < 2:
            raise InputError("The equations must span at least three points.")
        if conserved_from is not None and (
            not isinstance(conserved_from, VariationalScheme)
            or len(conserved_from.coordinates) != len(jets.names)
        ):
            raise InputError("`conserved_from` must be a derived scheme with as many coordinates.")
        on_edge = None
        if spacing is not None:
            spacing = read_formula(spacing, values, stencil=jets.names, what="the spacing")
            edge, start = stencil_of([spacing], jets.names)
            if edge.edge_count != 1:
                raise InputError("The spacing must be a formula in two neighbouring points.")
            on_edge = edge.in_edges(spacing, start)
        super().__init__(read, jets.independent, jets.dependent, values, spacing, conserved_from)
        self.equations, self._spacing, self._lender = read, spacing, conserved_from
        self._stepping = DifferenceDynamics(
            stencil,
            [stencil.in_edges(equation, first) for equation in read],
            on_edge,
            values,
            None if conserved_from is None else conserved_from._dynamics,
        )

    @classmethod
    def _rebuilt(cls, *arguments: Any) -> DifferenceScheme:
        return cls(*arguments[:4], spacing=arguments[4], conserved_from=arguments[5])

    @property
    def _dynamics(self) -> DifferenceDynamics:
        return self._stepping

    def _definition(self) -> Mapping[str, Any]:
        from ivs_core.storage.definition.writer import difference_definition

        return difference_definition(self)

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._stepping.parameters)

    @property
    def conserved(self) -> Mapping[str, Expr]:
        """The formulas of the quantities that solutions report, which need not be constant."""
        return {} if self._lender is None else self._lender.conserved

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """The quantities of `conserved_from` at any consecutive points."""
        return {} if self._lender is None else self._lender.conserved_on(points)

    def _from_points(self, points: Array, parameters: Array) -> Start:
        return self._stepping.start(points, np.diff(points, axis=0), parameters)

    def __repr__(self) -> str:
        return f"<DifferenceScheme in ({', '.join(self.coordinates)})>"
