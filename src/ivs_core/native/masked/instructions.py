"""The instructions of one function, on values that are single numbers or have one for each lane."""

from __future__ import annotations

import ast

from ivs_core.native.lowering import ARITHMETIC, COMPARISONS, WHOLE_DIVISIONS, Value

_SUFFIXES = {"double": "f64", "i64": "i64"}
_SHIFT_BITS = 0x4338000000000000  # of 1.5·2^52, where neighbouring doubles are 1 apart
# LLVM would make a blend and a store into a masked store, which some processors are very slow at.
FULL_STORE = "volatile "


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
        held = self.stored(kind)
        self.allocations.append(f"{name} = alloca {held}\nstore {held} zeroinitializer, ptr {name}")
        return Value(kind, name)

    def load(self, place: Value) -> Value:
        kind = self.stored(place.type)
        return self.unpacked(self.emit(kind, f"load {kind}, ptr {place.text}, align 8"), place.type)

    def store(self, place: Value, value: Value, mask: Value | None = None) -> None:
        value = self.convert(value, element(place))
        if varies(place):
            value = self.spread(value)
        if mask is not None:
            value = self.select(mask, value, self.load(place))
        value = self.packed(value)
        how = "" if place.text.startswith("%cell") else FULL_STORE
        self.lines.append(f"store {how}{value.type} {value.text}, ptr {place.text}, align 8")

    def stored(self, kind: str) -> str:
        """Between blocks a mask is as wide as the numbers. LLVM would narrow it at each turn."""
        return self.vector("i64") if kind == self.nobody.type else kind

    def packed(self, value: Value) -> Value:
        if value.type != self.nobody.type:
            return value
        whole, real = self.vector("i64"), self.vector("double")
        value = self.cast("sext", value, whole)
        if value.text == "zeroinitializer":
            return value
        fence = f"llvm.arithmetic.fence.v{self.lanes}f64"
        return self.cast(
            "bitcast", self.call(real, fence, self.cast("bitcast", value, real)), whole
        )

    def unpacked(self, value: Value, kind: str) -> Value:
        return value if value.type == kind else self.compare(ast.Lt, value, Value("i64", "0"))

    def kept(self, value: Value) -> Value:
        """A cell with the value, for a later block."""
        self.store(cell := self.cell(value.type), value)
        return cell

    def cast(self, how: str, value: Value, kind: str) -> Value:
        if value.text == "zeroinitializer":
            return Value(kind, value.text)
        return self.emit(kind, f"{how} {value.type} {value.text} to {kind}")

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
        if kind == "i1":
            return self.compare(ast.NotEq, value, Value("i64", "0"))
        assert (element(value), kind) == ("i64", "double")
        if not varies(value):
            return self.cast("sitofp", value, kind)
        # Most processors have no such instruction for vectors. This holds below 2^51.
        bits = self.binary("add", value, Value("i64", str(_SHIFT_BITS)))
        shifted = self.cast("bitcast", bits, self.vector(kind))
        return self.binary("fsub", shifted, Value(kind, f"0x{_SHIFT_BITS:016X}"))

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
        if left.text.isdigit() and right.text.isdigit() and op in (ast.Eq, ast.NotEq):
            return Value("i1", str(int((left.text == right.text) == (op is ast.Eq))))
        test = f"fcmp {real}" if element(left) == "double" else f"icmp {integer}"
        return self.emit(self.shaped("i1", left), f"{test} {left.type} {left.text}, {right.text}")

    def select(self, test: Value, then: Value, otherwise: Value) -> Value:
        then, otherwise = self.alike(self.spread(then) if varies(test) else then, otherwise)
        return self.emit(then.type, f"select {', '.join(map(' '.join, (test, then, otherwise)))}")
