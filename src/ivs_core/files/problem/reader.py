"""A problem file: the keywords of the library, in TOML."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.meshes.choice import read_mesh
from ivs_core.discrete.rules.choice import HIGHEST_ORDER
from ivs_core.errors import InputError, shown, warn
from ivs_core.files.problem.ends import read_ends
from ivs_core.files.problem.lagrangian import SavedFunctions, read_lagrangian
from ivs_core.files.problem.run import DefaultRun, read_run
from ivs_core.files.problem.settings import MODEL_KEYS, YIELDING_KEYS, Settings
from ivs_core.files.problem.toml import read_toml
from ivs_core.files.text import read_text
from ivs_core.files.values import read_count
from ivs_core.formulas.names import canonical, continues_name, read_name
from ivs_core.registry.group import get_group
from ivs_core.schemes.derive import derive
from ivs_core.schemes.problem import FIXED_STEP_KEYWORDS, OpenScheme, Problem
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.two_ends import ENDS
from ivs_core.storage.atomic import PathLike, as_path

MEGABYTES = 1
_ROLES = {
    "length": "the run's end",
    "max_step": "the longest step",
    "at": "the place to keep",
    "dissipation": "Rayleigh's dissipation",
}


def read_problem(path: PathLike, /, **changes: Any) -> Problem:
    """Read a problem from a problem file.

    A problem file is a text file in the TOML format. It holds the keywords of `Lagrangian`,
    `derive` and `solve`, or those of `solve_between` if it has the tables `[start]` and `[end]`.
    It needs at least the keys `lagrangian`, `independent` and `dependent`. A number may be a
    formula in quotes, such as `"pi/4"`. The command `ivs run FILE` reads the same files.

    A file that names no order and no step runs at order 16, with steps that are chosen as the run
    goes. A parameter that no formula uses gets an `IVSWarning`.

    Args:
        path: The file, of at most 1 MB. The paths of any tables in it start from its folder.
        **changes: Values that replace a parameter, an initial value or a key of the file, as in
            `g=1.62`, `q=0.5` or `order=8`. A change also removes the keys that it stands in for,
            as `steps` does `until`. A name with a dot reaches an entry of one table, as in
            `**{"initial.h": 2}`, `**{"end.u": 1}` or `**{"forces.q": "-q_t"}`.

    Returns:
        A `Problem`, named after the file. Its `solve()` computes the file's run, and its
            `scheme()` gives the scheme. Nothing is derived until one of them is called.

    Raises:
        InputError: If the file cannot be read, is not TOML, or has an unknown key or a value that
            cannot be used, or if a change names nothing in it. The message gives the file, the
            line and the cause.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("pendulum.toml").write_text('''
        ... lagrangian = "q_t^2/2 + g*cos(q)"
        ... independent = "t"
        ... dependent = ["q"]
        ... h = 0.05
        ... until = 1
        ...
        ... [parameters]
        ... g = 9.81
        ...
        ... [initial]
        ... q = "pi/4"
        ... q_t = 0
        ... ''')
        >>> ivs.read_problem("pendulum.toml").solve()
        <Solution: 21 points of (t, q), t from 0 to 1, finished>
        >>> ivs.read_problem("pendulum.toml", g=1.62).parameters
        {'g': 1.62}
    """
    if isinstance(path, str) and path.replace("-", "_").isidentifier() and not os.path.exists(path):
        raise InputError(
            f"Cannot read {path[:100]}: there is no such file. Give the file's whole name, with "
            "its ending .toml, or use ivs.get_problem for a registered problem."
        )
    return problem_in(path, changes, dict)


def problem_in(path: PathLike, changes: Mapping[str, Any], saved: SavedFunctions) -> Problem:
    """`saved` gives the functions of a run to resume, which replace those in tables."""
    file = as_path(path)
    text = read_text(file, MEGABYTES, "Build so large a problem in Python.")
    settings = Settings(file, read_toml(file, text.content))
    # The ends and the mesh come first, since they decide which other keys may stand together.
    for name in sorted(changes, key=lambda name: name not in (*ENDS, "mesh")):
        settings.change(name, changes[name])
    lagrangian = read_lagrangian(settings, saved)
    _review_parameters(settings, lagrangian.parameters)
    _review_functions(settings, lagrangian)
    if text.code_page:
        _review_names(settings, lagrangian)
    group, options = None, _options(settings, lagrangian)
    if "group" in settings.values:
        with settings.at("group"):
            # As in the library, an empty list keeps no symmetry.
            group = None if settings.values["group"] == [] else get_group(settings.values["group"])

    def variational(
        order: int | None = options["order"],
        mesh: str | None = options["mesh"],
        frames: str | None = options["frames"],
    ) -> Scheme:
        kept = group or settings.values.get("group")
        with settings.at():
            return derive(lagrangian, kept, order=order, mesh=mesh, frames=frames)

    read = read_ends if settings.has_two_ends else read_run
    is_open = not settings.has_two_ends and settings.named.isdisjoint(
        [*options, *FIXED_STEP_KEYWORDS]
    )
    return Problem(
        name=file.stem,
        description=f"The problem in {file.name}",
        parameters=dict(lagrangian.parameters),
        lagrangian=lagrangian,
        group=group,
        schemes={"variational": OpenScheme(variational) if is_open else variational},
        start=DefaultRun(file, read(settings, lagrangian)),
    )


def _options(settings: Settings, lagrangian: Lagrangian) -> dict[str, Any]:
    values = settings.values
    with settings.at("order"):
        order = read_count(values["order"], "order", least=0) if "order" in values else None
        if order not in (None, *range(2, HIGHEST_ORDER + 1, 2)):
            raise InputError(f"The order must be one of 2, 4, … {HIGHEST_ORDER}, not {order}.")
    with settings.at("mesh"):
        read_mesh(mesh := values.get("mesh"), lagrangian.jets, lagrangian.parameters)
    if (frames := values.get("frames")) not in (None, "single", "mixed"):
        raise settings.fault(f'`frames` is "single" or "mixed", not {shown(frames)}.', "frames")
    return {"order": order, "mesh": mesh, "frames": frames}


def _review_parameters(settings: Settings, parameters: Mapping[str, float]) -> None:
    """A parameter that no formula uses is likely a slip, which would otherwise pass unseen."""
    used = {
        canonical("".join(letters))
        for text in _texts([*settings.values.values(), *settings.table("integrals")])
        for _, letters in groupby(text, continues_name)
    }
    for name in parameters:
        if canonical(name) in used:
            continue
        cause = f"No formula uses the parameter {name}."
        yields = name.casefold() in (MODEL_KEYS if settings.has_two_ends else YIELDING_KEYS)
        if (hint := settings.misplaced(name)) and not yields:
            raise settings.fault(f"No formula uses {name}. {hint}", "parameters", name)
        if role := _ROLES.get(name.casefold()):
            cause += f" If it is {role}, move it above the first [table]."
        else:
            cause += " Check its spelling, or remove it."
        warn(str(settings.fault(cause, "parameters", name)))


def _review_functions(settings: Settings, lagrangian: Lagrangian) -> None:
    for name in settings.table("functions"):
        if read_name(name, "a function") not in lagrangian.functions:
            if hint := settings.misplaced(name):
                raise settings.fault(f"No formula uses {name}. {hint}", "functions", name)
            cause = (
                f"The Lagrangian, its constraints and its forces do not use the function {name}, "
                "so it is left out of the problem. Check its spelling, or remove it."
            )
            warn(str(settings.fault(cause, "functions", name)))


def _texts(value: object, depth: int = 5) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif depth and isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item, depth - 1)


def _review_names(settings: Settings, lagrangian: Lagrangian) -> None:
    """The code page cannot change a number, but it does decide how a name is spelt."""
    names = [*lagrangian.jets.names, *lagrangian.parameters]
    if doubtful := [name for name in names if not name.replace("µ", "").isascii()]:
        warn(
            f"{settings.path} is not Unicode, and was read as Windows-1252, with the names "
            f"{', '.join(doubtful)}. If they look wrong, save it as UTF-8."
        )
