"""From the methods of one of our own classes to LLVM IR, with its sizes as constants.

The subset: `int`, `float` and `bool` values; fields declared as in `layout`; assignment, `if`,
`while`, `for … in range`, `break`, `continue`, `return`; calls of other methods, through `super()`
too, and of `abs`, `min`, `max` and `sqrt`; numeric module constants; `//` and `%` of whole numbers
that are not negative. A method whose body is a docstring alone is a
kernel, and its code comes from a graph. Arithmetic here is never reordered or fused, so
compensated sums and tests for NaN mean what they say.

The constant `loads_singly` keeps array elements from being fetched as vectors. A vector load of
values that were stored one by one stalls the processor, and in a tiny system that is most of them.
"""

from __future__ import annotations

import ast
import copy
import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from string import Template
from typing import Any, NamedTuple

from ivs_core.graph.nodes import Node
from ivs_core.native.kernels import Room, kernel_code, literal
from ivs_core.native.layout import Field

_TYPES = {"int": "i64", "float": "double", "bool": "i1", "None": "void"}
ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
WHOLE_DIVISIONS = {ast.FloorDiv: "sdiv", ast.Mod: "srem"}
INHERITED = "inherited_"
COMPARISONS = {
    ast.Lt: ("slt", "olt"), ast.LtE: ("sle", "ole"), ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"), ast.Eq: ("eq", "oeq"), ast.NotEq: ("ne", "une"),
}  # fmt: skip
INTRINSICS = {"abs": "llvm.fabs.f64", "sqrt": "llvm.sqrt.f64"}
_DECLARATIONS = {f"declare double @{name}(double)" for name in INTRINSICS.values()}
# A loop over the unknowns that LLVM unrolls is no longer seen to fit the vectors.
_DECLARATIONS.add('!1 = distinct !{!1, !{!"llvm.loop.unroll.disable"}}')


class Value(NamedTuple):
    type: str
    text: str


class Method(NamedTuple):
    tree: ast.FunctionDef
    namespace: Mapping[str, Any]

    @property
    def is_kernel(self) -> bool:
        return len(self.tree.body) == 1 and bool(ast.get_docstring(self.tree))


@functools.cache
def methods_of(native_class: type) -> dict[str, Method]:
    methods: dict[str, Method] = {}
    for owner in reversed(native_class.__mro__[:-1]):
        module = inspect.getmodule(owner)
        assert module is not None
        for statement in ast.parse(inspect.getsource(module)).body:
            if isinstance(statement, ast.ClassDef) and statement.name == owner.__name__:
                for item in statement.body:
                    if isinstance(item, ast.FunctionDef):
                        if item.name in methods:
                            tree, namespace = methods[item.name]
                            tree = copy.copy(tree)
                            tree.name = INHERITED + item.name
                            methods[tree.name] = Method(tree, namespace)
                        methods[item.name] = Method(item, vars(module))
    return methods


def with_kernels(
    code: str,
    kernels: Mapping[str, Sequence[tuple[int, Node]]],
    places: Mapping[Node, int],
    scratch: Room | None = None,
) -> str:
    """A whole module, from a class's code and what each of its kernels stores."""
    parts, declarations = [code], set(_DECLARATIONS)
    for name, stores in kernels.items():
        kernel, needed = kernel_code(name, stores, places, scratch)
        parts.append(kernel)
        declarations |= needed
    return "\n".join([*sorted(declarations), *parts])


def class_code(
    native_class: type,
    fields: Mapping[str, Field],
    constants: Mapping[str, int],
    entries: Collection[str],
) -> str:
    """The IR of every method that is not a kernel. Only `entries` are exported."""
    values = {name: constant_of(value) for name, value in constants.items()}
    templates = method_templates(
        native_class,
        tuple((name, field.kind) for name, field in fields.items()),
        tuple((name, value.type) for name, value in values.items()),
        frozenset(entries),
        bool(constants.get("loads_singly")),
    )
    offsets = {name: field.offset for name, field in fields.items()}
    template = Template("\n".join(templates.values()))
    return template.substitute(offsets, **{name: value.text for name, value in values.items()})


@functools.cache
def method_templates(
    native_class: type,
    fields: tuple[tuple[str, str], ...],
    constants: tuple[tuple[str, str], ...],
    entries: frozenset[str],
    loads_singly: bool,
) -> Mapping[str, str]:
    """The IR of each, with `$name` for an offset or a constant, so that all sizes share it."""
    methods = methods_of(native_class)
    return {
        name: _Function(method, methods, dict(fields), dict(constants), loads_singly).code(
            exported=name in entries
        )
        for name, method in methods.items()
        if not method.is_kernel
    }


def type_of(annotation: ast.expr | None) -> str:
    assert annotation is not None
    return _TYPES[ast.unparse(annotation)]


def constant_of(value: object) -> Value:
    if isinstance(value, float):
        return Value("double", literal(value))
    assert isinstance(value, int)
    return Value("i1" if isinstance(value, bool) else "i64", str(int(value)))


