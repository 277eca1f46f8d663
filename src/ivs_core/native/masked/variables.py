"""Which local variables of a method are the same in all lanes, and which need no mask.

An assignment opens a scope that reaches to the end of its block. A lane that is masked out at that
point never reads the variable, so the assignment may overwrite it in all lanes. So may later ones,
unless lanes part on the way to them.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator, Sequence

import attrs


@attrs.define(eq=False)
class Variable:
    name: str
    depth: int  # the number of branches and loops around its scope
    varies: bool = False


@attrs.frozen
class _Assignment:
    target: ast.expr
    values: Sequence[ast.expr]
    controls: Sequence[ast.stmt]  # the branches and loops between it and the variable's scope


def exits(statements: Sequence[ast.stmt], *, own_loop: bool = True) -> Iterator[ast.stmt]:
    """The returns in a block, and each `break` and `continue` that leaves it."""
    for node in statements:
        if isinstance(node, ast.Return) or (
            own_loop and isinstance(node, ast.Break | ast.Continue)
        ):
            yield node
        elif isinstance(node, ast.If):
            yield from exits(node.body + node.orelse, own_loop=own_loop)
        elif isinstance(node, ast.For | ast.While):
            yield from exits(node.body, own_loop=False)


class Variables:
    """`of` has the variable of each `ast.Name`, and `masked` the targets that keep other lanes."""

    def __init__(
        self, tree: ast.FunctionDef, varying: Sequence[bool], constants: Collection[str]
    ) -> None:
        self._constants = constants
        names = [argument.arg for argument in tree.args.args[1:]]
        self.arguments = [
            Variable(name, 0, each) for name, each in zip(names, varying, strict=True)
        ]
        self._locals = {
            node.id
            for node in ast.walk(tree)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        self._read_outside: set[str] = set()
        for _ in range(2):  # What is read outside its scope gets the whole method as one.
            self.of: dict[ast.expr, Variable] = {}
            self._assignments: list[_Assignment] = []
            whole = [*(Variable(name, 0) for name in self._read_outside), *self.arguments]
            self._walk(tree.body, {each.name: each for each in whole}, [])
        self.masked: set[ast.expr] = set()
        while self._spread():
            pass

    def _walk(
        self, block: Sequence[ast.stmt], outer: dict[str, Variable], controls: list[ast.stmt]
    ) -> None:
        scope = dict(outer)
        for node in block:
            inner = [*controls, node]
            match node:
                case ast.Assign([ast.Name() as target], value):
                    self._assign(target, [value], scope, controls)
                case ast.AugAssign(ast.Name() as target, _, value):
                    self._assign(target, [target, value], scope, controls)
                case ast.If(test, body, orelse):
                    self._read(test, scope)
                    self._walk(body, scope, inner)
                    self._walk(orelse, scope, inner)
                case ast.While(test, body):
                    self._read(test, scope)
                    self._walk(body, scope, inner)
                case ast.For(ast.Name() as target, ast.Call(_, limits), body):
                    self._read(limits[-1], scope)
                    self._assign(target, limits[:-1], counted := dict(scope), inner)
                    self._walk(body, counted, inner)
                case _:
                    self._read(node, scope)

    def _read(self, tree: ast.AST, scope: dict[str, Variable]) -> None:
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node.id in scope:
                self.of[node] = scope[node.id]
            elif isinstance(node, ast.Name) and node.id in self._locals:
                self._read_outside.add(node.id)

    def _assign(
        self,
        target: ast.Name,
        values: Sequence[ast.expr],
        scope: dict[str, Variable],
        controls: list[ast.stmt],
    ) -> None:
        for value in values:
            self._read(value, scope)
        variable = self.of[target] = scope.setdefault(target.id, Variable(target.id, len(controls)))
        self._assignments.append(_Assignment(target, values, controls[variable.depth :]))

    def _spread(self) -> bool:
        """Mark the variables that vary because others do. False if there is no new one."""
        has_spread = False
        for each in self._assignments:
            if any(map(self._parts_lanes, each.controls)):
                self.masked.add(each.target)
            variable = self.of[each.target]
            if not variable.varies and (
                each.target in self.masked or any(map(self._varies, each.values))
            ):
                variable.varies = has_spread = True
        return has_spread

    def _parts_lanes(self, control: ast.stmt) -> bool:
        if isinstance(control, ast.If):
            return self._varies(control.test)
        assert isinstance(control, ast.For | ast.While)
        is_left = any(not isinstance(each, ast.Return) for each in exits(control.body))
        return is_left or self._varies(
            control.iter if isinstance(control, ast.For) else control.test
        )

    def _varies(self, tree: ast.expr) -> bool:
        return any(
            (isinstance(node, ast.Attribute) and node.attr not in self._constants)
            or (isinstance(node, ast.Name) and node in self.of and self.of[node].varies)
            for node in ast.walk(tree)
        )
