"""From a stored definition back to an integrator."""

from __future__ import annotations

from ivs_core.errors import InputError
from ivs_core.formulas.limits import Refusal
from ivs_core.integrators.difference import DifferenceIntegrator
from ivs_core.integrators.integrator import Definition, Integrator
from ivs_core.integrators.variational import variational_integrator
from ivs_core.storage.definition.derived import stored_discretization, stored_equations
from ivs_core.storage.definition.format_1 import FindGroup, with_derived

_WAY_OUT = "The saved points can still be read. For more than those, compute the run again."


def stored_integrator(definition: Definition, find_group: FindGroup) -> Integrator:
    """`find_group` serves only a definition of format 1, which has to be derived once more."""
    try:
        if "derived" not in definition:
            definition = with_derived(definition, find_group)
        integrator = _integrator(definition)
        integrator.stepper  # noqa: B018 - a fault in the formulas shows when they are compiled
    except (InputError, Refusal) as error:
        raise InputError(f"The saved scheme cannot be built again: {error}\n{_WAY_OUT}") from None
    except (
        ArithmeticError,
        AssertionError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"The saved scheme's definition is damaged or incomplete. {_WAY_OUT}"
        ) from error
    return integrator


def _integrator(definition: Definition) -> Integrator:
    define = dict(definition).copy
    if definition["kind"] != "difference":
        return variational_integrator(stored_discretization(definition), define)
    source = definition["conserved_from"] and stored_discretization(definition["conserved_from"])
    return DifferenceIntegrator(stored_equations(definition, source), define)
