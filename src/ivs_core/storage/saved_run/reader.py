"""Reads a saved run of any format, and checks that it is as the writer leaves it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import attrs

from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.storage.atomic import PathLike, as_path
from ivs_core.storage.contents import TABLES, Contents, Stored
from ivs_core.storage.saved_run.archive import Archive, Damaged, open_archive
from ivs_core.storage.saved_run.format_1 import state_of_format_1
from ivs_core.storage.saved_run.writer import FORMAT

BATCH_MARK = "ivs_batch_format"

_NUMBER = (int, float)
# A list holds the form of each item, and a dict that of each value.
_HEADER: dict[str, Any] = {
    "coordinates": [str],
    "parameters": {str: object},
    "status": str,
    "stats": dict,
    "tables": {str: [str]},
    "unavailable": {str: dict},
    "guarantees": {str: {str: str}},
    "events": [str],
    "definition": dict,
    "state": [str],
}
_STATS_TO_RESUME = {"starting_points": int, "steps": int, "every": int, "h": _NUMBER}
_BETWEEN = {"action": _NUMBER, "index": int, "problem": dict, "multipliers": {str: _NUMBER}}
_OPTIONAL_STATS = {"tol": _NUMBER, "error": _NUMBER, "checked_steps": int, "warnings": {str: str}}


@attrs.frozen(eq=False)
class Read(Stored):
    """What a file holds. `unavailable` has the reason for each table that it lacks."""

    unavailable: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)


def read_npz(path: PathLike, source: type[Read]) -> Contents:
    with open_archive(file := as_path(path)) as archive:
        if BATCH_MARK in archive:
            raise InputError(
                f"{file} is a batch, and this needs a single run. Open it with ivs.load."
            )
        if "ivs_format" not in archive:
            raise InputError(
                f"{file} is an archive of something else, not a run that ivs saved. Give a file "
                "from `solution.save`, or open this one with numpy.load."
            )
        version = archive.read("ivs_format", "i")
        if version.shape or version < 1:
            raise Damaged("it has no format version")
        if version > FORMAT:
            raise InputError(
                f"{file} has format {version}, from a newer ivs; this one reads up to format "
                f"{FORMAT}. Upgrade ivs to open it."
            )
        return _contents(archive, _header(archive, int(version)), source)


def read_header(archive: Archive) -> Any:
    try:
        return json.loads(archive.read("header", "S").item())
    except (ValueError, RecursionError):
        raise Damaged("its header is not JSON") from None


def require_forms(header: Any, forms: Mapping[str, Any]) -> None:
    for key, form in forms.items():
        if not isinstance(header, dict) or not _fits(header.get(key), form):
            raise Damaged(f"its header has no proper {key!r}")


def _header(archive: Archive, version: int) -> dict[str, Any]:
    header = read_header(archive)
    if version == 1 and isinstance(header, dict):
        header |= {"state": header.get("checkpoint"), "format": 1}
    require_forms(header, _HEADER)
    if "between" in header:
        between = header["between"]
        if not isinstance(between, dict) or not all(
            _fits(between.get(key), form) for key, form in _BETWEEN.items()
        ):
            raise Damaged("its header has no proper 'between'")
    elif header["state"] and not (
        all(_fits(header["stats"].get(key), form) for key, form in _STATS_TO_RESUME.items())
        and all(
            _fits(header["stats"][key], form)
            for key, form in _OPTIONAL_STATS.items()
            if key in header["stats"]
        )
        and _fits(header["parameters"], {str: _NUMBER})
        and _fits(defaults := header["definition"].get("parameters"), dict)
        and list(defaults) == list(header["parameters"])
    ):
        raise Damaged("its header does not describe its state")
    return header


def _fits(value: object, form: Any) -> bool:
    if isinstance(form, list):
        return isinstance(value, list) and all(_fits(item, form[0]) for item in value)
    if isinstance(form, dict):
        return isinstance(value, dict) and all(_fits(item, form[str]) for item in value.values())
    return isinstance(value, form)


def _contents(archive: Archive, header: Mapping[str, Any], source: type[Read]) -> Contents:
    def read(name: str, *shape: int | None) -> Array:
        array = archive.read(name, "f")
        sizes = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or any(wanted not in (None, got) for wanted, got in sizes):
            raise Damaged(f"its array {name!r} has the shape {array.shape}")
        return array

    width = len(header["coordinates"])
    points = read("points", None, width)
    if not points.size:
        raise Damaged("it has no points")
    tables = {
        table: {name: read(f"{table}.{k}", len(points)) for k, name in enumerate(names)}
        for table, names in header["tables"].items()
        if table in TABLES
    }
    events = {name: read(f"events.{k}", None, width) for k, name in enumerate(header["events"])}
    if header.get("format") == 1:
        state = state_of_format_1(archive, header, points)
    else:
        state = {name: archive.read(f"state.{name}", "bif") for name in header["state"]}
    held = source(
        tables,
        header["guarantees"],
        header["definition"],
        state and state | {"rows.point": points},
        header["unavailable"],
        term_sizes=header["sizes"] if _fits(header.get("sizes"), {str: _NUMBER}) else {},
        ends=header.get("between", {}),
    )
    names, parameters, stats = tuple(header["coordinates"]), header["parameters"], header["stats"]
    return Contents(names, points, parameters, stats, header["status"], events, held)
