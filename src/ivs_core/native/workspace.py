"""The memory of one instance of a native class, by field name."""

from __future__ import annotations

import ctypes
import mmap
from typing import Any

import numpy as np

from ivs_core.native.layout import ARRAYS, Field

_REAL = ("float", "Floats", "Scratch", "SeldomUsed")
_CACHE_LINE = 64
_LARGE = 2_000_000  # bytes. Memory that is mapped is cleared only as it is touched.
_PRIVATE: dict[str, Any] = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}


def address_of(memory: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


class Workspace:
    """It lies in no array, since NumPy would give up the GIL to allocate or copy it."""

    def __init__(self, fields: dict[str, Field], content: bytes | memoryview | None = None) -> None:
        self.fields = fields
        size = 8 * fields[next(reversed(fields))].slots.stop
        # Padding on both sides keeps two threads' workspaces off each other's cache lines.
        length = size + 2 * _CACHE_LINE
        padded = bytearray(length) if size < _LARGE else mmap.mmap(-1, length, **_PRIVATE)
        start = address_of(padded)
        skip = -start % _CACHE_LINE
        self.address, self._memory = start + skip, memoryview(padded)[skip : skip + size]
        self.floats = np.frombuffer(self._memory)
        self.integers = self.floats.view(np.int64)
        if content is not None:
            self._memory[: len(content)] = content

    def __getitem__(self, name: str) -> Any:
        field = self.fields[name]
        match field.kind:
            case "float":
                return self.floats.item(field.offset)
            case "Floats" | "Scratch" | "SeldomUsed":
                return self.floats[field.slots]
            case "Integers":
                return self.integers[field.slots]
        return self.integers.item(field.offset)

    def __setitem__(self, name: str, value: Any) -> None:
        field = self.fields[name]
        if field.kind.endswith("Elsewhere"):
            value = address_of(value) if value.size else 0
        memory = self.floats if field.kind in _REAL else self.integers
        memory[field.slots if field.kind in ARRAYS else field.offset] = value

    def is_in_use(self, name: str) -> bool:
        """Whether the field holds anything that must be kept."""
        field = self.fields[name]
        if field.kind == "SeldomUsed":
            return field.slots.stop > field.offset and self.floats.item(field.offset) != 0
        return field.kind != "Scratch"

    def _content(self) -> memoryview:
        last = next(filter(self.is_in_use, reversed(self.fields)))
        return self._memory[: 8 * self.fields[last].slots.stop]

    def copy(self) -> Workspace:
        return Workspace(self.fields, self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self.fields, bytes(self._content()))
