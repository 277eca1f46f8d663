"""A kernel as one loop for each family of pieces, over tables of their offsets and constants."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import repeat

import numpy as np

from ivs_core.graph.nodes import Node
from ivs_core.native.kernels.families import Family
from ivs_core.native.kernels.pieces import Piece
from ivs_core.native.kernels.writer import Writer

_LINES_IN_A_FUNCTION = 600  # LLVM's time grows faster than a function's length.
_TERMS_AT_ONCE = 4
# Unrolling a loop would bring back the time that it saves in compiling.
_AS_IT_STANDS = (
    '!0 = distinct !{!0, !{!"llvm.loop.unroll.disable"}, !{!"llvm.loop.isvectorized", i32 1}}'
)
_NEUTRAL = {"sum": 0.0, "maximum": -math.inf, "minimum": math.inf}


class Loops:
    """The results of the pieces lie in the workspace from `scratch` to `end`."""

    def __init__(
        self, name: str, families: Sequence[Family], places: Mapping[Node, int], scratch: int
    ) -> None:
        self.places, self.end = dict(places), scratch
        self.arrays: dict[Node, range] = {}  # the places of a bundle's results
        self.declarations: set[str] = set()
        self.lanes = families[0][0].nodes[0].graph.lanes
        self.writer = Writer(self.lanes, is_in_loop=True)
        parts: list[str] = []
        for family in families:
            self.writer.emitted.clear()
            if family[0].bundle is not None:
                self._bundle(family[0], family[0].bundle.count)
            else:
                (self._reductions if family[0].is_reduction else self._family)(family)
            if len(self.writer.lines) > _LINES_IN_A_FUNCTION or family is families[-1]:
                parts.append(self.writer.function(f"{name}.{len(parts)}", inline=False))
                self.declarations |= self.writer.declarations
                self.writer = Writer(self.lanes, is_in_loop=True)
        self.writer.lines = [f"call void @{name}.{k}(ptr %w)" for k in range(len(parts))]
        self.code = "\n".join([*parts, self.writer.function(name, inline=True)])

    def _family(self, pieces: Sequence[Piece]) -> None:
        writer, pieces = self.writer, self._in_order(pieces)
        model = pieces[0]
        given = zip(*(piece.given for piece in pieces), strict=True)
        results = self._placed(pieces)
        targets = zip(*([offset for offset, _ in piece.stores] for piece in pieces), strict=True)
        with self._loop(0, len(pieces)) as index:
            for column in given:
                writer.values[column[0]] = self._read(column, index)
            for node in model.nodes:
                writer.values[node] = writer.compute(node)
            stored = [*model.results, *(node for _, node in model.stores)]
            for node, offsets in zip(stored, [*results, *targets], strict=True):
                writer.store(node, writer.address(self._whole(offsets, index)))

    def _bundle(self, piece: Piece, count: int) -> None:
        writer = self.writer
        with self._loop(0, count) as index:
            for node in piece.given:
                writer.width = node.size
                if node.op == "members":
                    writer.values[node] = writer.row(writer.table(node.value.values), index)
                elif node.op == "gather" or node in self.places:
                    address = writer.address(self._whole(self._of_members(node, count), index))
                    writer.values[node] = writer.load(node.size, address)
                else:
                    writer.values[node] = writer.compute(node)
            for node in piece.nodes:
                writer.values[node] = writer.compute(node)
            for node in piece.results:
                self.arrays[node] = offsets = self._room(count, node.size)
                self.places[node] = offsets[0]
                writer.store(node, writer.address(self._whole(offsets, index)))

    def _of_members(self, node: Node, count: int) -> Sequence[int]:
        """Where each member of a bundle finds its value of a node."""
        if node.op == "gather":
            return np.array([self.places[arg] for arg in node.args])[node.value.taken].tolist()
        return self.arrays.get(node) or [self.places[node]] * count

    def _in_order(self, pieces: Sequence[Piece]) -> list[Piece]:
        """That of the memory which they read, so that most offsets need no table."""
        places, first, last = self.places, pieces[0], pieces[-1]
        varying = [k for k, a in enumerate(first.given) if a in places and a is not last.given[k]]
        return sorted(pieces, key=lambda piece: [places[piece.given[k]] for k in varying[:2]])

    def _placed(self, pieces: Sequence[Piece]) -> list[range]:
        """The offsets of each result, for all the pieces."""
        ranges = []
        for column in zip(*(piece.results for piece in pieces), strict=True):
            ranges.append(self._room(len(column), column[0].size))
            self.places.update(zip(column, ranges[-1], strict=True))
        return ranges

    def _room(self, count: int, size: int) -> range:
        first = self.end + -self.end % size
        self.end = first + count * size
        return range(first, self.end, size)

    def _read(self, column: Sequence[Node], index: str) -> str:
        writer, first = self.writer, column[0]
        if first in self.places:
            offsets = [self.places[node] for node in column]
            return writer.load(first.size, writer.address(self._whole(offsets, index)))
        if len(set(column)) == 1:
            return writer.compute(first)
        table = self.writer.table(np.array([node.value for node in column], np.float64))
        writer.width = first.size
        return writer.row(table, index)

    def _whole(self, values: Sequence[int], index: str) -> str:
        """The value for a turn of the loop."""
        emit, numbers = self.writer.emit, np.array(values, np.int32)
        strides = np.diff(numbers)
        if not strides.any():
            return str(values[0])
        if (strides == strides[0]).all():
            relative = emit(f"mul nsw i64 {index}, {strides[0]}")
        else:
            # Columns that differ by a constant share their table, and its load.
            table = self.writer.table(numbers - numbers[0])
            address = emit(f"getelementptr i32, ptr {table}, i64 {index}")
            relative = emit(f"sext i32 {emit(f'load i32, ptr {address}')} to i64")
        return emit(f"add nsw i64 {relative}, {values[0]}")

    @contextmanager
    def _loop(self, start: int | str, stop: int | str) -> Iterator[str]:
        """It takes one turn at least."""
        lines = self.writer.lines
        if (start, stop) == (0, 1):
            yield "0"
            return
        name = f"loop{len(lines)}"
        lines += [f"br label %{name}.before", f"{name}.before:", f"br label %{name}", f"{name}:"]
        lines.append(f"%{name}.i = phi i64 [{start}, %{name}.before], [%{name}.j, %{name}.end]")
        yield f"%{name}.i"
        lines += [
            *(f"br label %{name}.end", f"{name}.end:"),
            f"%{name}.j = add nsw i64 %{name}.i, 1",
            f"%{name}.more = icmp slt i64 %{name}.j, {stop}",
            f"br i1 %{name}.more, label %{name}, label %{name}.after, !llvm.loop !0",
            f"{name}.after:",
        ]
        self.declarations.add(_AS_IT_STANDS)

    def _reductions(self, pieces: Sequence[Piece]) -> None:
        """Long sums or extremes, of any lengths. Their terms are taken a few at a time."""
        writer, model = self.writer, pieces[0].nodes[0]
        (results,), (neutral,) = self._placed(pieces), self._room(1, model.size)
        blocks, signs, ends = [], [], [0]
        for piece in pieces:
            node = piece.nodes[0]
            terms: dict[bool, list[int]] = {False: [], True: []}
            if node.op == "part":
                places = self._of_members(node.args[0], node.value.bundle.count)
                terms[False] = [places[member] for member in node.value.members.tolist()]
            else:
                for arg, minus in zip(node.args, node.value or repeat(False), strict=False):
                    terms[minus].append(self.places[arg])
            for minus, offsets in terms.items():
                blocks += sorted(offsets) + [neutral] * (-len(offsets) % _TERMS_AT_ONCE)
                signs += [-1.0 if minus else 1.0] * math.ceil(len(offsets) / _TERMS_AT_ONCE)
            ends.append(len(signs))
        writer.width, op = model.size, model.value.op if model.op == "part" else model.op
        start, so_far = writer.constant(_NEUTRAL[op]), f"%so_far{len(writer.lines)}"
        writer.lines.insert(0, f"{so_far} = alloca {writer.type}")
        writer.values[model] = start
        writer.store(model, writer.address(neutral))
        with self._loop(0, len(pieces)) as index:
            writer.store(model, so_far)
            with self._loop(self._whole(ends[:-1], index), self._whole(ends[1:], index)) as block:
                columns = (blocks[k::_TERMS_AT_ONCE] for k in range(_TERMS_AT_ONCE))
                addresses = [writer.address(self._whole(each, block)) for each in columns]
                part = writer.combined(op, [writer.load(model.size, a) for a in addresses])
                if min(signs) < 0:
                    table = self.writer.table(np.array(signs))
                    sign = writer.emit(f"getelementptr double, ptr {table}, i64 {block}")
                    sign = writer.spread(writer.emit(f"load double, ptr {sign}"))
                    part = writer.binary("fmul", part, sign)
                before = writer.load(model.size, so_far)
                writer.values[model] = writer.combined(op, [before, part])
                writer.store(model, so_far)
            writer.store(model, writer.address(self._whole(results, index)))
