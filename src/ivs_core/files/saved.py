"""A saved run, read back. stepping/storage_npz.py writes it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ivs_core.errors import InputError, IVSError
from ivs_core.graph.function import Array
from ivs_core.runs.solution import TABLES, NotAGraph, Solution, Source, Stored
from ivs_core.storage.atomic import PathLike, as_path
from ivs_core.storage.saved_run.archive import Archive, Damaged, open_archive
from ivs_core.storage.saved_run.writer import FORMAT

if TYPE_CHECKING:
    from ivs_core.runs.record import Record
    from ivs_core.schemes.stepped import SteppedScheme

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
    "checkpoint": [str],
    "after_points": [str],
}
_STATS_TO_RESUME = {"starting_points": int, "steps": int, "every": int, "h": _NUMBER}
_OPTIONAL_STATS = {"tol": _NUMBER, "error": _NUMBER, "checked_steps": int, "warnings": {str: str}}


@attrs.frozen(eq=False)
class Saved(Stored):
    """The tables as they were saved. Dense output, or a table left out, derives the scheme."""

    unavailable: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)

    def table(self, name: str) -> Mapping[str, Array]:
        if (lack := self.unavailable.get(name)) is not None:
            if lack.get("out_of_memory") and self.arrays:
                return self._record.table(name)
            raise (NotAGraph if lack.get("not_a_graph") else IVSError)(lack.get("reason"))
        return super().table(name)

    def at(self, where: Array) -> tuple[Array, Source]:
        return self._record.at(where) if self.arrays else super().at(where)

    @cached_property
    def scheme(self) -> SteppedScheme:
        from ivs_core.registry.group import get_group
        from ivs_core.storage.definition.reader import rebuilt_scheme

        return rebuilt_scheme(self.defined, get_group)

    @cached_property
    def _record(self) -> Record:
        # `_record_of` checks that the scheme came out as it was saved.
        return self.scheme._record_of(Solution((), np.empty(0), {}, {}, "", {}, self))


def load(path: PathLike) -> Solution:
    """The run that `Solution.save` or a checkpoint wrote to an .npz file."""
    with open_archive(file := as_path(path)) as archive:
        if "ivs_format" not in archive:
            raise InputError(f"{file} is an archive of something else, not a run that ivs saved.")
        version = archive.read("ivs_format", "i")
        if version.shape or version < 1:
            raise Damaged("it has no format version")
        if version > FORMAT:
            raise InputError(
                f"{file} has format {version}, from a newer ivs; this one reads up to format "
                f"{FORMAT}. Upgrade ivs to open it."
            )
        return _solution(archive, _header(archive))


def scheme_of(loaded: Solution) -> SteppedScheme:
    """The scheme of a loaded run, derived again from its definition."""
    source = loaded._source
    if not isinstance(source, Saved) or not source.arrays:
        raise InputError("This run holds points only, and no state to resume from.")
    return source.scheme


def _header(archive: Archive) -> dict[str, Any]:
    try:
        header = json.loads(archive.read("header", "S").item())
    except (ValueError, RecursionError):
        raise Damaged("its header is not JSON") from None
    for key, form in _HEADER.items():
        if not isinstance(header, dict) or not _fits(header.get(key), form):
            raise Damaged(f"its header has no proper {key!r}")
    if header["checkpoint"] and not (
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


def _solution(archive: Archive, header: Mapping[str, Any]) -> Solution:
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
    if len(header["after_points"]) > 8:
        raise Damaged("it repeats its points too often")
    checkpoint = {
        name: np.hstack([points, read(f"checkpoint.{name}", len(points), None)])
        if name in header["after_points"]
        else archive.read(f"checkpoint.{name}", "bif")
        for name in header["checkpoint"]
    }
    source = Saved(
        tables,
        header["guarantees"],
        header["definition"],
        checkpoint,
        header["unavailable"],
        term_sizes=header["sizes"] if _fits(header.get("sizes"), {str: _NUMBER}) else {},
    )
    return Solution(
        tuple(header["coordinates"]),
        points,
        header["parameters"],
        header["stats"],
        header["status"],
        events,
        source,
    )
