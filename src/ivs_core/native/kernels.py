"""From a graph to LLVM IR: straight-line code that reads and writes one workspace."""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

from ivs_core.graph.nodes import Node, ancestors
from ivs_core.graph.tables import Table
from ivs_core.native.routines import routine_code

_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul"}
_PI = Fraction("3.141592653589793238462643383279502884197169399375105820974944592")


def literal(number: float) -> str:
    return "0x" + struct.pack(">d", number).hex()


def _half_pi_in_three_parts() -> list[float]:
    rest, parts = _PI / 2, []
    for _ in range(3):
        parts.append(float(rest))
        rest -= Fraction(parts[-1])
    return parts


def kernel_code(
    name: str, stores: Sequence[tuple[int, Node]], places: Mapping[Node, int]
) -> tuple[str, set[str]]:
    """A function that stores nodes at offsets, and the declarations that it needs.

    `places` gives each input's offset. All loads precede all stores, so a kernel may overwrite
    its own inputs.
    """
    writer = _Writer(stores[0][1].graph.lanes if stores else 1, places)
    for node in ancestors(node for _, node in stores):
        writer.values[node] = writer.compute(node)
    for offset, node in stores:
        writer.width = node.size
        address = writer.address(offset)
        writer.lines.append(f"store {writer.type} {writer.values[node]}, ptr {address}, align 8")
    body = "\n".join(writer.lines)
    # Each kernel has several callers, and one copy of a long one is much quicker to compile.
    inline = "noinline" if len(writer.lines) > 150 else ""
    code = f"define internal void @{name}(ptr noalias %w) {inline} {{\n{body}\nret void\n}}"
    return code, writer.declarations | set(map(_table_code, writer.tables))


@functools.lru_cache(maxsize=8)
def _table_code(table: Table) -> str:
    """The data, and a binary search with no branch for the piece that holds a number."""
    lines, low, count = [], "0", table.pieces
    while count > 1:
        lines += [
            f"%middle{count} = add i64 {low}, {count // 2}",
            f"%at{count} = getelementptr double, ptr %knots, i64 %middle{count}",
            f"%knot{count} = load double, ptr %at{count}, align 8",
            f"%past{count} = fcmp oge double %x, %knot{count}",
            f"%low{count} = select i1 %past{count}, i64 %middle{count}, i64 {low}",
        ]
        low, count = f"%low{count}", count - count // 2
    escaped = "\\" + table.data.tobytes().hex("\\")
    return "\n".join(
        [
            f"@table.{table.digest} = private constant [{table.data.nbytes} x i8] "
            f'c"{escaped}", align 8',
            f"define private double @piece.{table.digest}(double %x) {{",
            f"%knots = getelementptr double, ptr @table.{table.digest}, i64 1",
            *lines,
            f"%piece = sitofp i64 {low} to double\nret double %piece\n}}",
        ]
    )


