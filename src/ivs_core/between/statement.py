"""What `solve_between` is asked, checked."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from sympy import Expr, S, Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import (
    read_formula,
    read_parameters,
    require_no_collision,
    write_formula,
)
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.scope import DECLARE_A_VALUE
from ivs_core.graph.function import Function
from ivs_core.graph.numeric import numeric
from ivs_core.runs import arguments

Value: TypeAlias = float | Expr  # a number, or a formula in the parameters
TANGENT = "tangent"
DEFAULT_TOLERANCE = 1e-8


@attrs.frozen(eq=False)
class EndValues:
    values: Mapping[str, Value]
    tangent: tuple[Value, ...] = ()


@attrs.frozen(eq=False)
class Statement:
    """`parameters` are the Lagrangian's, and then any that only this problem uses."""

    start: EndValues
    end: EndValues
    length: Value | None
    end_cost: Expr
    integrals: Mapping[Expr, Value]
    parameters: Mapping[str, float]
    steps: int | None
    tol: float | None

    def number(self, value: Value) -> float:
        if isinstance(value, float):
            return value
        (number,) = _function(value, tuple(self.parameters))(list(self.parameters.values()))
        return arguments.finite(float(number), f"The value of {write_formula(value)}")

    def with_parameter(self, name: str, value: float) -> Statement:
        return attrs.evolve(self, parameters={**self.parameters, name: value})

    def keywords(self) -> dict[str, Any]:
        """Those of `solve_between`, in JSON's types."""

        def plain(value: Value) -> float | str:
            return value if isinstance(value, float) else _written(value, tuple(self.parameters))

        def end(given: EndValues) -> dict[str, Any]:
            tangent = {TANGENT: list(map(plain, given.tangent))} if given.tangent else {}
            return {name: plain(value) for name, value in given.values.items()} | tangent

        return {
            "start": end(self.start),
            "end": end(self.end),
            "length": None if self.length is None else plain(self.length),
            "end_cost": plain(self.end_cost),
            "integrals": {plain(g): plain(value) for g, value in self.integrals.items()},
            "parameters": dict(self.parameters),
            "steps": self.steps,
            "tol": self.tol,
        }


@functools.lru_cache(maxsize=256)
def _new_names(given: tuple[object, ...], own: tuple[str, ...], jets: JetSpace) -> tuple[str, ...]:
    new = read_parameters({key: 0 for key in given if not arguments.spelled(key, own)})
    require_no_collision(jets, [*own, *new])
    return tuple(new)


@functools.lru_cache(maxsize=256)
def _names_in(formula: Expr) -> frozenset[str]:
    return frozenset(symbol.name for symbol in formula.free_symbols)


_written = functools.lru_cache(maxsize=256)(write_formula)


@functools.lru_cache(maxsize=256)
def _function(formula: Expr, names: tuple[str, ...]) -> Function:
    return numeric([formula], list(map(Symbol, names)))


