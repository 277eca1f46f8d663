"""What a batch holds, and its files."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Mapping
from functools import cached_property
from typing import Any, BinaryIO

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.storage.atomic import PathLike, as_path, atomically
from ivs_core.storage.contents import TABLES, Contents, Source
from ivs_core.storage.saved_run.archive import Archive, Damaged, open_archive
from ivs_core.storage.saved_run.reader import BATCH_MARK, Read, read_header, require_forms
from ivs_core.storage.saved_run.writer import add_array, add_tables
from ivs_core.storage.saving import SUFFIXES, all_columns, write_csv

STATUSES = ("finished", "unresolved", "failed", "interrupted")
FINISHED, UNRESOLVED, FAILED, INTERRUPTED = range(4)

_FORMAT = 1
_MOST_PADDING = 2**30  # numbers, which the file's size does not bound
_HEADER: dict[str, Any] = {
    "coordinates": [str],
    "parameters": [str],
    "row_count": int,
    "causes": {str: str},
    "warnings": [str],
    "tables": {str: [str]},
    "unavailable": {str: dict},
}


@attrs.frozen(eq=False, repr=False)
class BatchContents:
    """The data of a `Batch`. The members' own rows lie one after another, with no padding."""

    coordinates: tuple[str, ...]
    parameters: Mapping[str, Array]
    steps: NDArray[np.int64]
    warnings: tuple[str, ...]
    _codes: NDArray[np.int64]  # of the statuses
    _causes: Mapping[int, str]
    _counts: NDArray[np.int64]  # of each member's own rows
    _row_count: int
    _own_points: Array
    _source: Source

    @cached_property
    def _own_rows(self) -> Contents:
        values = {name: np.repeat(each, self._counts) for name, each in self.parameters.items()}
        return Contents(self.coordinates, self._own_points, values, {}, "", {}, self._source)  # type: ignore[arg-type]

    def save(self, path: PathLike) -> None:
        """Write the batch to a file, whose ending chooses the format.

        An `.npz` file is for `load`, which gives back a `Batch` with its points, statuses and
        tables. It holds no scheme, so a loaded batch has no accelerations, canonical momenta or
        measured functions.

        A `.csv` file is a table for other programs, with a line for each point of each member.
        A line starts with `member:index`, `member:status` and `parameter:NAME` for each parameter.
        A member with no point has one line of NaN.

        A file of the same name is replaced only when the new one is complete.

        Args:
            path: The file to write, ending in `.npz` or `.csv`.

        Raises:
            InputError: If the name has another ending, its folder does not exist, or the file
                may not be written.
            OSError: If the writing itself fails, as on a full disk.

        Examples:
            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> starts = {"t": 0, "q": np.array([0.5, 1.0]), "q_t": 0}
            >>> ivs.derive(L).solve_batch(initial=starts, h=0.05, until=1).save("swings.npz")
            >>> ivs.load("swings.npz")
            <Batch: 2 members with 21 points of (t, q); 2 finished>
        """
        is_archive = as_path(path).suffix.lower() == ".npz"
        with atomically(path, SUFFIXES) as stream:
            (self._write_npz if is_archive else self._write_csv)(stream)

    def _write_csv(self, stream: BinaryIO) -> None:
        """A member with no point has one line of NaN, for its status."""
        members = np.repeat(np.arange(len(self._counts)), np.maximum(self._counts, 1))
        columns = {
            "member:index": members,
            "member:status": np.array(STATUSES)[self._codes[members]],
        }
        columns |= {f"parameter:{name}": each[members] for name, each in self.parameters.items()}
        for name, values in all_columns(self._own_rows).items():
            columns[name] = np.full(len(members), np.nan)
            columns[name][self._counts[members] > 0] = values
        write_csv(columns, stream)

    def _write_npz(self, stream: BinaryIO) -> None:
        arrays = {BATCH_MARK: np.int64(_FORMAT), "points": self._own_points, "counts": self._counts}
        arrays |= {"status": self._codes, "steps": self.steps}
        arrays |= {f"parameters.{k}": each for k, each in enumerate(self.parameters.values())}
        header: dict[str, Any] = {
            "coordinates": self.coordinates,
            "parameters": list(self.parameters),
            "row_count": self._row_count,
            "causes": dict(self._causes),
            "warnings": self.warnings,
        }
        with zipfile.ZipFile(stream, "w") as archive:
            for name, array in arrays.items():
                add_array(archive, name, array)  # type: ignore[arg-type]
            header["tables"], header["unavailable"] = add_tables(archive, self._own_rows)
            add_array(archive, "header", np.bytes_(json.dumps(header).encode()))


def read_batch(path: PathLike, source: type[Read]) -> BatchContents | None:
    """None if the archive holds something else."""
    with open_archive(file := as_path(path)) as archive:
        if BATCH_MARK not in archive:
            return None
        if archive.read(BATCH_MARK, "i").tolist() != _FORMAT:
            raise InputError(f"{file} is a batch from a newer ivs. Upgrade ivs to open it.")
        return _contents(archive, _header(archive), source)


def _header(archive: Archive) -> dict[str, Any]:
    header = read_header(archive)
    require_forms(header, _HEADER)
    if not all(key.isdecimal() and len(key) < 20 for key in header["causes"]):
        raise Damaged("its header has no proper 'causes'")
    return header


def _contents(archive: Archive, header: Mapping[str, Any], source: type[Read]) -> BatchContents:
    def read(name: str, kind: str, *shape: int) -> Any:
        if (array := archive.read(name, kind)).shape != shape:
            raise Damaged(f"its array {name!r} has the shape {array.shape}")
        return array

    counts, row_count = archive.read("counts", "i"), header["row_count"]
    if counts.ndim != 1 or not len(counts) or not 0 <= counts.min() <= counts.max() <= row_count:
        raise Damaged("its members' rows do not fit")
    size, total, names = len(counts), sum(counts.tolist()), tuple(header["coordinates"])
    if size * row_count * len(names) > _MOST_PADDING + 2 * total * len(names):
        raise Damaged("it has far more rows than points")
    codes = read("status", "i", size)
    if not np.isin(codes, range(len(STATUSES))).all():
        raise Damaged("a member has an unknown status")
    tables = {
        table: {name: read(f"{table}.{k}", "f", total) for k, name in enumerate(columns)}
        for table, columns in header["tables"].items()
        if table in TABLES
    }
    return BatchContents(
        names,
        {name: read(f"parameters.{k}", "f", size) for k, name in enumerate(header["parameters"])},
        read("steps", "i", size),
        tuple(header["warnings"]),
        codes,
        {int(member): cause for member, cause in header["causes"].items()},
        counts,
        row_count,
        read("points", "f", total, len(names)),
        source(tables, unavailable=header["unavailable"]),
    )
