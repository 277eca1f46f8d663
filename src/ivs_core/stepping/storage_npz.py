"""The .npz file of a run. docs/files.md describes the format; files/saved.py reads it.

A reader ignores members and header keys that it does not know, so FORMAT rises only when an
older reader would misread a file. Every earlier format stays readable.
"""

from __future__ import annotations

import json
import zipfile
from typing import Any, BinaryIO

import numpy as np

from ivs_core.errors import IVSError
from ivs_core.stepping.solution import TABLES, NotAGraph, Solution

FORMAT = 1


def write_npz(solution: Solution, stream: BinaryIO) -> None:
    source, points = solution._source, solution.points
    arrays: dict[str, Any] = {"points": points}
    tables, unavailable = {}, {}
    for table in TABLES:
        try:
            columns = getattr(solution, table)
        except IVSError as error:
            unavailable[table] = {"reason": str(error), "not_a_graph": isinstance(error, NotAGraph)}
        else:
            tables[table] = list(columns)
            arrays |= {f"{table}.{k}": column for k, column in enumerate(columns.values())}
    arrays |= {f"events.{k}": rows for k, rows in enumerate(solution.events.values())}

    checkpoint, after_points = source.checkpoint(), []
    for name, array in checkpoint.items():
        if array.ndim == 2 and np.array_equal(array[:, : points.shape[1]], points):
            array = array[:, points.shape[1] :]
            after_points.append(name)
        arrays[f"checkpoint.{name}"] = array

    header = {
        "coordinates": solution.coordinates,
        "parameters": dict(solution.parameters),
        "status": solution.status,
        "stats": dict(solution.stats),
        "tables": tables,
        "unavailable": unavailable,
        "guarantees": {table: dict(kept) for table, kept in source.guarantees().items()},
        "events": list(solution.events),
        "definition": dict(source.definition()),
        "checkpoint": list(checkpoint),
        "after_points": after_points,
    }
    text = json.dumps(header, default=_plain, skipkeys=True)
    members = {"ivs_format": np.int64(FORMAT), "header": np.bytes_(text.encode()), **arrays}
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def _plain(value: object) -> object:
    """A plugin's statistics may hold anything, and must not stop a run from being saved."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
