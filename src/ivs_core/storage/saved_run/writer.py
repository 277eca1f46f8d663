"""Writes a saved run.

A reader ignores members and header keys that it does not know, so FORMAT rises only when an
older reader would misread a file. Every earlier format stays readable.
"""

from __future__ import annotations

import contextlib
import json
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ivs_core.errors import InputError, IVSError, NotAGraph
from ivs_core.storage.contents import TABLES, Contents, source_of

FORMAT = 2
NO_MEMORY = "There was not enough memory to compute them."


def write_npz(solution: Contents, stream: BinaryIO) -> None:
    """The points and the state go first, since computing the tables may use up the memory."""
    source, points = source_of(solution), solution.points
    if not len(points):
        raise InputError("The solution has no points to save. Give a run that has kept some.")
    state = {name: array for name, array in source.state().items() if name != "rows.point"}
    with zipfile.ZipFile(stream, "w") as archive:
        add_array(archive, "ivs_format", np.int64(FORMAT))
        add_array(archive, "points", points)
        for k, rows in enumerate(solution.events.values()):
            add_array(archive, f"events.{k}", rows)
        for name, array in state.items():
            add_array(archive, f"state.{name}", array)
        header = {
            "coordinates": solution.coordinates,
            "parameters": dict(solution.parameters),
            "status": solution.status,
            "stats": dict(solution.stats),
            "guarantees": {table: dict(kept) for table, kept in source.guarantees().items()},
            "events": list(solution.events),
            "definition": dict(source.definition()),
            "state": list(state),
        }
        if source.between():
            measured = {name: source.measured(name) for name in ("action", "index")}
            header["between"] = {**source.between(), **measured}
        header["tables"], header["unavailable"] = add_tables(archive, solution)
        with contextlib.suppress(MemoryError):
            header["sizes"] = dict(source.sizes())
        text = json.dumps(header, default=_plain, skipkeys=True)
        add_array(archive, "header", np.bytes_(text.encode()))


def add_tables(
    archive: zipfile.ZipFile, solution: Contents
) -> tuple[dict[str, list[str]], dict[str, dict[str, Any]]]:
    """The columns' names in each table that was written, and why each other one was not."""
    tables, unavailable = {}, {}
    for table in TABLES:
        try:
            columns = getattr(solution, table)
            for k, column in enumerate(columns.values()):
                add_array(archive, f"{table}.{k}", column)
        except IVSError as error:
            unavailable[table] = {"reason": str(error), "not_a_graph": isinstance(error, NotAGraph)}
        except MemoryError:
            unavailable[table] = {"reason": NO_MEMORY, "out_of_memory": True}
        else:
            tables[table] = list(columns)
    return tables, unavailable


def add_array(archive: zipfile.ZipFile, name: str, array: ArrayLike) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def _plain(value: object) -> object:
    """A plugin's statistics may hold anything, and must not stop a run from being saved."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
