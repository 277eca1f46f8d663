"""The arguments that choose a problem and its scheme, for `ivs run` and `ivs derive`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ivs_core.errors import InputError

if TYPE_CHECKING:
    from ivs_core.files.problem.lagrangian import SavedFunctions
    from ivs_core.schemes.problem import Problem
    from ivs_core.schemes.scheme import Scheme


def add_problem_arguments(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "problem",
        metavar="PROBLEM",
        nargs=None if required else "?",
        help="the name of a registered problem (`ivs plugins` lists them), or a problem file "
        "such as pendulum.toml",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, as in g=1.62; for a problem file, also an initial value, a key "
        "such as order, or a table's entry such as end.u; may be repeated",
    )
    parser.add_argument(
        "--scheme", metavar="NAME", help="use this scheme of the problem instead of its default one"
    )
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give the scheme an option, as in order=4; may be repeated",
    )


def chosen_problem(arguments: argparse.Namespace, saved: SavedFunctions = dict) -> Problem:
    """A registered name comes before a file of the same name, which ./NAME reaches.

    `saved` gives the measured functions of a run that is to be resumed.
    """
    from ivs_core.files.problem.reader import problem_in
    from ivs_core.registry.catalogue import installed
    from ivs_core.registry.lookup import get_problem

    name, changes = arguments.problem, _assignments(arguments.set, "--set")
    like_a_file = os.path.isfile(name) or any(mark in name for mark in "./\\")
    if name.lower().endswith(".npz"):
        raise InputError(f"{name} is a saved run. To continue it: ivs run --resume {name}")
    if name.endswith(".toml") or (like_a_file and not installed().owner("problem", name)):
        return problem_in(name, changes, saved)
    try:
        return get_problem(name, **_evaluated(changes))
    except InputError as error:
        # A file takes these through --set, so it is natural to try the same here.
        for key in ("order", "mesh", "frames"):
            if f"no parameter {key!r}" in str(error):
                raise InputError(
                    f"{error} To set it for the scheme, use --option {key}=…."
                ) from None
        for key in ("steps", "until", "length", "h", "tol", "every", "at"):
            if f"no parameter {key!r}" in str(error):
                raise InputError(f"{error} To set it for the run, use --{key}.") from None
        if not installed().owner("problem", name) and os.path.isfile(f"{name}.toml"):
            raise InputError(f"{error} For the problem file, write {name}.toml.") from None
        raise


def chosen_scheme(problem: Problem, arguments: argparse.Namespace, *, automatic: bool) -> Scheme:
    """`automatic` says whether the run leaves a problem file free to choose its steps."""
    from ivs_core.schemes.problem import scheme_for_run

    options = _evaluated(_assignments(arguments.option, "--option"))
    if "name" in options:
        raise InputError("Choose a scheme with --scheme, not with --option name=….")
    if options:
        return problem.scheme(arguments.scheme, **options)
    return scheme_for_run(problem, arguments.scheme, automatic=automatic)


def _assignments(given: Sequence[str], flag: str) -> dict[str, Any]:
    from ivs_core.files.problem.toml import read_value

    values = {}
    for assignment in given:
        name, _, text = (part.strip() for part in assignment.partition("="))
        if not name or not text:
            raise InputError(
                f"{flag} takes NAME=VALUE, not {assignment[:60]!r}. Join a name and a value with =."
            )
        if name in values:
            raise InputError(f"{flag} gives {name} twice. Remove one.")
        values[name] = read_value(text)
    return values


def _evaluated(values: dict[str, Any]) -> dict[str, Any]:
    """With a number in the place of each text that is a constant, such as pi/2."""
    from ivs_core.files.values import read_number

    numbers = {}
    for name, value in values.items():
        if isinstance(value, str):
            with suppress(InputError):
                numbers[name] = read_number(value, name)
    return values | numbers
