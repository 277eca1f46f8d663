"""The measured functions of a problem file: tables beside it, or rows in it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ivs_core.errors import InputError, shown, suggestion
from ivs_core.files.problem.settings import KEYS, MISPLACED
from ivs_core.files.table.reader import read_graph, read_points
from ivs_core.files.values import read_number
from ivs_core.formulas.measured import read_functions
from ivs_core.graph.function import Array
from ivs_core.graph.tables import Table

_KEYS = ("file", "columns", "rows", "interpolation")
_INTERPOLATIONS = ("cubic", "linear", "pchip")


def entry_of(given: object) -> Mapping[str, Any]:
    """The long form, for which a bare path or a list of rows is short."""
    if isinstance(given, str | os.PathLike):
        return {"file": given}
    if isinstance(given, list):
        return {"rows": given}
    if not isinstance(given, dict):
        raise InputError(
            'A function is the path of a table, as in k = "k.csv", or rows, as in '
            f"k = [[0, 1], [1, 1.2]], and not {shown(given)}."
        )
    entry = {str(key).casefold(): value for key, value in given.items()}
    for key in entry:
        if key not in _KEYS:
            hint = MISPLACED if key in KEYS else suggestion(key, _KEYS)
            raise InputError(f"A function has no key {shown(key)}. {hint}")
    if len(entry) < len(given):
        raise InputError("A key of the function is given twice, in two letter cases. Remove one.")
    if ("file" in entry) == ("rows" in entry) or entry.keys() >= {"rows", "columns"}:
        raise InputError("Give a function either its `file`, with any `columns`, or its `rows`.")
    return entry


def read_function(
    name: str,
    entry: Mapping[str, Any],
    folder: Path,
    independent: str,
    parameters: Mapping[str, float],
) -> Table:
    kind = entry.get("interpolation", "cubic")
    if not isinstance(kind, str) or kind.casefold() not in _INTERPOLATIONS:
        raise InputError(f'`interpolation` is "cubic", "linear" or "pchip", not {shown(kind)}.')
    if "rows" in entry:
        rows = _inline(entry["rows"], parameters)
    else:
        rows = _from_file(name, entry, folder, independent)
    return _interpolated(name, rows, kind.casefold())


def _inline(rows: object, parameters: Mapping[str, float]) -> Array:
    if not isinstance(rows, list) or not all(
        isinstance(row, list | tuple) and len(row) == 2 for row in rows
    ):
        raise InputError(
            "Each row of a function is an argument and a value, as in [[0, 1], [1, 1.2]], but the "
            f"rows are {shown(rows)}."
        )
    return np.array([[read_number(each, "A row", parameters) for each in row] for row in rows])


def _from_file(name: str, entry: Mapping[str, Any], folder: Path, independent: str) -> Array:
    given, columns = entry["file"], entry.get("columns")
    if not isinstance(given, str | os.PathLike) or not os.path.isfile(path := folder / given):
        is_path = not isinstance(given, str) or re.search(r"\.[A-Za-z]+$", given)
        hint = " If that is a formula, write it out where it is used."
        hint = " Give the table's path from that folder." if is_path else hint
        raise InputError(f"There is no file {shown(given)} beside the problem file.{hint}")
    if columns is None:
        return read_graph(path, name, independent)
    if isinstance(columns, list | tuple) and len(columns) == 2 and columns[0] != columns[1]:
        if all(isinstance(each, str) for each in columns):
            return read_points(path, columns)
        if all(type(each) is int and each > 0 for each in columns):
            return read_graph(path, name, independent, [each - 1 for each in columns])
    raise InputError(
        "`columns` names the argument's column and then the value's, by their headings as in "
        f'["time", "force"], or by their numbers from 1 as in [1, 3]; not {shown(columns)}.'
    )


def _interpolated(name: str, rows: Array, kind: str) -> Table:
    (cubic,) = read_functions({name: rows.reshape(-1, 2)}).values()  # It checks the rows too.
    if kind == "cubic":
        return cubic
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    xs, ys = rows[np.argsort(rows[:, 0])].T
    spline = make_interp_spline(xs, ys, k=1) if kind == "linear" else PchipInterpolator(xs, ys)
    return read_functions({name: spline})[cubic.name]