class Reader:
    """Reads the problems of one Lagrangian."""

    def __init__(self, lagrangian: Lagrangian) -> None:
        self.lagrangian, self.jets, self.order = lagrangian, lagrangian.jets, lagrangian.order
        self.fixable = [symbol.name for symbol in self.jets.symbols(self.order - 1)]
        self.known = [symbol.name for symbol in self.jets.symbols(2 * self.order)]

    def statement(self, given: Mapping[str, Any]) -> Statement:
        parameters = self._parameters(given.get("parameters"))
        names, steps, tol = tuple(parameters), given.get("steps"), given.get("tol")
        length = given.get("length")
        statement = Statement(
            self._end(given.get("start"), "start", names),
            self._end(given.get("end"), "end", names),
            None if length is None else _value(length, "length", names),
            self._end_cost(given.get("end_cost"), names),
            self._integrals(given.get("integrals"), names),
            parameters,
            None if steps is None else arguments.count(steps, "steps", 2),
            arguments.positive(tol, "tol") if tol is not None else None,
        )
        if len(parameters) > len(self.lagrangian.parameters):
            self._require_use(statement)
        if steps is None and tol is None:
            return attrs.evolve(statement, tol=DEFAULT_TOLERANCE)
        return statement

    def _parameters(self, given: object) -> dict[str, float]:
        own = self.lagrangian.parameters
        new = _new_names(tuple(given), tuple(own), self.jets) if isinstance(given, Mapping) else ()
        return arguments.parameter_values({**own, **dict.fromkeys(new, 0.0)}, given)

    def _require_use(self, statement: Statement) -> None:
        """A new parameter that nothing uses is a misspelt one."""
        values = [statement.length, statement.end_cost, *statement.integrals]
        values += statement.integrals.values()
        for end in (statement.start, statement.end):
            values += [*end.values.values(), *end.tangent]
        used = {name for value in values if isinstance(value, Expr) for name in _names_in(value)}
        for name in statement.parameters.keys() - used:
            arguments.known_name(name, list(self.lagrangian.parameters), "parameter")

    def _end(self, given: object, which: str, names: tuple[str, ...]) -> EndValues:
        if not isinstance(given, Mapping):
            raise InputError(
                f"Give `{which}` as a dict of any of {', '.join(self.fixable)}, or as {{}} if it "
                f"is free, not as {shown(given)}."
            )
        values: dict[str, Value] = {}
        tangent: tuple[Value, ...] = ()
        for key, value in given.items():
            if key == TANGENT and key not in self.known:
                self._require_fixable(self.known[len(self.jets.names)], which, "a tangent")
                tangent = self._tangent(value, which, names)
                continue
            name = arguments.spelled(key, self.known)
            name = name or arguments.known_name(key, self.fixable, f"{which} value")
            self._require_fixable(name, which, name)
            if name in values:
                raise InputError(f"The {which} value {name!r} is given twice. Remove one.")
            values[name] = _value(value, f"the {which} value {name}", names)
        if tangent and (both := [s.name for s in self.jets.derivatives(1) if s.name in values]):
            raise InputError(
                f"There are too many conditions: the {which} has both a tangent and "
                f"{', '.join(both)}. Give one of them."
            )
        return EndValues(values, tangent)

    def _require_fixable(self, name: str, which: str, what: str) -> None:
        if name not in self.fixable:
            raise InputError(
                f"There are too many conditions: the {which} gives {what}, but with a Lagrangian "
                f"of order {self.order} an end can fix only {', '.join(self.fixable)}. The rest "
                "follows from the other end. To give all at one end, use `solve`."
            )

    def _tangent(self, given: object, which: str, names: tuple[str, ...]) -> tuple[Value, ...]:
        parts = given.tolist() if isinstance(given, np.ndarray) else given
        coordinates = self.jets.names
        if isinstance(parts, str) or not (
            isinstance(parts, Sequence) and len(parts) == len(coordinates)
        ):
            raise InputError(
                f"The tangent at the {which} is a direction "
                f"({', '.join(f'd{name}' for name in coordinates)}), not {repr(given)[:60]}."
            )
        return tuple(_value(part, f"the tangent at the {which}", names) for part in parts)

    def _end_cost(self, given: object, names: tuple[str, ...]) -> Expr:
        cost = S.Zero if given is None else _formula(given, names, self.jets, "end_cost")
        if others := _names_in(cost) - {*self.fixable, *names}:
            raise InputError(
                f"With a Lagrangian of order {self.order}, end_cost may hold only "
                f"{', '.join(self.fixable)} and the parameters, not {', '.join(sorted(others))}."
            )
        return cost

    def _integrals(self, given: object, names: tuple[str, ...]) -> dict[Expr, Value]:
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            raise InputError(
                f'Give `integrals` as a dict of integrands and values, such as {{"sqrt(1 + '
                f'u_x^2)": 3}}, not as {shown(given)}.'
            )
        found: dict[Expr, Value] = {}
        for number, (key, value) in enumerate(given.items(), start=1):
            # The mesh has no nodes at kinks, so an integrand is smooth.
            integrand = _formula(key, names, self.jets, f"integral {number}", piecewise=False)
            if self.jets.order_of(integrand) > self.order:
                raise InputError(
                    f"Integral {number} holds a higher derivative than the Lagrangian does, which "
                    f"is of order {self.order}. Exchange the two: make this integrand the "
                    "Lagrangian, and hold the integral of the other. The curves are the same."
                )
            if integrand in found or integrand == 0:
                raise InputError(f"Integral {number} is zero, or is given twice. Remove it.")
            found[integrand] = _value(value, f"the value of integral {number}", names)
        return found


def _value(given: object, what: str, names: tuple[str, ...]) -> Value:
    if isinstance(given, str | Expr):
        formula = _formula(given, names, None, what)
        if formula.free_symbols:
            return formula
        given = formula
    return arguments.finite(given, what.replace("the ", "The ", 1))


def _formula(
    given: object,
    names: tuple[str, ...],
    jets: JetSpace | None,
    what: str,
    *,
    piecewise: bool = True,
) -> Expr:
    read = _remembered if isinstance(given, str) else _remembered.__wrapped__
    return read(given, names, jets, what, piecewise)


@functools.lru_cache(maxsize=256)
def _remembered(
    given: object, names: tuple[str, ...], jets: JetSpace | None, what: str, piecewise: bool
) -> Expr:
    """Reading a formula takes as long as solving a small problem."""
    return read_formula(
        given, names, jets=jets, what=what, piecewise=piecewise, if_undeclared=DECLARE_A_VALUE
    )
