"""The Lagrangian of a problem file, with its parameters, functions, constraints and forces."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError, shown, suggestion, warn
from ivs_core.files.problem.functions import entry_of, read_function
from ivs_core.files.problem.settings import MISPLACED, TABLES, Settings
from ivs_core.files.values import meanings, read_number
from ivs_core.formulas.formula import read_formula, read_jets, read_parameters, require_no_collision
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import read_name
from ivs_core.graph.tables import Table

SavedFunctions = Callable[[], Mapping[str, Table]]  # Most problems need not ask for them.

_MOST_NAMES = 1000


def read_lagrangian(settings: Settings, saved: SavedFunctions) -> Lagrangian:
    """Each part is added to the library's own checks in turn, so that a fault gets its line."""
    values = settings.values
    _require_keys(settings)
    with settings.at("independent"):
        independent = read_name(values["independent"], "the independent variable")
    with settings.at("dependent"):
        jets = read_jets(independent, values["dependent"])
    parameters = _parameters(settings, jets)
    build = partial(Lagrangian, values["lagrangian"], independent, jets.dependent, parameters)
    functions = (
        _functions(settings, jets, parameters, saved()) if settings.table("functions") else {}
    )
    parts: dict[str, Any] = {"functions": functions}
    with settings.at("lagrangian"):
        lagrangian = build(**parts)
        if not lagrangian.order:
            raise InputError(
                f"The Lagrangian holds no derivative, such as {jets.derivatives(1)[0]}, "
                "so it describes no motion. Add its kinetic energy, or another term in a "
                "derivative."
            )
    for key in ("constraints", "dissipation"):
        if key in values:
            with settings.at(key):
                lagrangian = build(**(parts := parts | {key: values[key]}))
    if forces := _forces(settings, lagrangian, functions):
        with settings.at("forces"):
            return build(**parts, forces=forces)
    return lagrangian


def _require_keys(settings: Settings) -> None:
    values = settings.values
    for key in ("lagrangian", "independent", "dependent"):
        for table in TABLES:
            if key in settings.table(table):
                raise settings.fault(MISPLACED, table, key)
        if key not in values:
            raise settings.fault(
                f"The key `{key}` is missing. A problem needs at least lines such as "
                'lagrangian = "q_t^2/2 + cos(q)", independent = "t" and dependent = ["q"].'
            )
    for key in ("dependent", "constraints", "events", *TABLES):
        if isinstance(values.get(key), list | dict) and len(values[key]) > _MOST_NAMES:
            cause = f"`{key}` has more than {_MOST_NAMES} entries."
            raise settings.fault(f"{cause} Build so large a problem in Python.", key)


def _parameters(settings: Settings, jets: JetSpace) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for name, value in settings.table("parameters").items():
        with settings.at_entry("parameters", name):
            if (plain := read_name(name, "a parameter")) in parameters:
                raise InputError(f"The parameter {plain} is given twice. Remove one.")
            parameters[plain] = read_number(value, name, parameters)
    with settings.at("parameters"):
        require_no_collision(jets, read_parameters(parameters))
    return parameters


def _functions(
    settings: Settings, jets: JetSpace, parameters: Mapping[str, float], saved: Mapping[str, Table]
) -> dict[str, Table]:
    tables = []
    for written, given in settings.table("functions").items():
        with settings.at_entry("functions", written):
            name, entry = read_name(written, "a function"), entry_of(given)
            read = partial(
                read_function, name, entry, settings.path.parent, jets.independent, parameters
            )
            is_held = name in saved and not settings.is_changed(("functions", written))
            tables.append(_held(saved[name], read) if is_held and "file" in entry else read())
    with settings.at("functions"):
        require_no_collision(jets, [*parameters, *(table.name for table in tables)])
    return {table.name: table for table in tables}


def _held(saved: Table, read: Callable[[], Table]) -> Table:
    goes_on = f"The run goes on with the function {saved.name} that was saved with it"
    try:
        if read() != saved:
            warn(f"{goes_on}, though its table has changed. For the new one, start a new run.")
    except InputError as error:
        warn(f"{goes_on}, since its table cannot be read. {error}")
    return saved


def _forces(
    settings: Settings, lagrangian: Lagrangian, functions: Mapping[str, Table]
) -> dict[str, Any]:
    forces: dict[str, Any] = {}
    jets = lagrangian.jets
    for written, formula in settings.table("forces").items():
        with settings.at("forces", written):
            meant = meanings(str(written), jets.names)
            if len(meant) != 1 or meant[0] == jets.independent:
                hint = settings.misplaced(written) or suggestion(written, jets.dependent)
                raise InputError(
                    f"A force acts on a dependent variable, and {shown(written)} is not one. "
                    + hint
                )
            if meant[0] in forces:
                raise InputError(f"The force on {meant[0]} is given twice. Give their sum.")
            what, names = f"the force on {meant[0]}", lagrangian.parameters
            read_formula(formula, names, jets=jets, what=what, piecewise=True, functions=functions)
            forces[meant[0]] = formula
    return forces
