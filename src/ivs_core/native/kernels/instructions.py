"""The lines of a function in LLVM IR, whose values are doubles or vectors of them."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Sequence

import numpy as np


def literal(number: float) -> str:
    return "0x" + struct.pack(">d", number).hex()


def constant_data(name: str, data: bytes) -> str:
    escaped, kind = "\\" + data.hex("\\"), f"[{len(data)} x i8]"
    return f'@{name} = private constant {kind} c"{escaped}", align 64'


class Instructions:
    """Each instruction has the current `width`, and is written once however often it is asked."""

    def __init__(self) -> None:
        self.width = 1
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self.emitted: dict[str, str] = {}

    @property
    def type(self) -> str:
        return "double" if self.width == 1 else f"<{self.width} x double>"

    def function(self, name: str, *, inline: bool) -> str:
        head = f"define internal void @{name}(ptr noalias %w) {'' if inline else 'noinline'} {{"
        return "\n".join([head, *self.lines, "ret void\n}"])

    def emit(self, instruction: str) -> str:
        if instruction not in self.emitted:
            self.emitted[instruction] = f"%v{len(self.lines)}"
            self.lines.append(f"{self.emitted[instruction]} = {instruction}")
        return self.emitted[instruction]

    def address(self, offset: int | str) -> str:
        return self.emit(f"getelementptr inbounds double, ptr %w, i64 {offset}")

    def load(self, width: int, address: str) -> str:
        self.width = width
        return self.emit(f"load {self.type}, ptr {address}, align 8")

    def constant(self, *numbers: float) -> str:
        if self.width == 1:
            return literal(numbers[0])
        numbers *= self.width // len(numbers)
        return "<" + ", ".join(f"double {literal(number)}" for number in numbers) + ">"

    def table(self, values: np.ndarray) -> str:
        """Its address is hidden from LLVM, which would spend an instruction on that of each row."""
        data = values.tobytes()
        name = f"data.{hashlib.sha256(data).hexdigest()[:24]}"
        self.declarations.add(constant_data(name, data))
        self.declarations.add(f"@at.{name} = private externally_initialized constant ptr @{name}")
        return self.emit(f"load ptr, ptr @at.{name}, !invariant.load !{{}}")

    def row(self, table: str, index: int | str) -> str:
        """Of a table of doubles that is as wide as the values."""
        address = self.emit(f"getelementptr [{self.width} x double], ptr {table}, i64 {index}")
        return self.emit(f"load {self.type}, ptr {address}, align 8, !invariant.load !{{}}")

    def binary(self, instruction: str, left: str, right: str) -> str:
        return self.emit(f"{instruction} contract {self.type} {left}, {right}")

    def negative(self, value: str) -> str:
        return self.emit(f"fneg {self.type} {value}")

    def select(
        self, comparison: str, left: str, right: str | float, then: str, otherwise: str
    ) -> str:
        right = right if isinstance(right, str) else self.constant(right)
        test = self.emit(f"fcmp {comparison} {self.type} {left}, {right}")
        kind = self.type.replace("double", "i1")
        return self.emit(f"select {kind} {test}, {self.type} {then}, {self.type} {otherwise}")

    def greater(self, left: str, right: str) -> str:
        return self.select("ogt", left, right, left, right)

    def lesser(self, left: str, right: str) -> str:
        return self.select("olt", left, right, left, right)

    def call(self, function: str, kind: str, *args: str) -> str:
        self.declarations.add(f"declare {kind} @{function}({', '.join([kind] * len(args))})")
        return self.emit(f"call {kind} @{function}({', '.join(f'{kind} {a}' for a in args)})")

    def intrinsic(self, function: str, *args: str) -> str:
        suffix = "f64" if self.width == 1 else f"v{self.width}f64"
        return self.call(f"llvm.{function}.{suffix}", self.type, *args)

    def shuffled(self, vector: str, indices: Sequence[int]) -> str:
        """An index past the lanes gives 0."""
        mask = f"<{len(indices)} x i32> <{', '.join(f'i32 {index}' for index in indices)}>"
        return self.emit(f"shufflevector {self.type} {vector}, {self.type} zeroinitializer, {mask}")

    def spread(self, scalar: str) -> str:
        """The same number in every lane."""
        if self.width == 1:
            return scalar
        first = self.emit(f"insertelement {self.type} poison, double {scalar}, i32 0")
        return self.shuffled(first, [0] * self.width)

    def combined(self, op: str, terms: Sequence[str]) -> str:
        """Their "sum", "maximum" or "minimum", in pairs."""
        if len(terms) == 1:
            return terms[0]
        half = len(terms) // 2
        left, right = self.combined(op, terms[:half]), self.combined(op, terms[half:])
        if op == "sum":
            return self.binary("fadd", left, right)
        return (self.greater if op == "maximum" else self.lesser)(left, right)
