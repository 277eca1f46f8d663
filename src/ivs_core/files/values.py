"""Numbers and names as people write them in files and on the command line."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from sympy import Symbol

from ivs_core.formulas.formula import read_formula
from ivs_core.formulas.names import canonical
from ivs_core.graph.numeric import numeric
from ivs_core.graph.tables import Table
from ivs_core.runs.arguments import count, finite, spelled

DECIMAL = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)


def read_number(
    value: object,
    what: str,
    parameters: Mapping[str, float] | None = None,
    functions: Mapping[str, Table] | None = None,
) -> float:
    """A finite number, or the value of a formula such as "pi/2" in the parameters."""
    if isinstance(value, str):
        if DECIMAL.fullmatch(value) or _NOT_FINITE.fullmatch(value):
            return finite(float(value), what)
        known = parameters or {}
        formula = read_formula(value, known, what=what, piecewise=True, functions=functions)
        (value,) = numeric([formula], list(map(Symbol, known)))(list(known.values())).tolist()
    return finite(value, what)


def read_count(
    value: object, what: str, parameters: Mapping[str, float] | None = None, *, least: int
) -> int:
    number = read_number(value, what, parameters)
    return count(int(number) if number.is_integer() else number, what, least)


def meanings(written: str, known: Sequence[str]) -> list[str]:
    """The known names that a key or a heading may stand for: one, if it is clear.

    The first of `known` is the independent variable t, so that q' is q_t. The letter case counts
    only where it tells two names apart.
    """
    if name := spelled(written, known):
        return [name]
    folded = [canonical(name).casefold() for name in known]
    meant = spelled(canonical(written).casefold(), folded)
    return [name for name, each in zip(known, folded, strict=True) if each == meant]
