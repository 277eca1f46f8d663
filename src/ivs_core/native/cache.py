"""The disk cache of machine code. Any fault in it costs a compilation and nothing else."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

_MOST_ENTRIES = 2000
_DIGEST_BYTES = 32


def cache_folder() -> Path:
    return Path(os.environ.get("IVS_CACHE_DIR") or platformdirs.user_cache_dir("ivs"))


def cached(key: str, build: Callable[[], bytes]) -> bytes:
    """What `build` returns, from the cache if it holds an intact copy under this key."""
    name = hashlib.sha256(key.encode()).hexdigest()
    path = cache_folder() / f"{name}.kernel"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:_DIGEST_BYTES] == _digest(name, stored[_DIGEST_BYTES:]):
            return stored[_DIGEST_BYTES:]
    content = build()
    with contextlib.suppress(OSError):
        _store(path, _digest(name, content) + content)
        _drop_oldest(path.parent)
    return content


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _store(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, partial = tempfile.mkstemp(dir=path.parent, suffix=".partial")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)


def _drop_oldest(folder: Path) -> None:
    entries = list(folder.glob("*.kernel"))
    if len(entries) > _MOST_ENTRIES:
        entries.sort(key=lambda entry: entry.stat().st_mtime)
        for entry in entries[: _MOST_ENTRIES // 2]:
            entry.unlink(missing_ok=True)
