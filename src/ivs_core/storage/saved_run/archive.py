"""The arrays of an .npz file, read with no pickle and no trust in the sizes that it declares."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ivs_core.errors import InputError
from ivs_core.storage.atomic import unreadable

# We do not compress, and a real run that someone has compressed shrinks far less than this.
_MOST_GROWTH, _ALWAYS_ALLOWED = 20, 2**24
_OTHER_FILES = {
    ".csv": "A .csv file cannot be resumed, but ivs.read_points and --points read its points.",
    ".toml": "Give a problem file to ivs.read_problem, or to the command: ivs run FILE.toml",
}
_HEADER_READERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


class Damaged(Exception):
    """What is wrong with the content of an archive."""


class Archive:
    def __init__(self, packed: zipfile.ZipFile) -> None:
        self._packed, self._taken = packed, set[str]()

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._packed.namelist()

    def read(self, name: str, kinds: str) -> np.ndarray:
        """A member, whose dtype must be of one of these kinds."""
        # Each is read once, so that the archive's size bounds the memory.
        if name in self._taken:
            raise Damaged(f"it lists the array {name[:60]!r} twice")
        self._taken.add(name)
        try:
            entry = self._packed.getinfo(f"{name}.npy")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError
            with self._packed.open(entry) as member:
                return _array(member, entry.file_size, kinds)
        except MemoryError:
            raise
        except Exception as error:  # zipfile, zlib and NumPy have a dozen kinds between them
            raise Damaged(f"its array {name[:60]!r} is missing or unreadable") from error


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Any fault of the file, and any `Damaged` from the block, becomes an InputError."""
    try:
        with path.open("rb") as stream, _unzipped(path, stream) as packed:
            unpacked = sum(entry.file_size for entry in packed.infolist())
            if unpacked > _ALWAYS_ALLOWED + _MOST_GROWTH * path.stat().st_size:
                raise InputError(
                    f"{path} would unpack to {unpacked / 1e6:,.0f} MB, over {_MOST_GROWTH} times "
                    "its size, which no saved run does. If it is one, store it uncompressed."
                )
            yield Archive(packed)
    except Damaged as fault:
        raise InputError(f"{path} is damaged: {fault}. Use another copy of it.") from None
    except OSError as error:
        raise unreadable(path, error) from None
    except MemoryError:
        raise InputError(
            f"{path} is too large for the memory that is free. Free some memory, or compute the "
            "run again with every= to keep fewer points."
        ) from None


def _unzipped(path: Path, stream: IO[bytes]) -> zipfile.ZipFile:
    start = stream.read(2)
    if not b"PK".startswith(start):
        advice = _OTHER_FILES.get(path.suffix.lower(), 'solution.save("run.npz") writes one.')
        raise InputError(f"{path} is not a saved run, which is an .npz file from ivs. {advice}")
    try:
        return zipfile.ZipFile(stream)
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        raise Damaged("it is truncated, as by a copy that did not finish") from None


def _array(member: IO[bytes], size: int, kinds: str) -> np.ndarray:
    shape, _, dtype = _HEADER_READERS[np.lib.format.read_magic(member)](member)
    if dtype.kind not in kinds or math.prod(shape) * dtype.itemsize != size - member.tell():
        raise ValueError
    member.seek(0)
    array = np.lib.format.read_array(member, allow_pickle=False)
    array = array.astype(dtype.newbyteorder("="), copy=False)
    array.flags.writeable = False
    return array
