"""The instructions for each operation of a graph."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from ivs_core.graph.nodes import Node
from ivs_core.graph.tables import Table
from ivs_core.native.kernels.elementary import Elementary
from ivs_core.native.kernels.instructions import constant_data
from ivs_core.native.routines import routine_code

_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul"}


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
    return "\n".join(
        [
            constant_data(f"table.{table.digest}", table.data.tobytes()),
            f"define private double @piece.{table.digest}(double %x) {{",
            f"%knots = getelementptr double, ptr @table.{table.digest}, i64 1",
            *lines,
            f"%piece = sitofp i64 {low} to double\nret double %piece\n}}",
        ]
    )


class Writer(Elementary):
    """`values` names those of the nodes so far."""

    def __init__(self, lanes: int, *, is_in_loop: bool = False) -> None:
        super().__init__()
        self.lanes, self.is_in_loop = lanes, is_in_loop
        self.values: dict[Node, str] = {}

    def store(self, node: Node, address: str) -> None:
        self.width = node.size
        self.lines.append(f"store {self.type} {self.values[node]}, ptr {address}, align 8")

    def defined_call(self, function: str, *args: str) -> str:
        return self.emit(f"call double @{function}({', '.join(f'double {a}' for a in args)})")

    def lane(self, vector: str, index: int) -> str:
        return self.emit(f"extractelement {self.type} {vector}, i32 {index}")

    def operand(self, node: Node) -> str:
        value = self.values[node]
        return value if node.size >= self.width else self.spread(value)

    def compute(self, node: Node) -> str:
        self.width = node.size
        args = [self.operand(arg) for arg in node.args]
        match node.op:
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
            case "sum":
                signed = zip(args, node.value, strict=True)
                return self.combined(
                    "sum", [self.negative(x) if minus else x for x, minus in signed]
                )
            case "maximum" | "minimum":
                return self.combined(node.op, args)
            case "power":
                return self.power(args[0], node.value)
            case "total":
                return self.across_lanes("sum", args[0])
            case "largest":
                return self.across_lanes("maximum", args[0])
            case "mix":
                return self.mix(args[0], node.value, is_loaded=node.args[0].op == "input")
            case "piece":
                self.declarations.add(_table_code(node.value))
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
            case "exp" if self.width > 1:
                return self.exponential(args[0])
            case "log" if self.width > 1:
                return self.logarithm(args[0])
        return self.library_call(node.op, *args)

    def across_lanes(self, op: str, vector: str) -> str:
        """Halves are combined for as long as there are halves."""
        self.width = self.lanes
        while self.width % 2 == 0 and self.width > 2:
            half = self.width // 2
            halves = [self.shuffled(vector, range(first, first + half)) for first in (0, half)]
            self.width = half
            vector = self.combined(op, halves)
        if self.width == 1:
            return vector
        parts = [self.lane(vector, index) for index in range(self.width)]
        self.width = 1
        return self.combined(op, parts)

    def mix(self, vector: str, matrix: Sequence[Sequence[float]], *, is_loaded: bool) -> str:
        """Memory spreads a number over the lanes for free. In a register, swaps are quicker."""
        lanes, terms = range(self.width), []
        if self.width > 1 and all(sum(row) == sum(map(bool, row)) <= 1 for row in matrix):
            picked = [row.index(1) if any(row) else self.width for row in matrix]
            return self.shuffled(vector, picked)
        swaps = not is_loaded and self.width.bit_count() == 1
        choices = [[i ^ k if swaps else k for i in lanes] for k in lanes]
        table = self.table(np.array(matrix)[lanes, choices])
        for k, columns in enumerate(choices):
            entries = vector if columns == [*lanes] else self.shuffled(vector, columns)
            terms.append(self.binary("fmul", self.row(table, k), entries))
        if self.is_in_loop:  # Its turns overlap, so fewer operations beat a shorter wait.
            chains = terms[: (self.width + 1) // 2], terms[(self.width + 1) // 2 :]
            add = functools.partial(self.binary, "fadd")
            terms = [functools.reduce(add, chain) for chain in chains if chain]
        return self.combined("sum", terms)

    def entry(self, index: str, table: Table, start: int, count: int) -> str:
        self.declarations.add(_table_code(table))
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
