"""The rough curve that a problem file gives: formulas, points, a table or a saved run."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError, shown, suggestion
from ivs_core.files.problem.run import read_rows
from ivs_core.files.problem.settings import Settings
from ivs_core.files.saved import load_run
from ivs_core.files.values import meanings
from ivs_core.formulas.formula import read_formula
from ivs_core.graph.function import Array
from ivs_core.runs.solution import Solution

_POINTS = "points"


def read_guess(
    settings: Settings, lagrangian: Lagrangian
) -> dict[str, Any] | Array | Solution | None:
    """None for an empty table."""
    given, folder, jets = settings.values["guess"], settings.path.parent, lagrangian.jets
    if not isinstance(given, dict):
        with settings.at("guess"):
            return _curve(given, folder, lagrangian)
    formulas: dict[str, Any] = {}
    for written, value in given.items():
        with settings.at("guess", written):
            meant = meanings(str(written), jets.dependent)
            if not meant and str(written).casefold() == _POINTS:
                if len(given) > 1:
                    raise InputError(
                        "[guess] holds either `points` alone, or formulas. Remove one kind."
                    )
                return _curve(value, folder, lagrangian)
            if len(meant) != 1:
                hint = settings.misplaced(written)
                hint = hint or suggestion(written, [*jets.dependent, _POINTS])
                raise InputError(f"There is no dependent variable {shown(written)}. {hint}")
            if (name := meant[0]) in formulas:
                raise InputError(f"The guess of {name} is given twice. Remove one.")
            known = [jets.independent, *lagrangian.parameters]
            read_formula(value, known, what=f"the guess of {name}", piecewise=True)
            formulas[name] = value
    return formulas or None


def _curve(given: object, folder: Path, lagrangian: Lagrangian) -> Array | Solution:
    if isinstance(given, Solution):
        return given
    if isinstance(given, str | os.PathLike):
        given = os.fspath(given)
        if not os.path.isfile(folder / given):
            raise InputError(
                f"There is no file {shown(given)} beside the problem file. If that is a formula, "
                f'write it under [guess], as {lagrangian.jets.dependent[0]} = "…".'
            )
        if given.lower().endswith(".npz"):
            return load_run(folder / given)
    return read_rows(given, folder, lagrangian, 2, or_more=True)
