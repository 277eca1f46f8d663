"""Formulas as a table of operations, from which they come back exactly as they were.

Text would not: SymPy regroups what it reads, and the last digits of a run would change.
"""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy import Add, Basic, Float, Mul, Pow
from sympy.functions.elementary.piecewise import ExprCondPair

from ivs_core.formulas import arithmetic
from ivs_core.formulas.functions import SMOOTH
from ivs_core.formulas.names import read_name, symbol_named
from ivs_core.graph.kinks import CONNECTIVES, INEQUALITIES, KINKS
from ivs_core.graph.special.classes import SPECIAL
from ivs_core.graph.tables import Measured, Table

_CONSTANTS = {type(each).__name__: each for each in (sympy.pi, sympy.E, sympy.true, sympy.false)}
_OPERATIONS = {
    kind.__name__: kind
    for kind in (Add, Mul, Pow, *SMOOTH.values(), *SPECIAL, *KINKS, *INEQUALITIES, *CONNECTIVES)
    if isinstance(kind, type)
}
# Far above those of any scheme. Past them, SymPy would not finish with a formula.
_MOST_OPERATIONS, _HIGHEST_POWER = 10**7, 10**5
_HIGHEST_ORDER = 100


def packed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Nested lists and dicts, with {"#": row} for each formula, and the table as "formulas".

    The data of any measured functions are under "measured".
    """
    rows: dict[Basic, int] = {}
    table: list[list[Any]] = []
    measured: dict[Table, int] = {}

    def row(part: Basic) -> int:
        if part not in rows:
            if part.is_Symbol:
                entry = ["Symbol", part.name]
            elif part.is_Rational:
                entry = ["Rational", part.p, part.q]
            elif part.is_Float or (part.is_NumberSymbol and part not in _CONSTANTS.values()):
                entry = ["Float", float(part)]
            elif isinstance(part, Measured):
                number = measured.setdefault(part.table, len(measured))
                entry = ["Measured", number, part.order, row(part.args[0])]
            else:
                entry = [type(part).__name__, *map(row, part.args)]
            rows[part] = len(table)
            table.append(entry)
        return rows[part]

    def pack(value: Any) -> Any:
        if isinstance(value, Basic):
            return {"#": row(value)}
        if isinstance(value, Mapping):
            return {key: pack(each) for key, each in value.items()}
        return list(map(pack, value)) if isinstance(value, list | tuple) else value

    stored = pack(values) | {"formulas": table}
    return stored | ({"measured": list(map(_stored_table, measured))} if measured else {})


def _stored_table(table: Table) -> list[str]:
    """The name, the knots and each row of coefficients, as little-endian doubles in base 64."""
    arrays = (each.astype("<f8").tobytes() for each in (table.knots, *table.coefficients))
    return [table.name, *(base64.b64encode(each).decode() for each in arrays)]


def _restored_table(stored: Sequence[str]) -> Table:
    name, *texts = stored
    knots, *rows = (np.frombuffer(base64.b64decode(each, validate=True), "<f8") for each in texts)
    return Table(read_name(name, "a function"), knots, rows)


def unpacked(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `packed`, with tuples for lists."""
    formulas = _formulas(stored["formulas"], list(map(_restored_table, stored.get("measured", ()))))

    def unpack(value: Any) -> Any:
        if isinstance(value, Mapping):
            return (
                formulas[value["#"]] if "#" in value else {k: unpack(v) for k, v in value.items()}
            )
        return tuple(map(unpack, value)) if isinstance(value, list) else value

    return {
        key: unpack(value) for key, value in stored.items() if key not in ("formulas", "measured")
    }


def without_text(value: Any) -> Any:
    """The value, where formulas belong. SymPy would run text that stood in their place."""
    if isinstance(value, str):
        raise ValueError
    if isinstance(value, Mapping | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            without_text(each)
    return value


def _formulas(table: Sequence[Sequence[Any]], measured: Sequence[Table]) -> list[Basic]:
    formulas: list[Basic] = []
    sizes: list[int] = []
    powers: list[float] = []
    for name, *arguments in table:
        rows = [] if name in ("Symbol", "Rational", "Float") else arguments
        if name == "Measured":
            number, order, *rows = arguments
            (argument,) = (formulas[row] for row in rows)
            formula = measured[number].of(argument, range(_HIGHEST_ORDER).index(order))
        else:
            formula = _built(name, [formulas[row] for row in rows] or arguments)
        power = abs(float(formula.exp)) if formula.is_Pow and formula.exp.is_number else 1.0
        sizes.append(1 + sum(sizes[row] for row in rows))
        powers.append(max(power, 1.0) * max((powers[row] for row in rows), default=1.0))
        if sizes[-1] > _MOST_OPERATIONS or not powers[-1] <= _HIGHEST_POWER:
            raise ValueError
        if rows and getattr(formula, "is_number", False):
            arithmetic.checked(formula)
        formulas.append(formula)
    return formulas


def _built(name: str, arguments: Sequence[Any]) -> Basic:
    """No argument that is text goes anywhere but into a symbol's name."""
    match name, *arguments:
        case "Symbol", str(symbol):
            return symbol_named(symbol)
        case "Rational", int(p), int(q) if q > 0:
            return sympy.Rational(p, q)
        case "Float", float(value):
            return Float(value)
        case "Symbol" | "Rational" | "Float", *_:
            raise ValueError
        case "ExprCondPair", value, condition:
            return ExprCondPair(value, condition)
    if name in _OPERATIONS:
        return _OPERATIONS[name](*arguments, evaluate=False)
    # What cannot be compiled stays a name, and is refused if it is ever needed.
    return _CONSTANTS[name] if name in _CONSTANTS else sympy.Function(str(name))(*arguments)
