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
from ivs_core.errors import InputError
from ivs_core.formulas.formula import (
    read_formula,
    read_jets,
    read_parameters,
    require_no_collision,
)
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import shown
from ivs_core.formulas.printing import latex
from ivs_core.formulas.scope import DECLARE_A_VALUE
from ivs_core.graph.numeric import numeric


class DiscreteLagrangian(ABC):
    """A function of the points x[0], u[0], x[1], … of a stencil."""

    @property
    @abstractmethod
    def expression(self) -> Expr:
        """The formula, in which `Symbol("u[1]")` is u at point 1."""

    @property
    @abstractmethod
    def coordinates(self) -> tuple[str, ...]:
        """The independent variable's name, then the dependent ones'."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The parameters' names and values."""

    @property
    def width(self) -> int:
        """The number of points in the stencil."""
        return stencil_of([self.expression], self.coordinates)[0].edge_count + 1

    def __call__(self, points: ArrayLike) -> float:
        """The value on a stencil, given as one row for each point."""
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
    """A discrete Lagrangian of one's own, as text or SymPy in `x[0]`, `u[1]`, …."""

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
        return self._expression

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self._coordinates

    @property
    def parameters(self) -> Mapping[str, float]:
        return self._parameters

    def __repr__(self) -> str:
        return f"StencilLagrangian({self.expression})"