class Body:
    """The lines of one function, with numbered values and labels."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.labels = 0

    def emit(self, kind: str, instruction: str) -> Value:
        self.lines.append(f"%t{len(self.lines)} = {instruction}")
        return Value(kind, f"%t{len(self.lines) - 1}")

    def label(self) -> str:
        self.labels += 1
        return f"block{self.labels}"


class Statements(ABC):
    """Those that mean the same with masks as with branches."""

    @abstractmethod
    def value(self, node: ast.expr) -> Value: ...

    @abstractmethod
    def assign(self, target: ast.expr, value: Value) -> None: ...

    @abstractmethod
    def loop(self, test: ast.expr, body: list[ast.stmt], step: list[ast.stmt]) -> None: ...

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self.value(value)
            case ast.Assign([target], value):
                self.assign(target, self.value(value))
            case ast.AugAssign(target, op, value):
                self.assign(target, self.value(ast.BinOp(target, op, value)))
            case ast.While(test, body, []):
                self.loop(test, body, [])
            case ast.For(target, ast.Call(ast.Name("range"), limits), body, []):
                self.assign(target, self.value(limits[0]) if limits[1:] else constant_of(0))
                step = ast.AugAssign(target, ast.Add(), ast.Constant(1))  # type: ignore[arg-type]
                self.loop(ast.Compare(target, [ast.Lt()], [limits[-1]]), body, [step])
            case _:
                raise NotImplementedError(ast.unparse(node))


class _Function(Body, Statements):
    def __init__(
        self,
        method: Method,
        methods: Mapping[str, Method],
        field_kinds: Mapping[str, str],
        constant_types: Mapping[str, str],
        loads_singly: bool,
    ) -> None:
        super().__init__()
        self.tree, self.namespace = method
        self.methods, self.loads_singly = methods, loads_singly
        self.field_kinds, self.constant_types = field_kinds, constant_types
        self.variables: dict[str, str] = {}
        self.loops: list[tuple[str, str]] = []

    def code(self, exported: bool) -> str:
        arguments = {arg.arg: type_of(arg.annotation) for arg in self.tree.args.args[1:]}
        for name, kind in arguments.items():
            self.assign(ast.Name(name), Value(kind, f"%given.{name}"))
        self.block(self.tree.body)
        result = type_of(self.tree.returns)
        signature = "".join(f", {kind} %given.{name}" for name, kind in arguments.items())
        linkage = "" if exported else "internal "
        return "\n".join(
            [
                f"define {linkage}{result} @{self.tree.name}(ptr noalias %w{signature}) {{",
                *(f"%local.{name} = alloca {kind}" for name, kind in self.variables.items()),
                *self.lines,
                "ret void\n}" if result == "void" else "unreachable\n}",
            ]
        )

    def leave(self, terminator: str, following: str | None = None) -> None:
        self.lines += [terminator, f"{following or self.label()}:"]

    def branch(self, test: Value, then: str, otherwise: str, following: str) -> None:
        condition = self.convert(test, "i1").text
        self.leave(f"br i1 {condition}, label %{then}, label %{otherwise}", following)

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.If(test, body, orelse):
                then, otherwise, after = self.label(), self.label(), self.label()
                self.branch(self.value(test), then, otherwise, then)
                self.block(body)
                self.leave(f"br label %{after}", otherwise)
                self.block(orelse)
                self.leave(f"br label %{after}", after)
            case ast.For(iter=ast.Call(args=limits)):
                super().statement(node)
                if ast.unparse(limits[-1]) == "self.size" and not self.loads_singly:
                    self.lines[-2] += ", !llvm.loop !1"
            case ast.Continue():
                self.leave(f"br label %{self.loops[-1][0]}")
            case ast.Break():
                self.leave(f"br label %{self.loops[-1][1]}")
            case ast.Return(value) if value is not None:
                result = self.convert(self.value(value), type_of(self.tree.returns))
                self.leave(f"ret {result.type} {result.text}")
            case _:
                super().statement(node)

    def loop(self, test: ast.expr, body: list[ast.stmt], step: list[ast.stmt]) -> None:
        head, inside, tail, after = (self.label() for _ in range(4))
        self.leave(f"br label %{head}", head)
        self.branch(self.value(test), inside, after, inside)
        self.loops.append((tail, after))
        self.block(body)
        self.loops.pop()
        self.leave(f"br label %{tail}", tail)
        self.block(step)
        self.leave(f"br label %{head}", after)

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.variables.setdefault(target.id, value.type)
        kind, address = self.address(target)
        self.lines.append(f"store {kind} {self.convert(value, kind).text}, ptr {address}")

    def address(self, node: ast.expr) -> tuple[str, str]:
        """The type that is stored at a variable, a field or an element, and its address."""
        match node:
            case ast.Name(name):
                return self.variables[name], f"%local.{name}"
            case ast.Attribute(ast.Name("self"), name):
                kind = self.field_kinds[name]
                address = self.emit("ptr", f"getelementptr inbounds i64, ptr %w, i64 ${name}")
                if kind.endswith("Elsewhere"):
                    address = self.emit("ptr", f"load ptr, ptr {address.text}")
                is_whole = kind in ("int", "Integers", "IntegersElsewhere")
                return "i64" if is_whole else "double", address.text
            case ast.Subscript(array, index):
                kind, first = self.address(array)
                offset = self.convert(self.value(index), "i64").text
                element = f"getelementptr inbounds {kind}, ptr {first}, i64 {offset}"
                return kind, self.emit("ptr", element).text
        raise NotImplementedError(ast.unparse(node))

    def convert(self, value: Value, kind: str) -> Value:
        if value.type == kind:
            return value
        conversions = {
            ("i64", "double"): "sitofp i64 {} to double",
            ("i64", "i1"): "icmp ne i64 {}, 0",
        }
        return self.emit(kind, conversions[value.type, kind].format(value.text))

    def alike(self, left: ast.expr, right: ast.expr) -> tuple[Value, Value]:
        first, second = self.value(left), self.value(right)
        kind = first.type if first.type == second.type else "double"
        return self.convert(first, kind), self.convert(second, kind)

    def compare(self, op: type[ast.cmpop], left: Value, right: Value) -> Value:
        integer, real = COMPARISONS[op]
        test = f"fcmp {real}" if left.type == "double" else f"icmp {integer}"
        return self.emit("i1", f"{test} {left.type} {left.text}, {right.text}")

    def select(self, test: Value, then: Value, otherwise: Value) -> Value:
        condition, kind = self.convert(test, "i1").text, then.type
        return self.emit(
            kind, f"select i1 {condition}, {kind} {then.text}, {kind} {otherwise.text}"
        )

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value):
                return constant_of(value)
            case ast.Name(name) if name not in self.variables:
                return constant_of(self.namespace[name])
            case ast.Attribute(ast.Name("self"), name) if name in self.constant_types:
                return Value(self.constant_types[name], f"${name}")
            case ast.Name() | ast.Attribute() | ast.Subscript():
                kind, address = self.address(node)
                singly = isinstance(node, ast.Subscript) and self.loads_singly
                return self.emit(kind, f"load {'volatile ' if singly else ''}{kind}, ptr {address}")
            case ast.BinOp(left, op, right):
                a, b = self.alike(left, right)
                if type(op) in WHOLE_DIVISIONS:
                    return self.emit("i64", f"{WHOLE_DIVISIONS[type(op)]} i64 {a.text}, {b.text}")
                name = ARITHMETIC[type(op)]
                instruction = f"f{name}" if a.type == "double" else f"{name} nsw"
                return self.emit(a.type, f"{instruction} {a.type} {a.text}, {b.text}")
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as value)):
                return constant_of(-value)
            case ast.UnaryOp(ast.Not(), operand):
                return self.select(self.value(operand), constant_of(False), constant_of(True))
            case ast.Compare(left, [op], [right]):
                return self.compare(type(op), *self.alike(left, right))
            case ast.IfExp(test, then, otherwise):
                # Both sides are evaluated, which spares a branch: keep them free of effects.
                return self.select(self.value(test), *self.alike(then, otherwise))
            case ast.BoolOp(op, operands):
                return self.short_circuit(isinstance(op, ast.And), operands)
            case ast.Call(ast.Name("min" | "max" as name), [left, right]):
                a, b = self.alike(left, right)
                return self.select(self.compare(ast.Lt if name == "min" else ast.Gt, b, a), b, a)
            case ast.Call(ast.Name(name), [operand]):
                argument = self.convert(self.value(operand), "double").text
                return self.emit("double", f"call double @{INTRINSICS[name]}(double {argument})")
            case ast.Call(ast.Attribute(ast.Name("self"), name), operands):
                return self.call(self.methods[name].tree, operands)
            case ast.Call(ast.Attribute(ast.Call(ast.Name("super")), name), operands):
                return self.call(self.methods[INHERITED + name].tree, operands)
        raise NotImplementedError(ast.unparse(node))

    def short_circuit(self, conjunction: bool, operands: list[ast.expr]) -> Value:
        after = self.label()
        result = ast.Name(after)
        for operand in operands:
            self.assign(result, self.convert(self.value(operand), "i1"))
            further = self.label()
            targets = (further, after) if conjunction else (after, further)
            self.branch(self.value(result), *targets, further)
        self.leave(f"br label %{after}", after)
        return self.value(result)

    def call(self, callee: ast.FunctionDef, operands: list[ast.expr]) -> Value:
        values = [
            self.convert(self.value(operand), type_of(arg.annotation))
            for operand, arg in zip(operands, callee.args.args[1:], strict=True)
        ]
        result = type_of(callee.returns)
        arguments = "".join(f", {value.type} {value.text}" for value in values)
        instruction = f"call {result} @{callee.name}(ptr %w{arguments})"
        if result != "void":
            return self.emit(result, instruction)
        self.lines.append(instruction)
        return Value(result, "")
