"""Writing a file whole or not at all, and finding out beforehand whether it can be written."""

from __future__ import annotations

import errno
import os
import secrets
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ivs_core.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(given: object) -> Path:
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(
            f"Expected the path of a file, not {repr(given)[:60]}. Give its name as text or as a "
            "pathlib.Path."
        )
    return Path(os.path.expanduser(text))


def unreadable(path: Path, error: OSError) -> InputError:
    """The error for a file that cannot be opened or read."""
    if "\n" in str(path):
        return InputError(
            f"Cannot read {str(path)[:40]!r}…: this is several lines of text, not a file's name. "
            "Write the text to a file, and give that file's path."
        )
    advice = "Give the path of a file that you may read."
    if error.errno == errno.ENOENT:
        advice = "Check the name and its ending."
        with suppress(OSError):
            advice += "" if path.is_absolute() else f" The path starts from {Path.cwd()}."
    return InputError(f"Cannot read {path}: {str(error.strerror).lower()}. {advice}")


def require_writable(path: PathLike, suffixes: Sequence[str]) -> None:
    """Refuse a path that `atomically` would fail on. The only sure test is to create a file."""
    _, draft, stream = _opened(path, suffixes)
    stream.close()
    draft.unlink()


@contextmanager
def atomically(path: PathLike, suffixes: Sequence[str]) -> Iterator[BinaryIO]:
    """A stream whose content replaces the file once it is complete and on the disk."""
    target, draft, stream = _opened(path, suffixes)
    try:
        with stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(target.parent)


def _opened(path: PathLike, suffixes: Sequence[str]) -> tuple[Path, Path, BinaryIO]:
    """The file that a path leads to, and a new hidden file beside it with its stream."""
    named = as_path(path)
    if named.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {named}: its name must end in {' or '.join(suffixes)}.")
    target = Path(os.path.realpath(named))
    draft = target.with_name(f".ivs-{secrets.token_hex(6)}.tmp")
    try:
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise InputError(
                    f"Cannot write {named}: it is a folder or a device, not a file. Choose "
                    "another name."
                )
            if not os.access(target, os.W_OK):
                raise InputError(
                    f"Cannot write {named}: the file is read-only. Choose another name."
                )
        return target, draft, draft.open("xb")
    except OSError as error:
        absent = error.errno in (errno.ENOENT, errno.ENOTDIR)
        cause = f"there is no folder {named.parent}" if absent else str(error.strerror).lower()
        advice = "Make that folder first, or choose another" if absent else "Choose another path"
        raise InputError(f"Cannot write {named}: {cause}. {advice}.") from None


def _sync_folder(folder: Path) -> None:
    """Make the new name outlast a power cut, on systems that let a folder be opened."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
