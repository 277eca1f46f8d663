"""Discrete Lagrangians as users see them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr, Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.points import read_points, stencil_rows
from ivs_core.discrete.stencil import stencil_of
from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import (
    read_formula,
    read_jets,
    read_parameters,
    require_no_collision,
)
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.printing import latex
from ivs_core.formulas.scope import DECLARE_A_VALUE
from ivs_core.graph.numeric import numeric


class DiscreteLagrangian(ABC):
    """The base class of discrete Lagrangians.

    A discrete Lagrangian approximates the action over one step. It is a formula in a stencil, which
    is a few neighbouring points: `x[0]`, `u[0]`, `x[1]`, `u[1]` and so on. A scheme's `lagrangian`
    is one, and `derive` makes a scheme from one. Call it on the points of a stencil to get its
    value.

    `StencilLagrangian` builds one from a formula. To write your own class, give it `expression`,
    `coordinates` and `parameters`, as properties or as class attributes.

    Examples:
        A body that falls, by the trapezoidal rule. The scheme gives `q = −g*t^2/2` exactly.

        >>> import sympy
        >>> t0, q0, t1, q1, g = sympy.symbols("t[0] q[0] t[1] q[1] g")
        >>> class Falling(ivs.DiscreteLagrangian):
        ...     coordinates = ("t", "q")
        ...     parameters = {"g": 10.0}
        ...     expression = (q1 - q0) ** 2 / (2 * (t1 - t0)) - g * (q0 + q1) / 2 * (t1 - t0)
        >>> scheme = ivs.derive(Falling(), mesh="uniform")
        >>> solution = scheme.solve(points=[[0, 0], [1, -5]], steps=2)
        >>> solution["q"].round(9).tolist()
        [0.0, -5.0, -20.0, -45.0]
    """

    @property
    @abstractmethod
    def expression(self) -> Expr:
        """The formula in SymPy, in which `Symbol("u[1]")` is u at point 1."""

    @property
    @abstractmethod
    def coordinates(self) -> tuple[str, ...]:
        """The names of the coordinates, the independent variable first."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter, by name."""

    @property
    def width(self) -> int:
        """The number of points in the stencil."""
        return stencil_of([self.expression], self.coordinates)[0].edge_count + 1

    def __call__(self, points: ArrayLike) -> float:
        """Return the value on one stencil, at the values of `parameters`.

        Args:
            points: `width` points, each a row with a value for each coordinate.

        Returns:
            The value of the discrete Lagrangian.

        Raises:
            InputError: If the points have the wrong shape or are not finite, two neighbours
                coincide, or the formula has no finite value there.
        """
        stencil, first = stencil_of([self.expression], self.coordinates)
        (row,) = stencil_rows(read_points(points, self.coordinates, self.width), self.width)
        symbols = [*stencil.symbols, *map(Symbol, self.parameters)]
        function = numeric([stencil.in_edges(self.expression, first)], symbols)
        (value,) = function([*row, *self.parameters.values()])
        if not np.isfinite(value):
            raise InputError(
                f"The points {shown(np.asarray(points).tolist())} lie outside the discrete "
                f"Lagrangian's domain: its value there is {value}. Keep away from where a "
                "denominator vanishes or a root is not real."
            )
        return float(value)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle L_k = {latex(self.expression)}$"


def jets_of(lagrangian: Lagrangian | DiscreteLagrangian) -> JetSpace:
    if isinstance(lagrangian, Lagrangian):
        return lagrangian.jets
    return JetSpace(lagrangian.coordinates[0], lagrangian.coordinates[1:])


@attrs.frozen(init=False, repr=False)
class StencilLagrangian(DiscreteLagrangian):
    """A discrete Lagrangian from a formula of your own.

    The formula approximates the action over one step, so it includes the factor for the step's
    size. It is written in a stencil, which is a few neighbouring points: `u[0]` is u at the first,
    `u[1]` at the next, and so on. Give it to `derive` to get its scheme, or call it on the points
    of a stencil to get its value.

    Args:
        expression: The formula, as text or SymPy. It must be smooth, and span 2 to 12 points. The
            indices are whole numbers, and need not start at 0.
        independent: The name of the independent variable.
        dependent: The name of the dependent variable, or a list of such names.
        parameters: The named constants with their values, such as `{"k": 1.0}`.

    Raises:
        InputError: If the formula cannot be read, holds a name that is not declared or a coordinate
            with no index, or spans too few or too many points. Also if a name is declared twice, or
            a parameter is no finite number.

    Examples:
        >>> L = ivs.StencilLagrangian("(q[1] - q[0])^2/(2*(t[1] - t[0]))", "t", "q")
        >>> L.width, L.coordinates
        (2, ('t', 'q'))
        >>> L([[0, 0], [0.5, 2]])
        4.0
    """

    _expression: Expr
    _coordinates: tuple[str, ...]
    _parameters: Mapping[str, float] = attrs.field(hash=False)

    def __init__(
        self,
        expression: str | Expr,
        independent: str,
        dependent: str | Sequence[str],
        parameters: Mapping[Any, float] | None = None,
    ) -> None:
        jets, values = read_jets(independent, dependent), read_parameters(parameters)
        require_no_collision(jets, values)
        formula = read_formula(
            expression,
            values,
            stencil=jets.names,
            what="the discrete Lagrangian",
            if_undeclared=DECLARE_A_VALUE,
        )
        stencil_of([formula], jets.names)
        self.__attrs_init__(formula, jets.names, values)

    @property
    def expression(self) -> Expr:
        """The formula in SymPy, in which `Symbol("u[1]")` is u at point 1."""
        return self._expression

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The names of the coordinates, the independent variable first."""
        return self._coordinates

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter, by name."""
        return self._parameters

    def __repr__(self) -> str:
        return f"StencilLagrangian({self.expression})"
