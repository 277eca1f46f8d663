"""The memory of one instance of a native class, by field name."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from ivs_core.native.layout import Field

_CACHE_LINE = 64


def address_of(memory: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


class Workspace:
    """It lies in a bytearray, since NumPy would give up the GIL to allocate or copy it."""

    def __init__(self, fields: dict[str, Field], content: bytes | memoryview | None = None) -> None:
        self.fields = fields
        size = 8 * fields[next(reversed(fields))].slots.stop
        # Padding on both sides keeps two threads' workspaces off each other's cache lines.
        padded = bytearray(size + 2 * _CACHE_LINE)
        start = address_of(padded)
        skip = -start % _CACHE_LINE
        self.address, self._memory = start + skip, memoryview(padded)[skip : skip + size]
        self.floats = np.frombuffer(self._memory)
        self.integers = self.floats.view(np.int64)
        if content is not None:
            self._memory[:] = content

    def __getitem__(self, name: str) -> Any:
        field = self.fields[name]
        match field.kind:
            case "float":
                return self.floats.item(field.offset)
            case "Floats":
                return self.floats[field.slots]
            case "Integers":
                return self.integers[field.slots]
        return self.integers.item(field.offset)

    def __setitem__(self, name: str, value: Any) -> None:
        field = self.fields[name]
        if field.kind.endswith("Elsewhere"):
            value = address_of(value) if value.size else 0
        memory = self.floats if field.kind in ("float", "Floats") else self.integers
        memory[field.slots if field.kind in ("Floats", "Integers") else field.offset] = value

    def copy(self) -> Workspace:
        return Workspace(self.fields, self._memory)

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self.fields, bytes(self._memory))
