"""Schemes that are given as difference equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.discrete.difference_equations import STEP, DifferenceEquations
from ivs_core.discrete.framing import settled_all
from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula, read_jets, read_parameters, require_no_collision
from ivs_core.formulas.names import as_items, shown
from ivs_core.graph.function import Array
from ivs_core.integrators.difference import DifferenceIntegrator
from ivs_core.runs.solution import Solution
from ivs_core.schemes.stepped import SteppedScheme, integrator_of
from ivs_core.schemes.variational import VariationalScheme, discretization_of
from ivs_core.storage.definition.writer import difference_definition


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
                f"Give {len(jets.names)} equations, one for each coordinate, not {len(read)}. The "
                f'independent variable needs one too, such as "{jets.names[0]}[2] - '
                f'{jets.names[0]}[1] = 0.1".'
            )
        if conserved_from is not None and (
            not isinstance(conserved_from, VariationalScheme)
            or len(conserved_from.coordinates) != len(jets.names)
        ):
            raise InputError(
                "`conserved_from` must be a derived scheme with as many coordinates, "
                f"{len(jets.names)}, not {shown(conserved_from)}. Make one with ivs.derive."
            )
        if spacing is not None:
            spacing = read_formula(spacing, values, stencil=jets.names, what="the spacing")
        self.equations, self._conserved_from = read, conserved_from
        derived, source = None, None
        if conserved_from is not None:
            derived, source = discretization_of(conserved_from), integrator_of(conserved_from)
        given = DifferenceEquations.of(jets.names, read, spacing, values, derived)
        super().__init__(
            DifferenceIntegrator(
                given, partial(difference_definition, given, read, spacing, source)
            )
        )

    @property
    def conserved(self) -> Mapping[str, Expr]:
        """The formulas of the quantities that solutions report, which need not be constant."""
        return {} if self._conserved_from is None else self._conserved_from.conserved

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """The quantities of `conserved_from` at any consecutive points."""
        return {} if self._conserved_from is None else self._conserved_from.conserved_on(points)

    def __repr__(self) -> str:
        return f"<DifferenceScheme in ({', '.join(self.coordinates)})>"
