"""A continuous Lagrangian, with its variables, parameters and constraints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
from sympy import Expr

from ivs_core.calculus.euler import euler_expressions
from ivs_core.errors import InputError
from ivs_core.formulas.formula import (
    read_formula,
    read_jets,
    read_parameters,
    require_no_collision,
    write_formula,
)
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import as_items
from ivs_core.formulas.printing import latex

if TYPE_CHECKING:
    from ivs_core.calculus.generators import Symmetry


@attrs.frozen(init=False, repr=False)
class Lagrangian:
    """L(x, u, u_x, …) from text or SymPy, where u_x and u_xx are derivatives of u by x.

    `parameters` maps names to values; they stay symbols in `expression`. Each of `constraints`
    is a formula in x and u that is held at zero, or an equation.
    """

    expression: Expr
    independent: str
    dependent: tuple[str, ...]
    parameters: Mapping[str, float] = attrs.field(hash=False)
    constraints: tuple[Expr, ...]
    order: int = attrs.field(init=False, eq=False)

    def __init__(
        self,
        expression: str | Expr,
        independent: str | Expr,
        dependent: str | Expr | Sequence[str | Expr],
        parameters: Mapping[Any, float] | None = None,
        constraints: str | Expr | Sequence[str | Expr] | None = (),
    ) -> None:
        jets = read_jets(independent, dependent)
        values = read_parameters(parameters)
        require_no_collision(jets, values)
        expr = read_formula(expression, values, jets=jets, what="the Lagrangian")
        if expr == 0:
            raise InputError("The Lagrangian is zero, so it has no equations of motion.")
        given = () if constraints is None else as_items(constraints, "the constraints")
        held = tuple(_read_constraint(c, n, jets, values) for n, c in enumerate(given, start=1))
        self.__attrs_init__(expr, jets.independent, jets.dependent, values, held)
        object.__setattr__(self, "order", jets.order_of(expr))

    @property
    def jets(self) -> JetSpace:
        return JetSpace(self.independent, self.dependent)

    def euler_lagrange(self) -> tuple[Expr, ...]:
        """E(L), one expression for each dependent variable, without the constraints' forces."""
        return euler_expressions(self.expression, self.jets)

    def symmetries(self) -> Sequence[Symmetry]:
        """The variational and divergence symmetries with polynomial generators up to degree 2."""
        from ivs_core.detection.search import find_symmetries

        return find_symmetries(self)

    def __repr__(self) -> str:
        parts = [
            repr(write_formula(self.expression, self.parameters)),
            f"independent={self.independent!r}",
            f"dependent={list(self.dependent)!r}",
        ]
        if self.parameters:
            parts.append(f"parameters={self.parameters!r}")
        if self.constraints:
            held = [write_formula(constraint, self.parameters) for constraint in self.constraints]
            parts.append(f"constraints={held!r}")
        return f"Lagrangian({', '.join(parts)})"

    def _repr_latex_(self) -> str:
        held = "".join(rf",\quad {latex(constraint)} = 0" for constraint in self.constraints)
        return rf"$\displaystyle L = {latex(self.expression)}{held}$"


def _read_constraint(
    formula: object, number: int, jets: JetSpace, parameters: Mapping[str, float]
) -> Expr:
    expr = read_formula(formula, parameters, jets=jets, what=f"constraint {number}", equation=True)
    if jets.order_of(expr):
        raise InputError(
            f"Constraint {number} holds a derivative. Only holonomic constraints can be kept: "
            f"write it in {', '.join(jets.names)} alone."
        )
    if expr.free_symbols.isdisjoint(jets.derivatives(0)):
        raise InputError(f"Constraint {number} holds no dependent variable. Remove it.")
    return expr
