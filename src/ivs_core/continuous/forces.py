"""Reading the forces that no potential gives, and Rayleigh's dissipation."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from sympy import Expr, S

from ivs_core.errors import InputError, shown, suggestion
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import canonical, read_name
from ivs_core.formulas.subscripts import spread

Read = Callable[[object, str], Expr]  # a formula, and what to call it in an error


def read_forces(given: object, jets: JetSpace, read: Read) -> dict[str, Expr]:
    """Those that are not zero, in the order of the dependent variables."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(
            f"Give the forces as a dict by variable, such as {{{jets.dependent[0]!r}: "
            f"'cos({jets.independent})'}}, not {shown(given)}."
        )
    declared = {canonical(name): name for name in jets.dependent}
    forces: dict[str, Expr] = {}
    for key, formula in spread(given.items()):
        spelt = read_name(key, "the variable of a force")
        if (name := declared.get(canonical(spelt))) is None:
            raise InputError(
                f"A force acts on a dependent variable, and {spelt!r} is none. "
                f"{suggestion(spelt, jets.dependent)}"
            )
        if name in forces:
            raise InputError(f"The force on {name} is given twice. Give the sum of the two.")
        forces[name] = _of_velocities(formula, f"the force on {name}", jets, read)
    return {name: forces[name] for name in jets.dependent if forces.get(name, S.Zero) != 0}


def read_dissipation(given: object, jets: JetSpace, read: Read) -> Expr:
    if given is None:
        return S.Zero
    dissipation = _of_velocities(given, "the dissipation", jets, read)
    if dissipation != 0 and not jets.order_of(dissipation):
        velocity = jets.derivatives(1)[0]
        raise InputError(
            f"The dissipation holds no velocity, so it gives no force. Write it as {velocity}^2/2 "
            f"for the force -{velocity}."
        )
    return dissipation


def _of_velocities(formula: object, what: str, jets: JetSpace, read: Read) -> Expr:
    expression = read(formula, what)
    if jets.order_of(expression) > 1:
        raise InputError(
            f"{what[0].upper()}{what[1:]} holds a derivative above the first. Write it in the "
            "coordinates and velocities, and put any added mass into the Lagrangian."
        )
    return expression
