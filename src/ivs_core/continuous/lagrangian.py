"""A continuous Lagrangian, with its variables, parameters and constraints."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
from sympy import Add, Expr, S

from ivs_core.algebra.derivation import partials
from ivs_core.algebra.sums import long_sum, scaled, terms_of
from ivs_core.calculus.euler import euler_expressions
from ivs_core.continuous.forces import read_dissipation, read_forces
from ivs_core.errors import InputError, listed
from ivs_core.first_use import collector_paused
from ivs_core.formulas.formula import (
    read_in,
    read_jets,
    read_parameters,
    require_no_collision,
    write_formula,
)
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.measured import read_functions
from ivs_core.formulas.names import as_items, shown
from ivs_core.formulas.printing import latex, latex_name
from ivs_core.formulas.scope import DECLARE_A_VALUE, Scope
from ivs_core.graph.parts import LONG
from ivs_core.graph.switches import tables_in
from ivs_core.graph.tables import Table

if TYPE_CHECKING:
    from ivs_core.calculus.generators import Symmetry

_MOST_TYPESET = 100  # dependent variables


@attrs.frozen(init=False, repr=False)
class Lagrangian:
    """L(x, u, u_x, …) from text or SymPy, where u_x and u_xx are derivatives of u by x.

    `parameters` maps names to values; they stay symbols in `expression`. Each of `constraints`
    is a formula in x and u that is held at zero, or an equation. `forces` maps dependent variables
    to the Q of d/dx ∂L/∂u_x − ∂L/∂u = Q. Rayleigh's `dissipation` R adds −∂R/∂u_x to each Q.
    `functions` maps names to splines or tables of points, which formulas may call: k(x), k'(x).
    """

    expression: Expr
    independent: str
    dependent: tuple[str, ...] = attrs.field(hash=False)
    parameters: Mapping[str, float] = attrs.field(hash=False)
    constraints: tuple[Expr, ...] = attrs.field(hash=False)
    forces: Mapping[str, Expr] = attrs.field(hash=False)
    dissipation: Expr
    functions: Mapping[str, Table] = attrs.field(hash=False)  # those that the formulas call
    order: int = attrs.field(init=False, eq=False)

    @collector_paused()
    def __init__(
        self,
        expression: str | Expr,
        independent: str | Expr,
        dependent: str | Expr | Sequence[str | Expr],
        parameters: Mapping[Any, float] | None = None,
        constraints: str | Expr | Sequence[str | Expr] | None = (),
        *,
        forces: Mapping[Any, str | Expr | float] | None = None,
        dissipation: str | Expr | None = None,
        functions: Mapping[Any, Any] | None = None,
    ) -> None:
        jets = read_jets(independent, dependent)
        values = read_parameters(parameters)
        tables = read_functions(functions)
        require_no_collision(jets, [*values, *tables])

        scope = Scope(values, jets, (), tables, DECLARE_A_VALUE)

        def read(formula: object, what: str, equation: bool = False) -> Expr:
            return read_in(scope, formula, what, piecewise=True, equation=equation)

        expr = _first_copy(read(expression, "the Lagrangian"))
        if expr == 0:
            raise InputError(
                "The Lagrangian is zero, so it has no equations of motion. Check whether its terms "
                "cancel."
            )
        given = () if constraints is None else as_items(constraints, "the constraints")
        held = tuple(
            _holonomic(read(constraint, f"constraint {n}", equation=True), n, jets)
            for n, constraint in enumerate(given, start=1)
        )
        pushes, losses = read_forces(forces, jets, read), read_dissipation(dissipation, jets, read)
        called = tables_in([expr, *held, *pushes.values(), losses])
        if called.keys() - tables.keys():
            require_no_collision(jets, [*values, *called])
        self.__attrs_init__(
            expr, jets.independent, jets.dependent, values, held, pushes, losses, called
        )
        object.__setattr__(self, "order", jets.order_of(expr))

    @functools.cached_property
    def jets(self) -> JetSpace:
        jets: JetSpace = _first_copy(JetSpace(self.independent, self.dependent))
        return jets

    def euler_lagrange(self) -> tuple[Expr, ...]:
        """E(L) + Q, an expression for each dependent variable, without the constraints' forces."""
        expressions = euler_expressions(self.expression, self.jets)
        return tuple(map(Expr.__add__, expressions, total_forces(self)))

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
        if self.forces:
            pushes = {name: write_formula(q, self.parameters) for name, q in self.forces.items()}
            parts.append(f"forces={pushes!r}")
        if self.dissipation != 0:
            parts.append(f"dissipation={write_formula(self.dissipation, self.parameters)!r}")
        if self.functions:
            parts.append(f"functions={self.functions!r}")
        return f"Lagrangian({', '.join(parts)})"

    def _repr_latex_(self) -> str:
        if len(self.dependent) > _MOST_TYPESET:
            return rf"$L$ in {len(self.dependent)} variables"
        held = "".join(rf",\quad {latex(constraint)} = 0" for constraint in self.constraints)
        for name, force in self.forces.items():
            held += rf",\quad Q_{{{latex_name(name)}}} = {latex(force)}"
        if self.dissipation != 0:
            held += rf",\quad R = {latex(self.dissipation)}"
        return rf"$\displaystyle L = {latex(self.expression)}{held}$"


