"""Registered Lagrangians and problems, by name."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from ivs_core.errors import InputError, IVSError, check_keywords, kind_of, shown
from ivs_core.registry.catalogue import installed
from ivs_core.registry.plugin import describe
from ivs_core.schemes.problem import Problem

if TYPE_CHECKING:
    from ivs_core.continuous.lagrangian import Lagrangian


def registered(kind: str) -> dict[str, Any]:
    """Everything of a kind ("group", "Lagrangian", "problem" or "experiment"), by name."""
    return installed().entries(kind)


def get_lagrangian(name: str) -> Lagrangian:
    """The Lagrangian that a plugin has registered under a name.

    The command `ivs plugins` lists the names. The Lagrangian has the plugin's default values of
    its parameters, which a run may change with `parameters=`. For a Lagrangian together with its
    group and a default run, use `get_problem`.

    Args:
        name: The registered name, such as `"pendulum"`, `"kepler"` or `"elastica"`.

    Returns:
        The `Lagrangian`.

    Raises:
        InputError: If no Lagrangian has this name. The message offers the nearest names.

    Examples:
        >>> L = ivs.get_lagrangian("kepler")
        >>> L.independent, L.dependent
        ('t', ('x', 'y'))
        >>> dict(L.parameters)
        {'mu': 1.0}
    """
    return installed().find("Lagrangian", name)


def get_problem(name: str, /, **parameters: Any) -> Problem:
    """The problem that a plugin has registered under a name.

    A problem is a Lagrangian with its group, its schemes and a default run, and often with its
    exact solution. The command `ivs plugins` lists the names. For a problem file, use
    `read_problem`.

    Args:
        name: The registered name, such as `"pendulum"`, `"kepler"` or `"elastica"`.
        **parameters: Values in the place of the problem's defaults, which `problem.parameters`
            shows. Settings of the run, such as `until`, go to `problem.solve` instead, and those
            of the scheme, such as `order`, to `problem.scheme`.

    Returns:
        A new `Problem`. Its `solve()` computes the default run.

    Raises:
        InputError: If no problem has this name. Also if a parameter is unknown, is not finite,
            is not a number where its default is one, or is outside the problem's range for it.
        IVSError: If the plugin's own code fails, or returns something other than a `Problem`.

    Examples:
        >>> problem = ivs.get_problem("kepler", e=0.5)
        >>> problem.description
        'A body on a Kepler ellipse'
        >>> problem.parameters
        {'e': 0.5, 'mu': 1.0, 'orbits': 10.0}
        >>> list(problem.schemes)
        ['variational', 'midpoint', 'adaptive']
    """
    factory = installed().find("problem", name)
    check_keywords(factory, parameters, f"The problem {name!r} has no parameter")
    declared = inspect.signature(factory).parameters
    values = {key: _checked(key, value, declared.get(key)) for key, value in parameters.items()}
    try:
        problem = factory(**values)
    except IVSError:
        raise
    except (Exception, SystemExit) as error:
        raise IVSError(
            f"The plugin's code for {name!r} raised {describe(error)}\nCheck the parameters that "
            "you gave. If they are right, the fault is in the plugin."
        ) from error
    if not isinstance(problem, Problem):
        raise IVSError(
            f"The plugin's code for {name!r} returned {kind_of(problem)}, "
            "not an ivs.Problem. Make that function of the plugin return ivs.Problem(…)."
        )
    return problem


def _checked(key: str, value: Any, declared: inspect.Parameter | None) -> Any:
    """The value, if it is finite, and a number wherever the default is one."""
    if not _is_finite(value):
        raise InputError(f"The parameter {key} must be finite, not {shown(value)}.")
    if declared is None or not _is_number(declared.default):
        return value
    if not _is_number(value):
        raise InputError(f"The parameter {key} must be a number, not {shown(value)}.")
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
