"""A method's tree with what is known when compiling worked in, so that indices stay uniform."""

from __future__ import annotations

import ast
import copy
from collections.abc import Mapping

from ivs_core.native.lowering import Method, type_of


def folded(
    method: Method, methods: Mapping[str, Method], constants: Mapping[str, int]
) -> ast.FunctionDef:
    """Choices by a constant are made, and methods of one whole-number formula are written out."""
    return _Folder(methods, constants).visit(copy.deepcopy(method.tree))


class _Folder(ast.NodeTransformer):
    def __init__(self, methods: Mapping[str, Method], constants: Mapping[str, int]) -> None:
        self.methods, self.constants = methods, constants

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        if (holds := self._known(node.test)) is None:
            return self.generic_visit(node)
        return self.visit(node.body if holds else node.orelse)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        match node.func:
            case ast.Attribute(ast.Name("self"), name) if not any(map(calls_method, node.args)):
                callee = self.methods[name]
                if _is_whole(callee.tree) and (formula := self._returned(callee.tree.body)):
                    names = (argument.arg for argument in callee.tree.args.args[1:])
                    given = _Substitution(dict(zip(names, node.args, strict=True)), callee)
                    return self.visit(given.visit(copy.deepcopy(formula)))
        return node

    def _known(self, test: ast.expr) -> bool | None:
        match test:
            case ast.Attribute(ast.Name("self"), name) if name in self.constants:
                return bool(self.constants[name])
        return None

    def _returned(self, block: list[ast.stmt]) -> ast.expr | None:
        """What a block returns, if it does nothing else."""
        match block:
            case [ast.Expr(ast.Constant()), *rest]:
                return self._returned(rest)
            case [ast.If(test, body, orelse), *rest] if (holds := self._known(test)) is not None:
                return self._returned((body if holds else orelse) + rest)
            case [ast.Return(value), *_]:
                return value
        return None


class _Substitution(ast.NodeTransformer):
    def __init__(self, arguments: Mapping[str, ast.expr], callee: Method) -> None:
        self.arguments, self.namespace = arguments, callee.namespace

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self.arguments:
            return copy.deepcopy(self.arguments[node.id])
        value = self.namespace.get(node.id)
        return ast.Constant(value) if isinstance(value, int | float) else node


def _is_whole(tree: ast.FunctionDef) -> bool:
    """Whether a method takes whole numbers and returns one or a truth, so none is converted."""
    kinds = {type_of(argument.annotation) for argument in tree.args.args[1:]}
    return kinds <= {"i64"} and type_of(tree.returns) in ("i64", "i1")


def calls_method(tree: ast.AST) -> bool:
    return any(
        isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
        for node in ast.walk(tree)
    )
