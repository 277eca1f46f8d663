"""From the subset of Python that `native.lowering` takes to LLVM IR for all lanes at once.

A branch on a value that varies runs both sides, each under its mask, and skips a side that no lane
takes. Lanes that leave a loop or a method wait at its end. Constants, and the counters of loops,
stay single numbers, so most accesses to arrays are plain vector loads and stores.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ivs_core.native.layout import Field
from ivs_core.native.lowering import (
    INHERITED,
    INTRINSICS,
    Method,
    Statements,
    Value,
    constant_of,
    methods_of,
    type_of,
)
from ivs_core.native.masked.folding import calls_method, folded
from ivs_core.native.masked.instructions import Instructions, element, held_as, typed, varies
from ivs_core.native.masked.variables import Variable, Variables, exits

_WORKSPACE = "ptr %w"
_SHORT = 100  # lines of IR


class MaskedClass:
    """The methods that an entry reaches, each for the arguments that it is called with.

    The lanes' numbers for slot k lie from offset k·lanes on. A kernel finds its mask in the slot
    `mask_slot`, as ones and zeros. A field that lies elsewhere has one address for all lanes,
    and `tables` are arrays that are the same in all and never change.
    """

    def __init__(
        self,
        native_class: type,
        fields: Mapping[str, Field],
        constants: Mapping[str, int],
        lanes: int,
        mask_slot: int,
        tables: Collection[str] = (),
    ) -> None:
        self.methods, self.fields, self.constants = methods_of(native_class), fields, constants
        self.lanes, self.mask_slot, self.tables = lanes, mask_slot, tables
        self.declarations: set[str] = set()
        self.kernels: set[str] = set()  # those that are called
        self._functions: dict[str, str] = {}

    def code(self, entry: str) -> str:
        """The exported function runs a method in all lanes. They leave results in their fields."""
        everybody = f"<{self.lanes} x i64> <{', '.join(['i64 -1'] * self.lanes)}>"
        call = f"call <{self.lanes} x i64> @{self.function(entry, ())}(ptr %w, {everybody})"
        exported = f"define i64 @{entry}(ptr noalias %w) {{\n{call}\nret i64 0\n}}"
        whole = "\n".join([*self._functions.values(), exported])
        parts = (
            code.replace(") {\n", f") {_inlining(code, whole.count(f'@{symbol}(') - 1)} {{\n", 1)
            for symbol, code in self._functions.items()
        )
        return "\n".join([*parts, exported])

    def function(self, name: str, varying: Sequence[bool]) -> str:
        symbol = f"{name}_masked{''.join(str(int(each)) for each in varying)}"
        if symbol not in self._functions:
            self._functions[symbol] = _Function(self, self.methods[name], varying).code(symbol)
        return symbol


class _Loop(NamedTuple):
    """The cells with the lanes that wait at its end, and for its next turn."""

    left: Value
    continued: Value


class _Function(Instructions, Statements):
    def __init__(self, owner: MaskedClass, method: Method, varying: Sequence[bool]) -> None:
        super().__init__(owner.lanes, owner.declarations)
        self.owner, self.namespace = owner, method.namespace
        self.tree = folded(method, owner.methods, owner.constants)
        self.variables = Variables(self.tree, varying, {*owner.constants, *owner.tables})
        self.kinds: dict[str, str] = {}
        self.cells: dict[Variable, Value] = {}
        self.loops: list[_Loop] = []
        self.active = self.cell(self.nobody.type)
        returns = type_of(self.tree.returns)
        self.result = None if returns == "void" else self.cell(self.vector(returns))

    @property
    def mask(self) -> Value:
        return self.load(self.active)

    def code(self, symbol: str) -> str:
        arguments = {"mask": self.active}
        for variable, given in zip(self.variables.arguments, self.tree.args.args[1:], strict=True):
            arguments[f"given.{given.arg}"] = self.cell_of(variable, type_of(given.annotation))
        signature = "ptr noalias %w"
        for name, cell in arguments.items():
            signature += f", {held_as(cell.type)} %{name}"
            self.store(cell, Value(cell.type, f"%{name}"))
        self.block(self.tree.body)
        result = Value("void", "") if self.result is None else self.load(self.result)
        return "\n".join(
            [
                f"define internal {held_as(result.type)} @{symbol}({signature}) {{",
                *self.allocations,
                *self.lines,
                f"ret {typed(result)}\n}}",
            ]
        )

    def cell_of(self, variable: Variable, kind: str = "") -> Value:
        """A name has the type of its first value."""
        if variable not in self.cells:
            kind = self.kinds.setdefault(variable.name, kind)
            self.cells[variable] = self.cell(self.vector(kind) if variable.varies else kind)
        return self.cells[variable]

    # Statements. Some lane is active at the start of each.

    def block(self, statements: Sequence[ast.stmt]) -> None:
        end = self.label()
        for statement in statements:
            self.statement(statement)
            if statement is not statements[-1] and any(exits([statement])):
                self.go_on_if_any(self.mask, end)
        self.enter(end)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.If(test, body, orelse):
                self.branch(self.test(test), body, orelse)
            case ast.Continue():
                self.wait_in(self.loops[-1].continued)
            case ast.Break():
                self.wait_in(self.loops[-1].left)
            case ast.Return(value) if value is not None and self.result is not None:
                self.store(self.result, self.value(value), self.mask)
                self.store(self.active, self.nobody)
            case _:
                super().statement(node)

    def join(self, cell: Value, lanes: Value) -> None:
        self.store(cell, self.binary("or", self.load(cell), lanes))

    def wait_in(self, cell: Value) -> None:
        self.join(cell, self.mask)
        self.store(self.active, self.nobody)

    def branch(self, test: Value, body: list[ast.stmt], orelse: list[ast.stmt]) -> None:
        if test.text.isdigit():
            self.block(body if int(test.text) else orelse)
        elif not varies(test):
            otherwise, after = self.label(), self.label()
            self.go_on_if_any(test, otherwise)
            self.block(body)
            self.jump(after, otherwise)
            self.block(orelse)
            self.enter(after)
        else:
            before = self.mask
            first = self.side(self.binary("and", before, test), body)
            second = self.side(self.binary("and", before, self.negation(test)), orelse)
            is_left = any(exits(body + orelse))
            self.store(self.active, self.binary("or", first, second) if is_left else before)

    def side(self, lanes: Value, statements: list[ast.stmt]) -> Value:
        """The lanes that reach its end."""
        self.store(self.active, lanes)
        after = self.label()
        if not all(map(_is_slight, statements)):
            self.go_on_if_any(lanes, after)
        self.block(statements)
        self.enter(after)
        return self.mask

    def loop(self, test: ast.expr, body: list[ast.stmt], step: list[ast.stmt]) -> None:
        before, head, after = self.mask, self.label(), self.label()
        leaving = {type(each) for each in exits(body)}
        loop = _Loop(self.cell(self.nobody.type), self.cell(self.nobody.type))
        self.store(loop.left, self.nobody)
        self.enter(head)
        goes_on = self.test(test)
        if varies(goes_on):
            self.join(loop.left, self.binary("and", self.mask, self.negation(goes_on)))
            self.store(self.active, goes_on := self.binary("and", self.mask, goes_on))
        self.go_on_if_any(goes_on, after)
        self.store(loop.continued, self.nobody)
        self.loops.append(loop)
        self.block(body)
        self.loops.pop()
        if leaving:
            self.join(self.active, self.load(loop.continued))
            self.go_on_if_any(self.mask, after)
        self.block(step)
        self.jump(head, after)
        if ast.Return in leaving:
            self.join(self.active, self.load(loop.left))
        else:
            self.store(self.active, before)

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            mask = self.mask if target in self.variables.masked else None
            self.store(self.cell_of(self.variables.of[target], element(value)), value, mask)
            return
        kind, address = self.address(target)
        if varies(address) or not kind.startswith("<"):
            self.scatter(self.spread(address), kind, value, self.mask)
        else:
            self.store(Value(kind, address.text), value, self.mask)

    def slot(self, offset: int) -> Value:
        return self.emit("ptr", f"getelementptr inbounds i64, ptr %w, i64 {offset * self.lanes}")

    def address(self, node: ast.expr) -> tuple[str, Value]:
        """The type that is stored at a field or an element, and its one address or each lane's."""
        match node:
            case ast.Attribute(ast.Name("self"), name):
                index = constant_of(0)
            case ast.Subscript(ast.Attribute(ast.Name("self"), name), subscript):
                index = self.value(subscript)
            case _:
                raise NotImplementedError(ast.unparse(node))
        field = self.owner.fields[name]
        kind = "i64" if field.kind in ("int", "Integers", "IntegersElsewhere") else "double"
        first = self.slot(field.offset)
        if field.kind.endswith("Elsewhere"):
            first = self.load(first)
        elif name in self.owner.tables and not varies(index):
            index = self.binary("mul", index, constant_of(self.lanes))
        elif varies(index):
            own = Value(index.type, f"<{', '.join(f'i64 {k}' for k in range(self.lanes))}>")
            index = self.binary("add", self.binary("mul", index, constant_of(self.lanes)), own)
        else:
            kind = self.vector(kind)
        instruction = f"getelementptr {kind}, ptr {first.text}, {index.type} {index.text}"
        return kind, self.emit(self.shaped("ptr", index), instruction)

    # Expressions

    def test(self, node: ast.expr) -> Value:
        return self.convert(self.value(node), "i1")

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value):
                return constant_of(value)
            case ast.Name() if node in self.variables.of:
                return self.load(self.cell_of(self.variables.of[node]))
            case ast.Name(name):
                return constant_of(self.namespace[name])
            case ast.Attribute(ast.Name("self"), name) if name in self.owner.constants:
                return constant_of(self.owner.constants[name])
            case ast.Attribute() | ast.Subscript():
                kind, address = self.address(node)
                if varies(address):
                    return self.gather(address, kind, self.mask)
                return self.load(Value(kind, address.text))
            case ast.BinOp(left, op, right):
                return self.arithmetic(type(op), self.value(left), self.value(right), self.mask)
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as value)):
                return constant_of(-value)
            case ast.UnaryOp(ast.Not(), operand):
                return self.negation(self.test(operand))
            case ast.Compare(left, [op], [right]):
                return self.compare(type(op), self.value(left), self.value(right))
            case ast.IfExp(test, then, otherwise):
                return self.select(self.test(test), self.value(then), self.value(otherwise))
            case ast.BoolOp(op, operands):
                return self.short_circuit(isinstance(op, ast.And), operands)
            case ast.Call(ast.Name("min" | "max" as name), [left, right]):
                a, b = self.alike(self.value(left), self.value(right))
                return self.select(self.compare(ast.Lt if name == "min" else ast.Gt, b, a), b, a)
            case ast.Call(ast.Name(name), [operand]):
                argument, function = self.convert(self.value(operand), "double"), INTRINSICS[name]
                if varies(argument):
                    function = function.replace(".f64", f".v{self.lanes}f64")
                return self.call(argument.type, function, typed(argument))
            case ast.Call(ast.Attribute(ast.Name("self"), name), operands):
                return self.call_method(name, operands)
            case ast.Call(ast.Attribute(ast.Call(ast.Name("super")), name), operands):
                return self.call_method(INHERITED + name, operands)
        raise NotImplementedError(ast.unparse(node))

    def short_circuit(self, conjunction: bool, operands: list[ast.expr]) -> Value:
        result = self.test(operands[0])
        for operand in operands[1:]:
            if result.text.isdigit():
                if bool(int(result.text)) != conjunction:
                    break
                result = self.test(operand)
                continue
            if _is_harmless(operand):
                further = self.test(operand)
            else:
                further = self.test_in(result if conjunction else self.negation(result), operand)
            result = self.binary("and" if conjunction else "or", result, further)
        return result

    def test_in(self, lanes: Value, operand: ast.expr) -> Value:
        before, after, outcome = self.mask, self.label(), self.cell(self.nobody.type)
        self.store(outcome, self.nobody)
        self.store(self.active, self.binary("and", self.mask, lanes))
        self.go_on_if_any(self.mask, after)
        self.store(outcome, self.test(operand))
        self.enter(after)
        self.store(self.active, before)
        return self.load(outcome)

    def call_method(self, name: str, operands: list[ast.expr]) -> Value:
        method, owner = self.owner.methods[name], self.owner
        if method.is_kernel:
            owner.kernels.add(name)
            ones = self.select(self.mask, constant_of(1.0), constant_of(0.0))
            self.store(Value(ones.type, self.slot(owner.mask_slot).text), ones)
            return self.call("void", name, _WORKSPACE)
        values = [
            self.convert(self.value(operand), type_of(argument.annotation))
            for operand, argument in zip(operands, method.tree.args.args[1:], strict=True)
        ]
        symbol, result = owner.function(name, [*map(varies, values)]), type_of(method.tree.returns)
        result = result if result == "void" else self.vector(result)
        return self.call(result, symbol, _WORKSPACE, *map(typed, (self.mask, *values)))


def _inlining(code: str, calls: int) -> str:
    """Left to itself, LLVM optimizes a function anew at each level of inlining."""
    return "alwaysinline" if calls == 1 or code.count("\n") < _SHORT else "noinline"


def _is_harmless(tree: ast.AST) -> bool:
    """Whether it may be evaluated with no lane active: it calls no method and reads no array."""
    risky = ast.Subscript | ast.FloorDiv | ast.Mod
    return not calls_method(tree) and not any(isinstance(node, risky) for node in ast.walk(tree))


def _is_slight(statement: ast.stmt) -> bool:
    """Such a statement costs less than a branch around it that is sometimes mispredicted."""
    return not isinstance(statement, ast.If | ast.For | ast.While) and _is_harmless(statement)
