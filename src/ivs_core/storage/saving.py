"""Solutions written to files."""

from __future__ import annotations

import csv
import errno
import io
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from ivs_core.errors import IVSError, warn
from ivs_core.graph.function import Array
from ivs_core.storage.atomic import PathLike, as_path, atomically, require_writable
from ivs_core.storage.contents import TABLES, Contents
from ivs_core.storage.saved_run.writer import NO_MEMORY, write_npz

SUFFIXES = (".csv", ".npz")

# The same name can stand in two tables. No variable's name holds a colon.
_PREFIXES = {
    "derivatives": "",
    "conserved": "conserved:",
    "first_integrals": "integral:",
    "multipliers": "multiplier:",
    "work": "work:",
}
_ROWS_AT_ONCE = 4096


def save(solution: Contents, path: PathLike) -> None:
    is_archive = as_path(path).suffix.lower() == ".npz"
    with atomically(path, SUFFIXES) as stream:
        try:
            if is_archive:
                write_npz(solution, stream)
            else:
                write_csv(all_columns(solution), stream)
        except MemoryError:
            raise OSError(
                errno.ENOMEM, "No memory is left to write the file (every= keeps fewer points)"
            ) from None


def require_checkpoint_path(path: PathLike) -> None:
    require_writable(path, (".npz",))


def all_columns(solution: Contents) -> dict[str, Array]:
    """The coordinates, and then each of the `TABLES` that can be computed."""
    columns = dict(zip(solution.coordinates, solution.points.T, strict=True))
    for table in TABLES:
        try:
            found = getattr(solution, table)
        except (IVSError, MemoryError) as error:
            reason = NO_MEMORY if isinstance(error, MemoryError) else error
            message = f"The table is written without its {table.replace('_', ' ')}. {reason}"
            warn(message)
        else:
            columns |= {_PREFIXES[table] + name: values for name, values in found.items()}
    return columns


def write_csv(columns: Mapping[str, np.ndarray], stream: BinaryIO) -> None:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(_as_text, columns))
    stream.write(header.getvalue().encode())
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        parts = [column[start : start + _ROWS_AT_ONCE].tolist() for column in columns.values()]
        # str gives the shortest decimal that reads back as the same double.
        lines = (",".join(map(str, row)) + "\n" for row in zip(*parts, strict=True))
        stream.write("".join(lines).encode())


def _as_text(name: str) -> str:
    """The name on one line, in a form that a spreadsheet does not take for a formula.

    A spreadsheet that splits at semicolons would start a new cell at one, quoted or not.
    """
    line = "".join(c if c.isprintable() and c != ";" else " " for c in name).strip()
    return "'" + line if line.startswith(("=", "+", "-", "@")) else line
