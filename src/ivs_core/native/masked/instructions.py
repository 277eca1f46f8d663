"""The instructions of one function, on values that are single numbers or have one for each lane."""

from __future__ import annotations

import ast

from ivs_core.native.lowering import ARITHMETIC, COMPARISONS, WHOLE_DIVISIONS, Body, Value

# LLVM would make a blend and a store into a masked store, which some processors are very slow at.
FULL_STORE = "volatile "

_SUFFIXES = {"double": "f64", "i64": "i64"}
_SHIFT_BITS = 0x4338000000000000  # of 1.5·2^52, where neighbouring doubles are 1 apart


def varies(value: Value) -> bool:
    return value.type.startswith("<")


def element(value: Value) -> str:
    """The type of one lane."""
    return value.type.split()[-1].rstrip(">")


def held_as(kind: str) -> str:
    """A truth that varies fills its lane with ones or zeros. LLVM would narrow it at each turn."""
    return kind.replace("x i1>", "x i64>")


def typed(value: Value) -> str:
    return f"{held_as(value.type)} {value.text}"


class Instructions(Body):
    def __init__(self, lanes: int, declarations: set[str]) -> None:
        super().__init__()
        self.lanes, self.declarations = lanes, declarations
        self.allocations: list[str] = []
        self.nobody = Value(self.vector("i1"), "zeroinitializer")

    def vector(self, kind: str) -> str:
        return f"<{self.lanes} x {kind}>"

    def shaped(self, kind: str, like: Value) -> str:
        return self.vector(kind) if varies(like) else kind

    # Branches

    def enter(self, label: str) -> None:
        self.jump(label, label)

    def jump(self, target: str, following: str) -> None:
        self.lines += [f"br label %{target}", f"{following}:"]

    def go_on_if_any(self, test: Value, otherwise: str) -> None:
        if varies(test):
            bits = self.emit("", f"bitcast {self.condition(test)} to i{self.lanes}")
            test = self.emit("i1", f"icmp ne i{self.lanes} {bits.text}, 0")
        further = self.label()
        self.lines += [f"br i1 {test.text}, label %{further}, label %{otherwise}", f"{further}:"]

    def condition(self, test: Value) -> str:
        """A truth as LLVM's own instructions take it, with its type."""
        if varies(test):
            test = self.emit(test.type, f"icmp slt {typed(test)}, zeroinitializer")
        return " ".join(test)

    def call(self, result: str, name: str, *arguments: str) -> Value:
        """Each argument comes with its type."""
        if name.startswith("llvm."):
            kinds = ", ".join(each.rpartition(" ")[0] for each in arguments)
            self.declarations.add(f"declare {result} @{name}({kinds})")
        instruction = f"call {held_as(result)} @{name}({', '.join(arguments)})"
        if result != "void":
            return self.emit(result, instruction)
        self.lines.append(instruction)
        return Value(result, "")

    # Memory. A place is an address, with the type of what it holds.

    def cell(self, kind: str) -> Value:
        """The place of a new local, which starts as 0."""
        name, held = f"%cell{len(self.allocations)}", held_as(kind)
        self.allocations.append(f"{name} = alloca {held}\nstore {held} zeroinitializer, ptr {name}")
        return Value(kind, name)

    def load(self, place: Value) -> Value:
        return self.emit(place.type, f"load {held_as(place.type)}, ptr {place.text}, align 8")

    def store(self, place: Value, value: Value, mask: Value | None = None) -> None:
        value = self.convert(value, element(place))
        if varies(place):
            value = self.spread(value)
        if mask is not None:
            value = self.select(mask, value, self.load(place))
        how = "" if place.text.startswith("%cell") else FULL_STORE
        self.lines.append(f"store {how}{typed(value)}, ptr {place.text}, align 8")

    def gather(self, addresses: Value, kind: str, mask: Value) -> Value:
        name = f"llvm.masked.gather.v{self.lanes}{_SUFFIXES[kind]}.v{self.lanes}p0"
        zeros = f"{self.vector(kind)} zeroinitializer"
        return self.call(
            self.vector(kind), name, typed(addresses), "i32 8", self.condition(mask), zeros
        )

    def scatter(self, addresses: Value, kind: str, value: Value, mask: Value) -> None:
        name = f"llvm.masked.scatter.v{self.lanes}{_SUFFIXES[kind]}.v{self.lanes}p0"
        value = self.spread(self.convert(value, kind))
        self.call("void", name, typed(value), typed(addresses), "i32 8", self.condition(mask))

    # Conversions

    def cast(self, how: str, value: Value, kind: str) -> Value:
        return self.emit(kind, f"{how} {value.type} {value.text} to {kind}")

    def spread(self, value: Value) -> Value:
        if varies(value):
            return value
        kind = self.vector(value.type)
        if value.type == "i1":
            value = self.cast("sext", value, "i64")
        held, everywhere = held_as(kind), f"{self.vector('i32')} zeroinitializer"
        first = self.emit(kind, f"insertelement {held} poison, {typed(value)}, i32 0")
        return self.emit(kind, f"shufflevector {typed(first)}, {held} poison, {everywhere}")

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

    # Operations

    def binary(self, instruction: str, left: Value, right: Value) -> Value:
        left, right = self.alike(left, right)
        return self.emit(left.type, f"{instruction} {typed(left)}, {right.text}")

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
        truth = self.emit(self.shaped("i1", left), f"{test} {typed(left)}, {right.text}")
        if not varies(truth):
            return truth
        # The fence hides from LLVM that the lanes are truths, so they stay wide.
        whole, doubles = self.vector("i64"), self.vector("double")
        bits = self.cast("bitcast", self.cast("sext", truth, whole), doubles)
        hidden = self.call(doubles, f"llvm.arithmetic.fence.v{self.lanes}f64", typed(bits))
        return Value(truth.type, self.cast("bitcast", hidden, whole).text)

    def select(self, test: Value, then: Value, otherwise: Value) -> Value:
        then, otherwise = self.alike(self.spread(then) if varies(test) else then, otherwise)
        return self.emit(
            then.type, f"select {self.condition(test)}, {typed(then)}, {typed(otherwise)}"
        )
