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
from ivs_core.calls import explaining_wrong_calls
from ivs_core.continuous.forces import read_dissipation, read_forces
from ivs_core.errors import InputError, listed, shown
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
from ivs_core.formulas.names import as_items
from ivs_core.formulas.printing import latex, latex_name
from ivs_core.formulas.scope import DECLARE_A_VALUE, Scope
from ivs_core.graph.parts import LONG
from ivs_core.graph.switches import tables_in
from ivs_core.graph.tables import Table

if TYPE_CHECKING:
    from ivs_core.detection.found import Symmetries

_MOST_TYPESET = 100  # dependent variables


@attrs.frozen(init=False, repr=False)
class Lagrangian:
    """A continuous Lagrangian: the formula that states a problem.

    In mechanics it is the kinetic energy less the potential energy. Each formula is text, a SymPy
    expression or a number. If `q` depends on `t`, its derivatives are written `q_t` and `q_tt`, or
    `q'` and `q''`. Powers are written with `^` or `**`, and every product needs its `*`. A SymPy
    symbol may stand wherever a name does.

    A Lagrangian cannot be changed once it is built. One that is degenerate, which means that its
    equations do not determine the motion, is accepted here and refused by `derive`.

    Args:
        expression: The formula L, in the variables, their derivatives and the parameters.
        independent: The name of the independent variable, such as `"t"`.
        dependent: The name of the dependent variable, or a list of such names. A SymPy
            `IndexedBase` with a `shape` stands for all its elements.
        parameters: The named constants with their values, such as `{"g": 9.81}`. A run may change
            the values.
        constraints: A formula that is held at zero, or an equation such as `"x^2 + y^2 = 1"`, or a
            list of these. A constraint holds no derivative.
        forces: The applied force Q on each dependent variable that has one, as a dict by variable.
            It is a formula in the coordinates and velocities, and the equation of motion is
            `d/dt ∂L/∂q_t − ∂L/∂q = Q`.
        dissipation: Rayleigh's function R of the coordinates and velocities, which adds `−∂R/∂q_t`
            to each force. So `"c*q_t^2/2"` gives the friction `−c*q_t`.
        functions: Functions of one argument that are known from data, as a dict by name. Each is a
            spline of `scipy.interpolate`, a pair `(xs, ys)`, an array of rows `(x, y)`, or a value
            of another Lagrangian's `functions`. Points are joined by a cubic spline. A formula
            calls such a function as `k(t)`, and its derivative as `k'(t)`.

    Attributes:
        expression: L as a SymPy expression. The parameters stay symbols.
        independent: The name of the independent variable.
        dependent: The names of the dependent variables.
        parameters: The value of each parameter, by name.
        constraints: The SymPy expressions that are held at zero.
        forces: The applied forces by variable, without those of the dissipation.
        dissipation: Rayleigh's function, which is 0 if none was given.
        functions: Those measured functions that the formulas call, by name. Each can be called on
            numbers.
        order: The order of the highest derivative in L.
        jets: The table of the symbols for the variables and their derivatives, for ivs's own use.

    Raises:
        InputError: If a formula cannot be read or holds a name that is not declared, a name is
            declared twice, a parameter is no finite number, or L is zero. Also if a constraint
            holds a derivative or no dependent variable, a force holds a derivative above the first,
            the dissipation holds no velocity, or the data of a function cannot be used.

    Examples:
        A pendulum, by its angle:

        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", "q", {"g": 9.81})
        >>> L.expression, L.order
        (g*cos(q) + q_t**2/2, 1)
        >>> L.euler_lagrange()
        (-g*sin(q) - q_tt,)

        The same pendulum in Cartesian coordinates, where a constraint holds its length:

        >>> rod = "x^2 + y^2 = 1"
        >>> L = ivs.Lagrangian("(x_t^2 + y_t^2)/2 - 9.81*y", "t", ["x", "y"], constraints=rod)
        >>> L.constraints
        (x**2 + y**2 - 1,)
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

    @explaining_wrong_calls('ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})')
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
        """The symbols for the variables and their derivatives, for ivs's own use."""
        jets: JetSpace = _first_copy(JetSpace(self.independent, self.dependent))
        return jets

    def euler_lagrange(self) -> tuple[Expr, ...]:
        """Return the equations of motion, as expressions that are zero on a solution.

        Each is E(L) + Q. For a Lagrangian of first order, E(L) is `∂L/∂q − d/dt ∂L/∂q_t`. Q holds
        the applied forces and the dissipation, but not the forces of the constraints.

        Returns:
            A SymPy expression for each dependent variable, unsimplified.

        Examples:
            >>> damped = ivs.Lagrangian("q_t^2/2 - q^2/2", "t", "q", dissipation="q_t^2/10")
            >>> damped.euler_lagrange()
            (-q - q_t/5 - q_tt,)
        """
        expressions = euler_expressions(self.expression, self.jets)
        return tuple(map(Expr.__add__, expressions, total_forces(self)))

    def symmetries(self) -> Symmetries:
        """Find the symmetries of the Lagrangian.

        The search covers the variational and divergence symmetries whose generators are polynomials
        of degree 2 at most in the coordinates. Each holds for all values of the parameters, and
        keeps the constraints. Forces play no part. With 50 dependent variables or more the search
        is narrower, and the result's `reach` says what it covered. If the search has to give up a
        part of its work, an `IVSWarning` says so.

        Returns:
            A basis of the symmetries: every other that the search covers is a combination of them.
            It is a `Symmetries`, which is a sequence of `Symmetry` that can also be indexed by
            name.

        Examples:
            >>> found = ivs.Lagrangian("q_t^2/2 + cos(q)", "t", "q").symmetries()
            >>> [symmetry.name for symmetry in found]
            ['energy']
        """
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
