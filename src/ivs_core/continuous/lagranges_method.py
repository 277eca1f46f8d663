"""A model of `sympy.physics.mechanics` as a Lagrangian."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

from sympy import Basic, Expr, Mul, S, Symbol, Tuple, factor_terms, sign
from sympy.core.function import AppliedUndef
from sympy.physics.mechanics import LagrangesMethod, Point, ReferenceFrame, Vector, dynamicsymbols

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import read_parameters
from ivs_core.formulas.measured import read_functions
from ivs_core.formulas.names import canonical, read_name


def from_lagranges_method(
    method: LagrangesMethod,
    parameters: Mapping[Any, float] | None = None,
    *,
    functions: Mapping[Any, Any] | None = None,
) -> Lagrangian:
    """Convert a model of `sympy.physics.mechanics` into a `Lagrangian`.

    The forces and torques of the method's `forcelist` become `forces`, one for each coordinate. Its
    `hol_coneqs` become `constraints`, which the initial values of a run must satisfy. You need not
    form the method's equations first, and the method is not changed.

    Args:
        method: A `sympy.physics.mechanics.LagrangesMethod`.
        parameters: A value for each symbol of the model, by symbol or by name. A function of time
            that is no coordinate may be given a constant value here too.
        functions: Measurements for the other functions of time, in the forms that `Lagrangian`
            takes.

    Returns:
        The Lagrangian, with time as its independent variable and the method's coordinates as its
        dependent ones.

    Raises:
        InputError: If `method` is no `LagrangesMethod`, has `nonhol_coneqs` (constraints on
            velocities), or has a `forcelist` that cannot be used. Also if a symbol or a function
            has no value, in which case the message lists them all, or if two different symbols have
            one name.

    Examples:
        >>> import sympy
        >>> from sympy.physics import mechanics
        >>> q, k = mechanics.dynamicsymbols("q"), sympy.Symbol("k")
        >>> method = mechanics.LagrangesMethod(q.diff() ** 2 / 2 - k * q**2 / 2, [q])
        >>> ivs.from_lagranges_method(method, {k: 4})
        Lagrangian('-k*q^2/2 + q_t^2/2', independent='t', dependent=['q'], parameters={'k': 4.0})
    """
    if not isinstance(method, LagrangesMethod):
        raise InputError(
            f"Expected a sympy.physics.mechanics.LagrangesMethod, not {shown(method)}. If you have "
            "the Lagrangian's formula, give it to ivs.Lagrangian."
        )
    # SymPy has no public name for these. `coneqs` holds the constraints' rates, and then the rest.
    expression, constraints = method._L, list(method._hol_coneqs)
    if len(method.coneqs) > len(constraints):
        raise InputError(
            "The method has `nonhol_coneqs`, but constraints on velocities cannot be kept: their "
            "motion does not make the action stationary. If they are the rates of constraints on "
            "the coordinates, give those as `hol_coneqs`."
        )
    if len(expression) != 1:
        raise InputError(f"The method's Lagrangian has {len(expression)} entries. Give their sum.")
    loads = list(_loads(method))
    forces = [
        sum((velocity.diff(rate, method.inertial).dot(load) for velocity, load in loads), S.Zero)
        for rate in method.u
    ]
    model = Tuple(expression[0], Tuple(*constraints), Tuple(*forces))
    # A velocity in speeds other than the coordinates' rates would lose its force unseen.
    speeds = Tuple(*(part for velocity, _ in loads for part, _ in velocity.args))
    inputs = (model.atoms(AppliedUndef) | speeds.atoms(AppliedUndef)) - set(method.q)
    symbols = model.free_symbols - {dynamicsymbols._t}
    _require_apart([dynamicsymbols._t, *method.q, *symbols, *{each.func for each in inputs}])

    values = read_parameters(parameters)
    constants = {
        each: Symbol(each.name)
        for each in _among(inputs, values)
        if each.args == (dynamicsymbols._t,)
    }
    tables = read_functions(functions)
    measured = _among(inputs, tables)
    _require_values(symbols - _among(symbols, values), inputs - constants.keys() - measured)
    formula, held, pushes = model.xreplace(constants)
    return Lagrangian(
        formula,
        dynamicsymbols._t,
        list(method.q),
        values,
        list(held),
        forces=dict(zip(method.q, pushes.replace(_is_root, _with_signs), strict=True)),
        functions=tables,
    )


def _is_root(part: Basic) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational and part.exp.q == 2)


def _with_signs(root: Expr) -> Expr:
    """A vector's magnitude along one line is the root of a square, which hides a kink."""
    factors = Mul.make_args(factor_terms(root.base))
    squares = [f for f in factors if f.is_Pow and f.exp == 2 and f.has(AppliedUndef)]
    rest = Mul(*(f for f in factors if f not in squares))
    moduli = (f.base ** (2 * root.exp) * sign(f.base) for f in squares)
    return Mul(rest**root.exp, *moduli) if squares else root


def _loads(method: LagrangesMethod) -> Iterator[tuple[Vector, Vector]]:
    """Each force with its point's velocity, and each torque with its frame's angular velocity."""
    if isinstance(method.forcelist, Iterator):
        raise InputError("The method's `forcelist` can be read only once. Give it a list.")
    for number, load in enumerate(method.forcelist, start=1):
        if method.inertial is None:
            raise InputError("The method has a `forcelist` but no inertial frame. Give it `frame`.")
        place, vector = load if isinstance(load, tuple | list) and len(load) == 2 else (None, None)
        if not isinstance(place, Point | ReferenceFrame) or not (
            isinstance(vector, Vector) or vector == 0
        ):
            raise InputError(
                f"Entry {number} of `forcelist` is {shown(load)}. Give a Point with a force, or a "
                "ReferenceFrame with a torque, each a Vector."
            )
        velocity_in = place.vel if isinstance(place, Point) else place.ang_vel_in
        try:
            velocity = velocity_in(method.inertial)
        except ValueError:
            raise InputError(
                f"Entry {number} of `forcelist` acts on {place}, whose velocity in "
                f"{method.inertial} is not defined. Set it, or place {place} in that frame."
            ) from None
        if isinstance(vector, Vector):
            yield velocity, vector


def _among(objects: Iterable[Expr], names: Iterable[str]) -> set[Expr]:
    known = set(map(canonical, names))
    return {each for each in objects if canonical(each.name) in known}


def _require_apart(objects: Iterable[Any]) -> None:
    """SymPy tells symbols apart by their assumptions too, and we by their names alone."""
    seen: dict[str, Any] = {}
    for each in objects:
        name = canonical(read_name(each, "a symbol of the model"))
        if (first := seen.setdefault(name, each)) is not each:
            raise InputError(
                f"The model has two different symbols with the name {name!r}: {first} and {each}. "
                "Use one of them throughout, with the same assumptions, or rename the other."
            )


def _require_values(symbols: Set[Expr], inputs: Set[Expr]) -> None:
    def listed(objects: Set[Expr]) -> str:
        return ", ".join(sorted(map(str, objects)))

    advice = []
    if symbols:
        advice.append(f"Give a number for each of {listed(symbols)} in `parameters`.")
    if inputs:
        advice.append(
            f"For each of {listed(inputs)}, give a constant in `parameters` or measurements in "
            "`functions`, or write its formula into the model. For a speed, write the "
            "coordinate's derivative."
        )
    if advice:
        raise InputError(f"The model has symbols with no value. {' '.join(advice)}")
