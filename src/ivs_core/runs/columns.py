"""A solution's columns by any name, and formulas in them."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
from sympy import Basic, Expr

from ivs_core.by_name import ByName, UnknownName
from ivs_core.continuous.ranges import RangeCheck
from ivs_core.errors import InputError, IVSError, listed, shown, suggestion
from ivs_core.formulas.formula import read_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric, symbols_in
from ivs_core.graph.tables import Table
from ivs_core.runs.arguments import spelled
from ivs_core.storage.contents import Contents, source_of

_HIGHEST_DERIVATIVE = 4  # that has a momentum, or that LaTeX may spell


def column(solution: Contents, key: object) -> Array:
    if not isinstance(key, str | Basic | type):
        raise UnknownName(
            f"A column is named by text or by SymPy, not by {shown(key)}. For rows, use `points`."
        )
    jets = JetSpace(solution.coordinates[0], solution.coordinates[1:])
    names = [*jets.names, *_derivatives(jets), *solution.parameters, *_momenta(jets)]
    if (name := spelled(key, names)) is not None:
        return _named(solution, name)
    try:
        formula = _read(solution, key, jets)
    except InputError as error:
        quantities = _quantities(solution) if isinstance(key, str) else {}
        if isinstance(key, str) and key in quantities:
            return quantities[key]
        others = f"Its quantities are {listed(list(quantities))}. " if quantities else ""
        message = f"The solution has no column {str(key)[:200]!r}. {others}{error}"
        raise UnknownName(message) from None
    symbols = symbols_in([formula])
    values = _all_named(solution, [symbol.name for symbol in symbols])
    if formula.is_Symbol:
        return values[0]
    rows = np.reshape(values, (len(symbols), len(solution.points))).T
    RangeCheck([formula], symbols).require(rows, "Along the run")
    return numeric([formula], symbols)(rows)[:, 0]


def _derivatives(jets: JetSpace) -> list[str]:
    orders = range(1, _HIGHEST_DERIVATIVE + 1)
    return [f"{name}_{jets.independent * k}" for k in orders for name in jets.dependent]


@functools.lru_cache(maxsize=4)
def _momenta(jets: JetSpace) -> list[str]:
    names = (f"p_{name}" for name in (*jets.dependent, *_derivatives(jets)))
    return [name for name in names if not jets.locate(name)]


def _read(solution: Contents, formula: object, jets: JetSpace) -> Expr:
    return read_formula(
        formula,
        [*_momenta(jets), *solution.parameters],
        jets=jets,
        what="it as a formula",
        piecewise=True,
        functions=_functions(solution),
    )


def _functions(solution: Contents) -> Mapping[str, Table]:
    """A loaded run builds its scheme for these, so one that has none is not asked."""
    source = source_of(solution)
    with suppress(InputError):
        if source.definition().get("functions"):
            return source.integrator().functions
    return {}


def _named(solution: Contents, name: str) -> Array:
    return _all_named(solution, [name])[0]


def _all_named(solution: Contents, names: Sequence[str]) -> list[Array]:
    constants = [name for name in names if name in solution.parameters]
    found = {n: np.full(len(solution.points), solution.parameters[n], float) for n in constants}
    tables = _tables(solution)
    for name in names:
        while name not in found:
            if (table := next(tables, None)) is None:
                raise UnknownName(f"The solution has no column {name!r}. {suggestion(name, found)}")
            found = {**table, **found}
    return [found[name] for name in names]


def _tables(solution: Contents) -> Iterator[Mapping[str, Array]]:
    """The cheapest first, since each is computed when it is reached."""
    yield dict(zip(solution.coordinates, solution.points.T, strict=True))
    yield solution.derivatives
    yield source_of(solution).table("momenta")
    yield source_of(solution).table("accelerations")


def _quantities(solution: Contents) -> Mapping[str, Array]:
    with suppress(IVSError):
        return ByName({**solution.conserved, **solution.first_integrals})
    return solution.conserved
