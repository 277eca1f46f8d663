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
# These two may be huge, and lie at the end. A copy of the workspace leaves out the first, and the
# second too while its first entry is 0.
Scratch: TypeAlias = Any
SeldomUsed: TypeAlias = Any
FloatsElsewhere: TypeAlias = Any  # the slot holds their address
IntegersElsewhere: TypeAlias = Any

ARRAYS = ("Floats", "Integers", "Scratch", "SeldomUsed")

_AT_THE_END = {"Scratch": 1, "SeldomUsed": 2}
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
    owners = reversed(native_class.__mro__)
    declared = [item for owner in owners for item in inspect.get_annotations(owner).items()]
    for name, kind in sorted(declared, key=lambda item: _AT_THE_END.get(item[1], 0)):
        if kind == "Constant":
            continue
        length = 1
        if kind in ARRAYS:
            length = lengths[name]
            offset += -offset % _SLOTS_PER_CACHE_LINE
        fields[name] = Field(kind, offset, slice(offset, offset + length))
        offset += length
    return fields