class _Writer:
    def __init__(self, lanes: int, places: Mapping[Node, int]) -> None:
        self.lanes, self.places = lanes, places
        self.width = 1
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self.tables: set[Table] = set()
        self.values: dict[Node, str] = {}
        self.emitted: dict[str, str] = {}

    @property
    def type(self) -> str:
        return "double" if self.width == 1 else f"<{self.width} x double>"

    def emit(self, instruction: str) -> str:
        if instruction not in self.emitted:
            self.emitted[instruction] = f"%v{len(self.lines)}"
            self.lines.append(f"{self.emitted[instruction]} = {instruction}")
        return self.emitted[instruction]

    def address(self, offset: int) -> str:
        return self.emit(f"getelementptr inbounds double, ptr %w, i64 {offset}")

    def constant(self, *numbers: float) -> str:
        if self.width == 1:
            return literal(numbers[0])
        numbers *= self.width // len(numbers)
        return "<" + ", ".join(f"double {literal(number)}" for number in numbers) + ">"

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

    def call(self, function: str, kind: str, *args: str) -> str:
        self.declarations.add(f"declare {kind} @{function}({', '.join([kind] * len(args))})")
        return self.emit(f"call {kind} @{function}({', '.join(f'{kind} {a}' for a in args)})")

    def defined_call(self, function: str, *args: str) -> str:
        return self.emit(f"call double @{function}({', '.join(f'double {a}' for a in args)})")

    def intrinsic(self, function: str, *args: str) -> str:
        suffix = "f64" if self.width == 1 else f"v{self.width}f64"
        return self.call(f"llvm.{function}.{suffix}", self.type, *args)

    def lane(self, vector: str, index: int) -> str:
        return self.emit(f"extractelement <{self.lanes} x double> {vector}, i32 {index}")

    def broadcast(self, vector: str, index: int) -> str:
        mask = ", ".join([f"i32 {index}"] * self.width)
        return self.emit(
            f"shufflevector {self.type} {vector}, {self.type} poison, <{self.width} x i32> <{mask}>"
        )

    def operand(self, node: Node) -> str:
        if node.size >= self.width:
            return self.values[node]
        first = self.emit(f"insertelement {self.type} poison, double {self.values[node]}, i32 0")
        return self.broadcast(first, 0)

    def pairwise_sum(self, terms: Sequence[str]) -> str:
        if len(terms) == 1:
            return terms[0]
        half = len(terms) // 2
        return self.binary("fadd", self.pairwise_sum(terms[:half]), self.pairwise_sum(terms[half:]))

    def compute(self, node: Node) -> str:
        self.width = node.size
        args = [self.operand(arg) for arg in node.args]
        match node.op:
            case "input":
                return self.emit(
                    f"load {self.type}, ptr {self.address(self.places[node])}, align 8"
                )
            case "constant":
                return self.constant(node.value)
            case "lanes":
                return self.constant(*node.value)
            case "widen":
                return args[0]
            case "add" | "sub" | "mul":
                return self.binary(_INSTRUCTIONS[node.op], *args)
            case "neg":
                return self.negative(args[0])
            case "abs":
                return self.intrinsic("fabs", args[0])
            case "select":
                return self.select("ogt", args[0], 0.0, args[1], args[2])
            case "maximum":
                return self.select("ogt", args[0], args[1], args[0], args[1])
            case "minimum":
                return self.select("olt", args[0], args[1], args[0], args[1])
            case "power":
                return self.power(args[0], node.value)
            case "total" if self.lanes == 1:
                return args[0]
            case "total":
                return self.pairwise_sum([self.lane(args[0], i) for i in range(self.lanes)])
            case "mix":
                return self.mix(args[0], node.value)
            case "piece":
                self.tables.add(node.value)
                search = functools.partial(self.defined_call, f"piece.{node.value.digest}")
                return self.by_lane(search, *args)
            case "entry":
                return self.entry(args[0], *node.value)
            case "special":
                return args[-1]
            case "routine":
                name, code = routine_code(node.value, len(args))
                self.declarations |= code
                return self.by_lane(functools.partial(self.defined_call, name), *args)
            case "sech":
                return self.power(self.library_call("cosh", args[0]), Fraction(-1))
            case "sin" | "cos":
                return self.sine(args[0], quarter_turns=int(node.op == "cos"))
        return self.library_call(node.op, *args)

    def mix(self, vector: str, matrix: Sequence[Sequence[float]]) -> str:
        terms = []
        for index, column in enumerate(zip(*matrix, strict=True)):
            entry = vector if self.width == 1 else self.broadcast(vector, index)
            terms.append(self.binary("fmul", self.constant(*column), entry))
        return self.pairwise_sum(terms)

    def entry(self, index: str, table: Table, start: int, count: int) -> str:
        self.tables.add(table)
        index = self.select("ogt", index, 0.0, index, self.constant(0.0))  # NaN too
        index = self.select("olt", index, count - 1, index, self.constant(count - 1))
        row = self.emit(f"getelementptr double, ptr @table.{table.digest}, i64 {start}")

        def load(place: str) -> str:
            whole = self.emit(f"fptosi double {place} to i64")
            address = self.emit(f"getelementptr double, ptr {row}, i64 {whole}")
            return self.emit(f"load double, ptr {address}, align 8")

        return self.by_lane(load, index)

    def library_call(self, function: str, *args: str) -> str:
        return self.by_lane(functools.partial(self.call, function, "double"), *args)

    def by_lane(self, scalar: Callable[..., str], *args: str) -> str:
        if self.width == 1:
            return scalar(*args)
        result = "poison"
        for index in range(self.width):
            value = scalar(*(self.lane(arg, index) for arg in args))
            result = self.emit(f"insertelement {self.type} {result}, double {value}, i32 {index}")
        return result

    def power(self, base: str, exponent: Fraction) -> str:
        if exponent.denominator not in (1, 2, 4, 8) or abs(exponent.numerator) > 64:
            return self.library_call("pow", base, self.constant(float(exponent)))
        whole, fraction = divmod(exponent, 1)
        if exponent < 0:
            # All negative powers share one division, which need not wait for the roots.
            result = self.power(self.binary("fdiv", self.constant(1.0), base), Fraction(-whole))
            return self.binary("fmul", result, self.power(base, fraction)) if fraction else result
        if exponent == 1:
            return base
        if fraction and whole:
            return self.binary(
                "fmul", self.power(base, Fraction(whole)), self.power(base, fraction)
            )
        if fraction:
            return self.power(self.intrinsic("sqrt", base), 2 * fraction)
        half = self.power(base, Fraction(whole // 2))
        square = self.binary("fmul", half, half)
        return self.binary("fmul", square, base) if whole % 2 else square

    def sine(self, angle: str, quarter_turns: int) -> str:
        """sin(angle + quarter_turns·π/2) in all lanes at once, which the C library cannot do."""
        count = self.intrinsic("rint", self.binary("fmul", angle, self.constant(2 / math.pi)))
        rest = angle
        for part in _half_pi_in_three_parts():
            rest = self.intrinsic("fma", count, self.constant(-part), rest)
        square = self.binary("fmul", rest, rest)
        sine = self.intrinsic(
            "fmuladd", self.binary("fmul", rest, square), self.taylor_tail(square, 3), rest
        )
        cosine = self.intrinsic("fmuladd", square, self.taylor_tail(square, 2), self.constant(1.0))
        count = self.binary("fadd", count, self.constant(quarter_turns))
        value = self.select("oeq", self.fractional_part(count, 1 / 2), 0.0, sine, cosine)
        return self.select(
            "olt", self.fractional_part(count, 1 / 4), 0.5, value, self.negative(value)
        )

    def taylor_tail(self, square: str, first: int) -> str:
        """−1/first! + x²/(first+2)! − …, to round-off for |x| ≤ π/4.

        Estrin's scheme pairs the terms, so that fewer operations wait for one another.
        """
        terms = [self.constant((-1) ** (k + 1) / math.factorial(first + 2 * k)) for k in range(8)]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=True)
            terms = [self.intrinsic("fmuladd", high, square, low) for low, high in pairs]
            square = self.binary("fmul", square, square)
        return terms[0]

    def fractional_part(self, value: str, factor: float) -> str:
        scaled = self.binary("fmul", value, self.constant(factor))
        return self.binary("fsub", scaled, self.intrinsic("floor", scaled))


def work_of(nodes: Iterable[Node]) -> int:
    """A rough count of the processor's cycles for these nodes."""
    cheap = (*_INSTRUCTIONS, "neg", "abs", "select", "widen", "input", "constant", "lanes")
    cycles = {"routine": 1000}
    return sum(1 if node.op in cheap else cycles.get(node.op, 10) * node.size for node in nodes)
