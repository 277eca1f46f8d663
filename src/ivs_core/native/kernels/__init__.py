"""From a graph to LLVM IR: functions that read and write one workspace."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ivs_core.graph.nodes import Node, ancestors
from ivs_core.native.kernels.families import families_of
from ivs_core.native.kernels.instructions import literal
from ivs_core.native.kernels.loops import Loops
from ivs_core.native.kernels.writer import Writer

__all__ = ["Room", "kernel_code", "literal", "work_of"]

_FEWEST_ROLLED, _MOST_WRITTEN_OUT = 150, 4000  # nodes
_LEAST_SAVING = 2.5  # in code, for which loops pay for the values that they pass through memory
_CHEAP = {"add", "sub", "mul", "neg", "abs", "select", "widen", "input", "constant", "lanes"}
_CYCLES_FOR_A_LANE = {"routine": 1000, "power": 1, "mix": 2, "total": 1}


class Room:
    """Where the scratch memory starts, and how much of it the kernels so far need."""

    def __init__(self, offset: int) -> None:
        self.offset, self.length = offset, 0


def kernel_code(
    name: str,
    stores: Sequence[tuple[int, Node]],
    places: Mapping[Node, int],
    scratch: Room | None = None,
) -> tuple[str, set[str]]:
    """A function that stores nodes at offsets, and the declarations that it needs.

    `places` gives each input's offset. A kernel may overwrite its own inputs: it reads their old
    values. With `scratch`, parts of the same shape are compiled once, in a loop.
    """
    nodes = ancestors(node for _, node in stores)
    if scratch is not None and len(nodes) >= _FEWEST_ROLLED:
        families = families_of(nodes, stores, places)
        rolled = sum(len(model.nodes) + len(model.given) for model, *_ in families)
        has_bundles = any(model.bundle for model, *_ in families)
        if has_bundles or len(nodes) > min(_LEAST_SAVING * rolled, _MOST_WRITTEN_OUT):
            loops = Loops(name, families, places, scratch.offset)
            scratch.length = max(scratch.length, loops.end - scratch.offset)
            return loops.code, loops.declarations
    writer = Writer(stores[0][1].graph.lanes if stores else 1)
    for node in nodes:
        if node.op == "input":
            writer.values[node] = writer.load(node.size, writer.address(places[node]))
        else:
            writer.values[node] = writer.compute(node)
    for offset, node in stores:
        writer.store(node, writer.address(offset))
    # Each kernel has several callers, and one copy of a long one is much quicker to compile.
    return writer.function(name, inline=len(writer.lines) <= 150), writer.declarations


def work_of(nodes: Iterable[Node]) -> int:
    """A rough count of the processor's cycles for these nodes."""
    return sum(map(_cycles, nodes))


def _cycles(node: Node) -> int:
    if node.op == "gather":
        return 10 * node.value.bundle.count
    return 1 if node.op in _CHEAP else _CYCLES_FOR_A_LANE.get(node.op, 10) * node.size