def require_lagrangian(given: object) -> None:
    if not isinstance(given, Lagrangian):
        raise InputError(
            f"The first argument must be an ivs.Lagrangian, not {shown(given)}. Build one from "
            "its formula, as in ivs.Lagrangian('q_t^2/2', 't', 'q')."
        )


@functools.lru_cache(maxsize=64)
def total_forces(lagrangian: Lagrangian) -> tuple[Expr, ...]:
    """The Q of each dependent variable, with the part that the dissipation gives."""
    drags = partials(_negative(lagrangian.dissipation), lagrangian.jets.derivatives(1))
    return tuple(
        long_sum([lagrangian.forces.get(name, S.Zero), drag])
        for name, drag in zip(lagrangian.dependent, drags, strict=True)
    )


@functools.lru_cache(maxsize=64)
def kinetic_part(lagrangian: Lagrangian) -> Expr:
    """The terms with a highest derivative, which give the momenta; or all of a short formula."""
    expression, highest = lagrangian.expression, lagrangian.jets.derivatives(lagrangian.order)
    if len(highest) <= LONG:
        return expression
    names, known = {symbol.name for symbol in highest}, dict[int, bool]()

    def moves(part: Expr) -> bool:
        if (found := known.get(id(part))) is None:
            found = part.name in names if part.is_Symbol else any(map(moves, part.args))
            known[id(part)] = found
        return found

    terms = list(terms_of(expression))
    return Add._from_args(list(filter(moves, terms)))


def _negative(formula: Expr) -> Expr:
    return scaled(S.NegativeOne, formula) if formula.is_Add else -formula


def is_forced(lagrangian: Lagrangian) -> bool:
    return bool(lagrangian.forces) or lagrangian.dissipation != 0


def formulas_of(lagrangian: Lagrangian) -> tuple[Expr, ...]:
    """All that a step evaluates."""
    forces = total_forces(lagrangian) if is_forced(lagrangian) else ()
    return (lagrangian.expression, *lagrangian.constraints, *forces)


@functools.lru_cache(maxsize=32, typed=True)
def _first_copy(value: Any) -> Any:
    """Caches compare their keys, and two copies of a long formula or list take long to compare."""
    return value


def _holonomic(expr: Expr, number: int, jets: JetSpace) -> Expr:
    if jets.order_of(expr):
        raise InputError(
            f"Constraint {number} holds a derivative, and only constraints on the coordinates "
            f"(holonomic ones) can be kept. Write it in {listed(jets.names)} alone."
        )
    if not jets.has_dependent(expr):
        raise InputError(f"Constraint {number} holds no dependent variable. Remove it.")
    return expr
