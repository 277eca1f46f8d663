"""Formulas in JSON's types. Most are text; the cases of a Piecewise are lists."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from sympy import Basic, Expr, Piecewise, Symbol

from ivs_core.formulas.formula import read_formula, write_formula
from ivs_core.graph.kinks import RELATIONS

_CONNECTIVES = {"and": sympy.And, "or": sympy.Or, "not": sympy.Not, "if": sympy.ITE}


def stored_formula(expr: Expr, names: Sequence[str]) -> Any:
    """Text, or {"formula": text, "where": {name in the text: [[value, condition], …]}}."""
    if not expr.has(Piecewise):
        return write_formula(expr, names)
    stem = "case"
    while any(name.startswith(stem) for name in names):
        stem += "_"
    cases = {part: Symbol(f"{stem}{k}") for k, part in enumerate(sympy.ordered(_outermost(expr)))}
    where = {
        symbol.name: [
            [stored_formula(value, names), _stored_condition(condition, names)]
            for value, condition in part.args
        ]
        for part, symbol in cases.items()
    }
    return {"formula": write_formula(expr.xreplace(cases), names), "where": where}


def restored_formula(stored: Any, names: Sequence[str], stencil: Sequence[str]) -> Expr:
    """The inverse of `stored_formula`, for a formula in the points of a stencil."""

    def condition(given: Any) -> Basic | bool:
        if isinstance(given, bool):
            return given
        kind, *parts = given
        if kind in _CONNECTIVES:
            return _CONNECTIVES[kind](*map(condition, parts))
        return RELATIONS[kind](*map(formula, parts))

    def text(given: str, more: Iterable[str] = ()) -> Expr:
        return read_formula(given, [*names, *more], stencil=stencil, piecewise=True)

    def formula(given: Any) -> Expr:
        if isinstance(given, str):
            return text(given)
        cases = {
            Symbol(name): Piecewise(*[(formula(value), condition(when)) for value, when in pairs])
            for name, pairs in given["where"].items()
        }
        return text(given["formula"], given["where"]).xreplace(cases)

    return formula(stored)


def _outermost(expr: Basic) -> set[Basic]:
    return {expr} if isinstance(expr, Piecewise) else set().union(*map(_outermost, expr.args))


def _stored_condition(condition: Basic, names: Sequence[str]) -> Any:
    for kind, connective in _CONNECTIVES.items():
        if isinstance(condition, connective):
            return [kind, *(_stored_condition(part, names) for part in condition.args)]
    if condition.is_Relational:
        return [condition.rel_op, *(stored_formula(side, names) for side in condition.args)]
    return bool(condition)
