"""Where the fields of a native class lie in its workspace, one flat array of 8-byte slots."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs

from ivs_core.graph.nodes import Node

# The annotations that a native class may give its fields, beside `int` and `float`.
Constant: TypeAlias = int  # known when compiling
Floats: TypeAlias = Any
Integers: TypeAlias = Any
FloatsElsewhere: TypeAlias = Any  # the slot holds their address
IntegersElsewhere: TypeAlias = Any

_SLOTS_PER_CACHE_LINE = 8


@attrs.frozen
class Field:
    kind: str
    offset: int
    slots: slice

    def places(self, nodes: Iterable[Node], skip: int = 0) -> list[tuple[int, Node]]:
        """The offset of each node, if they fill the field one after another."""
        offset, pairs = self.offset + skip, []
        for node in nodes:
            pairs.append((offset, node))
            offset += node.size
        return pairs


def lay_out(native_class: type, lengths: Mapping[str, int]) -> dict[str, Field]:
    """The place of each field, given the lengths of the arrays."""
    fields, offset = {}, 0
    for owner in reversed(native_class.__mro__):
        for name, kind in inspect.get_annotations(owner).items():
            if kind == "Constant":
                continue
            length = 1
            if kind in ("Floats", "Integers"):
                length = lengths[name]
                offset += -offset % _SLOTS_PER_CACHE_LINE
            fields[name] = Field(kind, offset, slice(offset, offset + length))
            offset += length
    return fields
