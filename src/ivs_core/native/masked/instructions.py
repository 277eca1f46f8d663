"""The instructions of one function, on values that are single numbers or have one for each lane."""

from __future__ import annotations

import ast

from ivs_core.native.lowering import ARITHMETIC, COMPARISONS, WHOLE_DIVISIONS, Value

_SUFFIXES = {"double": "f64", "i64": "i64"}
_CONVERSIONS = {
    ("i64", "double"): "sitofp {} {} to {}",
    ("i64", "i1"): "icmp ne {} {}, zeroinitializer",
}


def varies(value: Value) -> bool:
    return value.type.startswith("<")


def element(value: Value) -> str:
    """The type of one lane."""
    return value.type.split()[-1].rstrip(">")


class Instructions:
    def __init__(self, lanes: int, declarations: set[str]) -> None:
        self.lanes, self.declarations = lanes, declarations
        self.lines: list[str] = []
        self.allocations: list[str] = []
        self.labels = 0
        self.nobody = Value(self.vector("i1"), "zeroinitializer")

    def vector(self, kind: str) -> str:
        return f"<{self.lanes} x {kind}>"

    def emit(self, kind: str, instruction: str) -> Value:
        self.lines.append(f"%t{len(self.lines)} = {instruction}")
        return Value(kind, f"%t{len(self.lines) - 1}")

    def label(self) -> str:
        self.labels += 1
        return f"block{self.labels}"

    def enter(self, label: str) -> None:
        self.lines += [f"br label %{label}", f"{label}:"]

    def jump(self, target: str, following: str) -> None:
        self.lines += [f"br label %{target}", f"{following}:"]

    def go_on_if_any(self, test: Value, otherwise: str) -> None:
        if varies(test):
            bits = self.emit("", f"bitcast {test.type} {test.text} to i{self.lanes}")
            test = self.emit("i1", f"icmp ne i{self.lanes} {bits.text}, 0")
        further = self.label()
        self.lines += [f"br i1 {test.text}, label %{further}, label %{otherwise}", f"{further}:"]

    def cell(self, kind: str) -> Value:
        """The address of a new local that starts as 0, with the type of what it holds."""
        name = f"%cell{len(self.allocations)}"
        self.allocations.append(f"{name} = alloca {kind}\nstore {kind} zeroinitializer, ptr {name}")
        return Value(kind, name)

    def load(self, place: Value) -> Value:
        return self.emit(place.type, f"load {place.type}, ptr {place.text}, align 8")

    def store(self, place: Value, value: Value, mask: Value | None = None) -> None:
        value = self.convert(value, element(place))
        if varies(place):
            value = self.spread(value)
        if mask is not None:
            value = self.select(mask, value, self.load(place))
        self.lines.append(f"store {place.type} {value.text}, ptr {place.text}, align 8")

    def gather(self, addresses: Value, kind: str, mask: Value) -> Value:
        vector = self.vector(kind)
        name = f"llvm.masked.gather.v{self.lanes}{_SUFFIXES[kind]}.v{self.lanes}p0"
        return self.call(
            vector, name, addresses, Value("i32", "8"), mask, Value(vector, "zeroinitializer")
        )

    def scatter(self, addresses: Value, kind: str, value: Value, mask: Value) -> None:
        name = f"llvm.masked.scatter.v{self.lanes}{_SUFFIXES[kind]}.v{self.lanes}p0"
        value = self.spread(self.convert(value, kind))
        self.call("void", name, value, addresses, Value("i32", "8"), mask)

    def call(self, result: str, name: str, *arguments: Value) -> Value:
        if name.startswith("llvm."):
            kinds = ", ".join(each.type for each in arguments)
            self.declarations.add(f"declare {result} @{name}({kinds})")
        instruction = f"call {result} @{name}({', '.join(map(' '.join, arguments))})"
        if result != "void":
            return self.emit(result, instruction)
        self.lines.append(instruction)
        return Value(result, "")

    def spread(self, value: Value) -> Value:
        if varies(value):
            return value
        kind = self.vector(value.type)
        first = self.emit(kind, f"insertelement {kind} poison, {value.type} {value.text}, i32 0")
        everywhere = f"{self.vector('i32')} zeroinitializer"
        return self.emit(kind, f"shufflevector {kind} {first.text}, {kind} poison, {everywhere}")

    def shaped(self, kind: str, like: Value) -> str:
        return self.vector(kind) if varies(like) else kind

    def convert(self, value: Value, kind: str) -> Value:
        if element(value) == kind:
            return value
        if kind == "i1" and value.text.isdigit():
            return Value(kind, str(int(value.text != "0")))
        result = self.shaped(kind, value)
        return self.emit(result, _CONVERSIONS[element(value), kind].format(*value, result))

    def alike(self, left: Value, right: Value) -> tuple[Value, Value]:
        if element(left) != element(right):
            left, right = self.convert(left, "double"), self.convert(right, "double")
        if varies(left) or varies(right):
            return self.spread(left), self.spread(right)
        return left, right

    def binary(self, instruction: str, left: Value, right: Value) -> Value:
        left, right = self.alike(left, right)
        return self.emit(left.type, f"{instruction} {left.type} {left.text}, {right.text}")

    def arithmetic(self, op: type[ast.operator], left: Value, right: Value, mask: Value) -> Value:
        if op in WHOLE_DIVISIONS:
            if varies(right):  # A lane that is masked out must not divide by 0.
                right = self.select(mask, right, Value("i64", "1"))
            return self.binary(WHOLE_DIVISIONS[op], left, right)
        is_real = "double" in (element(left), element(right))
        return self.binary("f" * is_real + ARITHMETIC[op], left, right)

    def negation(self, test: Value) -> Value:
        return self.binary("xor", test, Value("i1", "1"))

    def compare(self, op: type[ast.cmpop], left: Value, right: Value) -> Value:
        (left, right), (integer, real) = self.alike(left, right), COMPARISONS[op]
        test = f"fcmp {real}" if element(left) == "double" else f"icmp {integer}"
        return self.emit(self.shaped("i1", left), f"{test} {left.type} {left.text}, {right.text}")

    def select(self, test: Value, then: Value, otherwise: Value) -> Value:
        then, otherwise = self.alike(self.spread(then) if varies(test) else then, otherwise)
        return self.emit(then.type, f"select {', '.join(map(' '.join, (test, then, otherwise)))}")
