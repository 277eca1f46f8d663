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
from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula, read_jets, require_no_collision
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.limits import MAX_ORDER
from ivs_core.formulas.names import as_items, read_name, shown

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
    """D_x = ∂/∂x + Σ u_{k+1} ∂/∂u_k, applied `times` times."""
    jets, names = _declare(independent, dependent, parameters)
    return jets.total_derivative(_read(formula, names, jets), _order(times, "times"))


def euler_operator(
    formula: Formula, *, independent: Formula, dependent: Names, parameters: Names = ()
) -> tuple[Expr, ...]:
    """E = Σ (−D_x)^k ∂/∂u_k, one expression for each dependent variable."""
    jets, names = _declare(independent, dependent, parameters)
    return euler_expressions(_read(formula, names, jets), jets)


def characteristic(
    generator: Sequence[Formula], *, independent: Formula, dependent: Names, parameters: Names = ()
) -> tuple[Expr, ...]:
    """Q = φ − ξ·u_x of the generator (ξ, *φ), one expression for each dependent variable."""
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
    """The components of pr v for v = (ξ, *φ), by the names x, u, u_x, … up to `order`."""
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
    """The images X, U, U_X, … of x, u, u_x, … up to `order`, by name, given (X, *U)."""
    jets, names = _declare(independent, dependent, parameters)
    images = prolong_action(
        read_components(action, jets, names, "the action"), jets, _order(order, "order")
    )
    return {symbol.name: image for symbol, image in images.items()}


def transformed_lagrangian(
    lagrangian: Lagrangian, action: Sequence[Formula], parameters: Names = ()
) -> Expr:
    """g·(L dx)/dx = L(X, U, U_X, …)·D_x X, for the action (X, *U) with these group parameters."""
    require_lagrangian(lagrangian)
    jets = lagrangian.jets
    names = (*lagrangian.parameters, *_names(parameters))
    require_no_collision(jets, names)
    images = prolong_action(
        read_components(action, jets, names, "the action"), jets, lagrangian.order
    )
    return lagrangian.expression.xreplace(images) * jets.total_derivative(images[jets.x])


def zeta_shift(lagrangian: Lagrangian, action: Sequence[Formula], parameters: Names = ()) -> Expr:
    """g·ζ − ζ = −P_g, up to a constant, where g·(L dx) = (L + D_x P_g) dx."""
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
    """L + ζ_x, with ζ as the last dependent variable.

    A divergence symmetry (ξ, *φ) of L gives the variational symmetry (ξ, *φ, −B) of this one.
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
