"""The memory of one instance of a native class, by field name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivs_core.native.layout import Field

_CACHE_LINE = 64


class Workspace:
    def __init__(self, fields: Mapping[str, Field], content: NDArray[Any] | None = None) -> None:
        self.fields = fields
        length = next(reversed(list(fields.values()))).slots.stop
        # Padding on both sides keeps two threads' workspaces off each other's cache lines.
        padded = np.zeros(length + 2 * _CACHE_LINE // 8)
        start = padded.__array_interface__["data"][0]
        self.address: int = start + -start % _CACHE_LINE
        self.floats = padded[(self.address - start) // 8 :][:length]
        self.integers = self.floats.view(np.int64)
        if content is not None:
            self.floats[:] = content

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
        if field.kind == "FloatsElsewhere":
            value = value.__array_interface__["data"][0]
        memory = self.floats if field.kind in ("float", "Floats") else self.integers
        memory[field.slots if field.kind in ("Floats", "Integers") else field.offset] = value

    def copy(self) -> Workspace:
        return Workspace(self.fields, self.floats)

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self.fields, self.floats)
