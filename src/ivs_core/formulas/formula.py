"""Reading formulas, names and parameters as users give them, and writing formulas back."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import sympy
from sympy import Expr

from ivs_core.algebra.work import attempt
from ivs_core.errors import InputError, shown
from ivs_core.formulas import arithmetic
from ivs_core.formulas.from_sympy import from_sympy, require_shallow
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.limits import MAX_LENGTH, MAX_VARIABLES, MAX_WORK, Refusal
from ivs_core.formulas.names import as_items, canonical, read_name, require_distinct
from ivs_core.formulas.parser import parse
from ivs_core.formulas.scope import PI_SPELLINGS, Scope
from ivs_core.formulas.special import require_constant_orders
from ivs_core.formulas.subscripts import elements, spread
from ivs_core.formulas.writer import Writer
from ivs_core.graph.parts import holds, parts_of, symbols_of
from ivs_core.graph.switches import tables_in
from ivs_core.graph.tables import Table


def read_formula(
    formula: object,
    names: Iterable[str],
    *,
    jets: JetSpace | None = None,
    stencil: Iterable[str] = (),
    what: str = "the formula",
    piecewise: bool = False,
    equation: bool = False,
    functions: Mapping[str, Table] | None = None,
    if_undeclared: str = "",
) -> Expr:
    """Text, SymPy or a number as a real expression in declared names.

    `jets` also allows its coordinates and derivatives, and `stencil` allows name[j]. `piecewise`
    allows kinks and jumps, such as abs. `equation` allows a = b, which is read as a − b.
    `functions` are the measured ones that it may call. `if_undeclared` ends the error for a name.
    """
    scope = Scope(names, jets, stencil, functions or {}, if_undeclared)
    return read_in(scope, formula, what, piecewise=piecewise, equation=equation)


def read_in(
    scope: Scope, formula: object, what: str, *, piecewise: bool = False, equation: bool = False
) -> Expr:
    """`read_formula` for one of many formulas in the same names."""
    text = formula if isinstance(formula, str) else ""

    def read() -> Expr:
        if isinstance(formula, str):
            expr = parse(formula, scope, piecewise=piecewise, equation=equation)
        else:
            expr = from_sympy(_as_sympy(formula, equation), scope, piecewise=piecewise)
        _require_computable(expr)
        require_constant_orders(expr, scope.constants)
        return expr

    try:
        if len(text) > MAX_LENGTH:
            raise Refusal(
                f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. "
                "Shorten its names and numbers, or take fewer terms."
            )
        with suppress(RecursionError):
            size = (
                1 + len(text) / 100_000
                if text
                else 12 + len(scope.jets.names if scope.jets else ()) / 50
            )
            expr = attempt(MAX_WORK * size, read)
            if expr is not None:
                return expr
        raise Refusal("it is too intricate to evaluate. Nest fewer functions and powers.")
    except Refusal as refusal:
        place = "" if refusal.position is None else _excerpt(text, refusal.position)
        raise InputError(f"Cannot read {what}: {refusal.reason}{place}") from None
    except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
        # SymPy fails in these ways on constants that it cannot compare, as in atan(cot(1e300)).
        raise InputError(
            f"Cannot read {what}: SymPy cannot evaluate a part of it. "
            "Give its constants as decimals or as parameters."
        ) from error


def write_formula(expr: Expr, names: Iterable[str] = ()) -> str:
    """Text that `read_formula` reads back. `names` may add declared names that `expr` lacks."""
    if expr.is_Integer:
        return str(expr.p)
    taken: set[str] = set()
    if holds(expr, type(sympy.pi), sympy.gamma):
        own = (*tables_in([expr]), *(symbol.name for symbol in symbols_of(expr)))
        taken = {canonical(name) for name in (*names, *own)}
    pi = next((spelling for spelling in PI_SPELLINGS if spelling not in taken), "acos(-1)")
    return Writer(pi, "Γ" if "gamma" in taken else "gamma").doprint(expr).replace("**", "^")


def read_jets(independent: object, dependent: object) -> JetSpace:
    """The jet space of these variables, whose names and derivatives must all differ."""
    items = list(elements(as_items(dependent, "the dependent variables")))
    if len(items) > MAX_VARIABLES:
        raise InputError(
            f"There are {len(items):,} dependent variables, and the limit is {MAX_VARIABLES:,}. "
            "Take a coarser model, or solve parts that do not interact one by one."
        )
    if not items:
        raise InputError("There is no dependent variable. Name one at least: dependent=['u'].")
    jets = JetSpace(
        read_name(independent, "the independent variable"),
        [read_name(item, "a dependent variable") for item in items],
    )
    require_no_collision(jets, ())
    return jets


def read_parameters(parameters: Mapping[Any, Any] | None) -> dict[str, float]:
    """Checked names with finite values."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError(
            f"Parameters are names with values. Give them as a dict, such as {{'k': 1.0}}, not "
            f"{shown(parameters)}."
        )
    pairs = list(spread(parameters.items()))
    names = [read_name(key, "a parameter") for key, _ in pairs]
    require_distinct(names)
    return {n: _finite(n, value) for n, (_, value) in zip(names, pairs, strict=True)}


def require_no_collision(jets: JetSpace, parameters: Iterable[str]) -> None:
    """Refuse a name that is declared twice, or that is also the name of a derivative or a step."""
    names = (*jets.names, *parameters)
    require_distinct(names)
    spelt = JetSpace(canonical(jets.independent), map(canonical, jets.dependent))
    for name in names:
        if place := spelt.derivative_named(canonical(name)):
            raise InputError(
                f"The name {name!r} already stands for a derivative of {place[0]} by "
                f"{jets.independent}. Choose another."
            )
    variables = {canonical(name): name for name in jets.names}
    for key, name in variables.items():
        if (step := variables.get(f"Δ{key}")) is not None:
            raise InputError(
                f"The name {step!r} already stands for a step in {name}. Choose another for the "
                "variable."
            )


def _finite(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (
        isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    ):
        raise InputError(f"The parameter {name} must be a finite real number, not {shown(value)}.")
    return number


def _as_sympy(formula: object, equation: bool) -> Expr:
    if equation and isinstance(formula, sympy.Eq):
        return formula.lhs - formula.rhs
    if isinstance(formula, sympy.MatrixBase) and formula.shape == (1, 1):
        return formula[0]
    if isinstance(formula, Expr) and not formula.is_Matrix:
        return formula
    if isinstance(formula, numbers.Rational) and not isinstance(formula, bool):
        return sympy.Rational(int(formula.numerator), int(formula.denominator))
    if isinstance(formula, numbers.Real) and not isinstance(formula, bool):
        return sympy.Float(float(formula))
    raise Refusal(f"it must be text, a SymPy expression or a number, not {shown(formula)}.")


def _require_computable(expr: Expr) -> None:
    """Check what SymPy made by merging parts that were each within the limits."""
    require_shallow(expr)
    for atom in parts_of(expr, sympy.AtomicExpr):
        if atom.is_number:
            arithmetic.checked(atom)
    for exponent in {p.exp for p in parts_of(expr, sympy.Pow) if not p.is_number}:
        if exponent.is_number:
            arithmetic.require_modest_exponent(exponent)


def _excerpt(text: str, position: int) -> str:
    """The text around a position, with a caret under it."""
    start, end = max(0, position - 40), position + 30
    before = ("..." if start else "") + text[start:position]
    line = before + text[position:end] + ("..." if end < len(text) else "")
    printable = "".join(c if c.isprintable() else " " for c in line)
    return f"\n    {printable}\n    {' ' * len(before)}^"
