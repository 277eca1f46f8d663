"""The definitions of the continuous theory, as functions of text or SymPy.

`independent` and `dependent` name the variables, and `parameters` names any other symbols.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import TypeAlias

from sympy import Expr

from ivs_core.calculus.divergence import antiderivative, is_total_derivative
from ivs_core.calculus.euler import euler_expressions
from ivs_core.calculus.generators import characteristic_of, prolong, prolong_action, read_components
from ivs_core.continuous.lagrangian import Lagrangian, require_lagrangian
from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import read_formula, read_jets, require_no_collision
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.limits import MAX_ORDER
from ivs_core.formulas.names import as_items, read_name

Formula: TypeAlias = str | Expr
Names: TypeAlias = Formula | Iterable[Formula]


def total_derivative(
    formula: Formula,
    *,
    independent: Formula,
    dependent: Names,
    parameters: Names = (),
    times: int = 1,
) -> Expr:
    """Differentiate a formula along a curve, by the chain rule.

    The total derivative is `D_x = ∂/∂x + u_x ∂/∂u + u_xx ∂/∂u_x + …`, with such terms for each
    dependent variable u. If a transformation sends x to X, it sends `dx` to `D_x(X) dx`.

    Args:
        formula: Text or SymPy in the variables and their derivatives, such as `u_x`. It must be
            smooth.
        independent: The name of the independent variable.
        dependent: The name of the dependent variable, or a list of such names.
        parameters: The names of any other symbols. Of a dict, only the keys are used.
        times: How often to differentiate, from 0 to 20.

    Returns:
        The derivative as a SymPy expression, unsimplified.

    Raises:
        InputError: If the formula cannot be read or holds a name that is not declared, or `times`
            is no whole number from 0 to 20.

    Examples:
        >>> ivs.total_derivative("x*u^2", independent="x", dependent="u")
        u**2 + 2*u*u_x*x
        >>> ivs.total_derivative("k*u", independent="x", dependent="u", parameters=["k"], times=2)
        k*u_xx
    """
    jets, names = _declare(independent, dependent, parameters)
    return jets.total_derivative(_read(formula, names, jets), _order(times, "times"))


def euler_operator(
    formula: Formula, *, independent: Formula, dependent: Names, parameters: Names = ()
) -> tuple[Expr, ...]:
    """Return the Euler–Lagrange expressions of a formula.

    For a dependent variable u, the expression is `E(f) = ∂f/∂u − D_x ∂f/∂u_x + D_x² ∂f/∂u_xx − …`,
    where `D_x` is the total derivative. A curve makes the integral of f stationary if each
    expression is zero along it. They are zero for all curves if f is itself a total derivative.

    Args:
        formula: Text or SymPy in the variables and their derivatives, such as `u_x`. It must be
            smooth.
        independent: The name of the independent variable.
        dependent: The name of the dependent variable, or a list of such names.
        parameters: The names of any other symbols. Of a dict, only the keys are used.

    Returns:
        A SymPy expression for each dependent variable, unsimplified.

    Raises:
        InputError: If the formula cannot be read or holds a name that is not declared.

    Examples:
        >>> ivs.euler_operator("u_x^2/2 + cos(u)", independent="x", dependent="u")
        (-u_xx - sin(u),)
        >>> ivs.euler_operator("u*u_x", independent="x", dependent="u")
        (0,)
    """
    jets, names = _declare(independent, dependent, parameters)
    return euler_expressions(_read(formula, names, jets), jets)


def characteristic(
    generator: Sequence[Formula], *, independent: Formula, dependent: Names, parameters: Names = ()
) -> tuple[Expr, ...]:
    """Return the rate at which a generator changes a curve u(x) at a fixed x.

    A generator `[ξ, φ1, φ2, …]` is the velocity with which a family of transformations starts to
    move each point. Its characteristic is `Q = φ − ξ·u_x` for each dependent variable u.

    Args:
        generator: A formula in the coordinates for each coordinate, the independent variable first.
        independent: The name of the independent variable.
        dependent: The name of the dependent variable, or a list of such names.
        parameters: The names of any other symbols. Of a dict, only the keys are used.

    Returns:
        A SymPy expression for each dependent variable.

    Raises:
        InputError: If the generator cannot be read, has the wrong length or holds a derivative.

    Examples:
        A rotation of the plane:

        >>> ivs.characteristic(["-u", "x"], independent="x", dependent="u")
        (u*u_x + x,)
    """
    jets, names = _declare(independent, dependent, parameters)
    return characteristic_of(read_components(generator, jets, names), jets)


def prolonged_generator(
    generator: Sequence[Formula],
    order: int,
    *,
    independent: Formula,
    dependent: Names,
    parameters: Names = (),
) -> dict[str, Expr]:
    """Extend a generator from the points of a curve to its derivatives.

    A generator `v = [ξ, φ1, φ2, …]` is the velocity with which a family of transformations starts
    to move each point. As the points of a curve move, its slope and its higher derivatives change
    too. The prolongation `pr v` holds the rates of all of them.

    Args:
        generator: A formula in the coordinates for each coordinate, the independent variable first.
        order: The order of the highest derivative to include, from 0 to 20.
        independent: The name of the independent variable.
        dependent: The name of the dependent variable, or a list of such names.
        parameters: The names of any other symbols. Of a dict, only the keys are used.

    Returns:
        The rates as SymPy expressions, unsimplified, by the names `x`, `u`, `u_x` and so on.

    Raises:
        InputError: If the generator cannot be read, has the wrong length or holds a derivative, or
            `order` is no whole number from 0 to 20.

    Examples:
        A rotation of the plane:

        >>> ivs.prolonged_generator(["-u", "x"], 2, independent="x", dependent="u")
        {'x': -u, 'u': x, 'u_x': u_x**2 + 1, 'u_xx': 3*u_x*u_xx}
    """
    jets, names = _declare(independent, dependent, parameters)
    field = prolong(read_components(generator, jets, names), jets, _order(order, "order"))
    return {symbol.name: component for symbol, component in field.items()}


def prolonged_action(
    action: Sequence[Formula],
    order: int,
    *,
    independent: Formula,
    dependent: Names,
    parameters: Names = (),
) -> dict[str, Expr]:
    """Extend a transformation from the points of a curve to its derivatives.

    A group action `[X, U1, U2, …]` sends a curve u(x) to a curve U(X). Its prolongation gives the
    derivatives of the new curve in terms of the old one: `U_X = D_x(U)/D_x(X)` and so on, where
    `D_x` is the total derivative.

    Args:
        action: The new value of each coordinate, the independent variable first, as formulas in the
            coordinates and the group's parameters.
        order: The order of the highest derivative to include, from 0 to 20.
        independent: The name of the independent variable.
        dependent: The name of the dependent variable, or a list of such names.
        parameters: The names of any other symbols. Of a dict, only the keys are used.

    Returns:
        The new values X, U, `U_X`, … as SymPy expressions, unsimplified, by the names `x`, `u`,
        `u_x` and so on.

    Raises:
        InputError: If the action cannot be read, has the wrong length or holds a derivative, X is
            constant, or `order` is no whole number from 0 to 20.

    Examples:
        >>> action = ["a*x", "u + x"]
        >>> ivs.prolonged_action(action, 2, independent="x", dependent="u", parameters="a")
        {'x': a*x, 'u': u + x, 'u_x': (u_x + 1)/a, 'u_xx': u_xx/a**2}
    """
    jets, names = _declare(independent, dependent, parameters)
    images = prolong_action(
        read_components(action, jets, names, "the action"), jets, _order(order, "order")
    )
    return {symbol.name: image for symbol, image in images.items()}


def transformed_lagrangian(
    lagrangian: Lagrangian, action: Sequence[Formula], parameters: Names = ()
) -> Expr:
    """Return what a transformation makes of a Lagrangian.

    A group action `[X, U1, U2, …]` turns `L dx` into `L(X, U, U_X, …)·D_x(X) dx`, where `D_x` is
    the total derivative. The action is a variational symmetry if the factor of `dx` equals L, and a
    divergence symmetry if the two differ by a total derivative.

    Args:
        lagrangian: The `Lagrangian`.
        action: The new value of each coordinate, the independent variable first, as formulas in the
            coordinates and the group's parameters.
        parameters: The names of the group's parameters. They must differ from the Lagrangian's own,
            which the action may also hold.

    Returns:
        `L(X, U, U_X, …)·D_x(X)` as a SymPy expression, unsimplified.

    Raises:
        InputError: If `lagrangian` is no `Lagrangian`, a name is declared twice, X is constant, or
            the action cannot be read, has the wrong length or holds a derivative.

    Examples:
        A free particle, seen by an observer who moves:

        >>> free = ivs.Lagrangian("q_t^2/2", "t", "q")
        >>> ivs.transformed_lagrangian(free, ["t", "q + v*t"], ["v"])
        (q_t + v)**2/2
    """
    require_lagrangian(lagrangian)
    jets = lagrangian.jets
    names = (*lagrangian.parameters, *_names(parameters))
    require_no_collision(jets, names)
    images = prolong_action(
        read_components(action, jets, names, "the action"), jets, lagrangian.order
    )
    return lagrangian.expression.xreplace(images) * jets.total_derivative(images[jets.x])


def zeta_shift(lagrangian: Lagrangian, action: Sequence[Formula], parameters: Names = ()) -> Expr:
    """Return what a divergence symmetry must add to the extra coordinate ζ.

    An element of the group changes L by the total derivative of some function P. If it also
    subtracts P from ζ, it leaves the modified Lagrangian `L + ζ_x` unchanged.

    Args:
        lagrangian: The `Lagrangian`.
        action: The new value of each coordinate, the independent variable first, as formulas in the
            coordinates and the group's parameters.
        parameters: The names of the group's parameters. They must differ from the Lagrangian's own,
            which the action may also hold. They must be independent of one another: solve a
            relation such as `a*d - b*c = 1` for one of them.

    Returns:
        −P as a SymPy expression, up to a constant. It is 0 for a variational symmetry.

    Raises:
        InputError: If the action is no symmetry of the Lagrangian, no closed form is found for P,
            or `transformed_lagrangian` refuses the arguments.

    Examples:
        >>> free = ivs.Lagrangian("q_t^2/2", "t", "q")
        >>> ivs.zeta_shift(free, ["t", "q + v*t"], ["v"])
        -q*v - t*v**2/2
    """
    require_lagrangian(lagrangian)
    loss = lagrangian.expression - transformed_lagrangian(lagrangian, action, parameters)
    if not is_total_derivative(loss, lagrangian.jets):
        raise InputError(
            "The action is no symmetry of the Lagrangian: it changes it by more than a total "
            "derivative. If the group's parameters obey a relation, eliminate one of them."
        )
    shift = antiderivative(loss, lagrangian.jets)
    if shift is None:
        raise InputError(
            "The action changes the Lagrangian by a total derivative, but no closed form was found "
            "for its integral. Try one parameter of the group at a time, or integrate "
            "ivs.transformed_lagrangian(...) - L.expression by hand."
        )
    return shift


def modified_lagrangian(lagrangian: Lagrangian, zeta: str = "zeta") -> Lagrangian:
    """Return the Lagrangian `L + ζ_x`, whose extra coordinate ζ absorbs boundary terms.

    If `(ξ, φ1, φ2, …)` is a divergence symmetry of L with the boundary term B, then
    `(ξ, φ1, φ2, …, −B)` is a variational symmetry of `L + ζ_x`. The result is for work by hand.
    Give `derive` the Lagrangian L itself, since it adds ζ where that is needed.

    Args:
        lagrangian: The `Lagrangian` L.
        zeta: The name for ζ.

    Returns:
        A `Lagrangian` with ζ as its last dependent variable, and with the same parameters,
        constraints and forces.

    Raises:
        InputError: If `lagrangian` is no `Lagrangian`, or `zeta` is no name or is taken.

    Examples:
        >>> modified = ivs.modified_lagrangian(ivs.Lagrangian("q_t^2/2", "t", "q"))
        >>> modified
        Lagrangian('q_t^2/2 + zeta_t', independent='t', dependent=['q', 'zeta'])
        >>> ivs.classify(modified, ["0", "t", "-q"]).kind  # the boost, for which B is q
        'variational'
    """
    require_lagrangian(lagrangian)
    jets = read_jets(lagrangian.independent, (*lagrangian.dependent, zeta))
    return Lagrangian(
        lagrangian.expression + jets.derivatives(1)[-1],
        jets.independent,
        jets.dependent,
        lagrangian.parameters,
        lagrangian.constraints,
        forces=lagrangian.forces,
        dissipation=lagrangian.dissipation,
    )


def _declare(
    independent: Formula, dependent: Names, parameters: Names
) -> tuple[JetSpace, tuple[str, ...]]:
    jets, names = read_jets(independent, dependent), _names(parameters)
    require_no_collision(jets, names)
    return jets, names


def _read(formula: Formula, names: Iterable[str], jets: JetSpace) -> Expr:
    remedy = "If it is a constant, name it in `parameters`."
    return read_formula(formula, names, jets=jets, if_undeclared=remedy)


def _names(parameters: Names) -> tuple[str, ...]:
    listed = list(parameters) if isinstance(parameters, Mapping) else parameters
    return tuple(read_name(item, "a parameter") for item in as_items(listed, "the parameters"))


def _order(value: object, keyword: str) -> int:
    if not isinstance(value, Integral) or not 0 <= int(value) <= MAX_ORDER:
        raise InputError(f"{keyword} is a whole number from 0 to {MAX_ORDER}, not {shown(value)}.")
    return int(value)
