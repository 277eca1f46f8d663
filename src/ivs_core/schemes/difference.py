"""Schemes that are given as difference equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.discrete.difference_equations import STEP, DifferenceEquations
from ivs_core.discrete.framing import settled_all
from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import read_formula, read_jets, read_parameters, require_no_collision
from ivs_core.formulas.names import as_items
from ivs_core.graph.function import Array
from ivs_core.integrators.difference import DifferenceIntegrator
from ivs_core.runs.solution import Solution
from ivs_core.schemes.stepped import SteppedScheme, integrator_of
from ivs_core.schemes.variational import VariationalScheme, discretization_of
from ivs_core.storage.definition.writer import difference_definition


class DifferenceScheme(SteppedScheme):
    """A scheme that is given by its difference equations.

    Use it to compare a standard method with a derived scheme. In the equations, `u[0]`, `u[1]`, …
    are the values of `u` at consecutive points, and each step solves them for the last point. A run
    starts from `points`, one fewer than the equations span. It cannot start from `initial`, so this
    scheme refuses `solve_batch`.

    Args:
        equations: One equation for each coordinate, the independent variable included. Each is a
            text such as `"t[2] - t[1] = h"`, or a formula that must vanish. Together they span
            three points at least.
        independent: The name of the independent variable.
        dependent: The names of the dependent variables.
        parameters: A dict of the default value of each named constant in the equations.
        spacing: A formula in points 0 and 1, such as `"t[1] - t[0]"`. Its value on the last edge of
            the starting points is `h` in the equations. Without it, they have no `h`.
        conserved_from: A derived scheme with as many coordinates, whose discrete quantities the
            runs report in `sol.conserved`. They need not be constant under these equations.

    Attributes:
        equations: The equations, as SymPy expressions that vanish on solutions.

    Raises:
        InputError: If a formula cannot be read, if the equations are not one for each coordinate or
            span too few points, or if `conserved_from` is not a scheme whose quantities follow from
            points.

    Examples:
        This is the Störmer–Verlet method for a pendulum.

        >>> verlet = ivs.DifferenceScheme(
        ...     ["t[2] - t[1] = h", "q[2] - 2*q[1] + q[0] = -h^2*g*sin(q[1])"],
        ...     "t",
        ...     ["q"],
        ...     {"g": 9.81},
        ...     spacing="t[1] - t[0]",
        ... )
        >>> sol = verlet.solve(points=[[0, 1], [0.1, 0.96]], steps=2)
        >>> print(sol.points.round(4))
        [[0.     1.    ]
         [0.1    0.96  ]
         [0.2    0.8396]
         [0.3    0.6462]]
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
        """The formulas of the quantities of `conserved_from` by name, or else an empty dict.

        The runs report them, and they need not be constant.
        """
        return {} if self._conserved_from is None else self._conserved_from.conserved

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """Compute the quantities of `conserved_from` from any consecutive points.

        Args:
            points: A `Solution` that has kept every step, or an array with a row for each point and
                a column for each coordinate.

        Returns:
            A dict with an array for each quantity's name, which has a value for each point. It is
                empty if the scheme has no `conserved_from`.

        Raises:
            InputError: If the points are too few or have the wrong shape, or if the run was thinned
                by `every` or `at`.
        """
        return {} if self._conserved_from is None else self._conserved_from.conserved_on(points)

    def __repr__(self) -> str:
        return f"<DifferenceScheme in ({', '.join(self.coordinates)})>"
