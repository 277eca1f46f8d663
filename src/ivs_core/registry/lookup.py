"""Registered Lagrangians and problems, by name."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from ivs_core.errors import InputError, IVSError, check_keywords
from ivs_core.registry.catalogue import installed
from ivs_core.registry.plugin import describe
from ivs_core.schemes.problem import Problem

if TYPE_CHECKING:
    from ivs_core.continuous.lagrangian import Lagrangian


def registered(kind: str) -> dict[str, Any]:
    """Everything of a kind ("group", "Lagrangian", "problem" or "experiment"), by name."""
    return installed().entries(kind)


def get_lagrangian(name: str) -> Lagrangian:
    """The Lagrangian that a plugin registered under this name."""
    return installed().find("Lagrangian", name)


def get_problem(name: str, /, **parameters: Any) -> Problem:
    """The problem that a plugin registered under this name, with these parameter values."""
    factory = installed().find("problem", name)
    check_keywords(factory, parameters, f"The problem {name!r} has no parameter")
    declared = inspect.signature(factory).parameters
    values = {key: _checked(key, value, declared.get(key)) for key, value in parameters.items()}
    try:
        problem = factory(**values)
    except IVSError:
        raise
    except (Exception, SystemExit) as error:
        raise IVSError(f"The plugin's code for {name!r} raised {describe(error)}") from error
    if not isinstance(problem, Problem):
        raise IVSError(
            f"The plugin's code for {name!r} returned a value of type {type(problem).__name__}, "
            "not an ivs.Problem."
        )
    return problem


def _checked(key: str, value: Any, declared: inspect.Parameter | None) -> Any:
    """The value, if it is finite, and a number wherever the default is one."""
    if not _is_finite(value):
        raise InputError(f"The parameter {key} must be finite, not {value!r}.")
    if declared is None or not _is_number(declared.default):
        return value
    if not _is_number(value):
        raise InputError(f"The parameter {key} must be a number, not {value!r}.")
    if declared.annotation not in (int, "int"):
        return value
    if value != int(value):
        raise InputError(f"The parameter {key} must be a whole number, not {value!r}.")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_finite(value: Any) -> bool:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return all(map(_is_finite, value))
    try:
        return not isinstance(value, Real) or math.isfinite(value)
    except OverflowError:
        return False
