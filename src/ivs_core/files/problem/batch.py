"""The table [batch] of a problem file: initial values and parameters that differ by member."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sympy import Symbol

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError, shown, suggestion
from ivs_core.files.places import entries_of, is_dots, read_at
from ivs_core.files.problem.settings import Settings
from ivs_core.files.values import DECIMAL, meanings
from ivs_core.formulas.formula import read_formula
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric

_BY_MEMBER = ("h", "until", "length")
_FOR_ALL = ("tol", "max_step", "steps", "every", "at")


def read_members(
    settings: Settings, lagrangian: Lagrangian, jet: Sequence[str]
) -> dict[str, Array]:
    """Each list of the table, under the name of its initial value or parameter."""
    known, members = [*jet, *lagrangian.parameters], dict[str, Array]()
    for written, values in settings.table("batch").items():
        with settings.at_entry("batch", written):
            if len(meant := meanings(written, known)) != 1:
                raise InputError(
                    f"There is no initial value or parameter {shown(written)}. "
                    + suggestion(written, known)
                )
            if meant[0] in members:
                raise InputError(f"{meant[0]} is given twice. Remove one.")
            members[meant[0]] = column = read_at(values, written, lagrangian.parameters)
            if len(column) < 2 or len({len(each) for each in members.values()}) > 1:
                raise InputError(
                    f"{written} has {len(column)} values. The lists of a batch have the same "
                    "length, with a value for each of two or more members."
                )
    for table in ("initial", "parameters"):
        for written in settings.table(table):
            is_set = settings.is_changed((table, written)) and not settings.is_changed((table,))
            if is_set and not members.keys().isdisjoint(meanings(written, known)):
                cause = f"[batch] varies {written}. Set batch.{written}, or remove it there."
                raise settings.fault(cause, table, written)
    for key in ("points", "events") if members else ():
        if key in settings.values:
            raise settings.fault(f"A batch takes no `{key}`. Remove it, or [batch].", key)
    return members


def batch_keywords(
    settings: Settings, lagrangian: Lagrangian, run: Mapping[str, Any], members: Mapping[str, Array]
) -> dict[str, Any]:
    """Those of a single `run`, with arrays for the members and the formulas that they change."""
    varied = {name: each for name, each in members.items() if name in lagrangian.parameters}
    for name, value in zip(
        lagrangian.parameters, settings.table("parameters").values(), strict=True
    ):
        if name not in varied and (column := _by_member(value, lagrangian, varied)) is not None:
            varied[name] = column
    keywords, initial = {**run, "parameters": varied}, dict(run["initial"])
    for written, value in settings.table("initial").items():
        if (column := _by_member(value, lagrangian, varied)) is not None:
            initial[meanings(written, [*initial])[0]] = column
    for key in (*_BY_MEMBER, *_FOR_ALL):
        given = settings.values.get(key)
        given = [*entries_of(given)] if key == "at" and isinstance(given, str) else given
        for part in given if isinstance(given, list) else [given]:
            if (column := _by_member(part, lagrangian, varied)) is None:
                continue
            if key in _FOR_ALL:
                cause = (
                    f"`{key}` is the same for all members, so it cannot use what [batch] varies. "
                    "Write it without those parameters."
                )
                raise settings.fault(cause, key)
            keywords[key] = column
    return keywords | {"initial": initial | {k: v for k, v in members.items() if k not in varied}}


def _by_member(given: object, lagrangian: Lagrangian, varied: Mapping[str, Array]) -> Array | None:
    """A formula's values, if it uses a parameter that varies."""
    if not isinstance(given, str) or DECIMAL.fullmatch(given) or is_dots(given):
        return None
    values: dict[str, Any] = {**lagrangian.parameters, **varied}
    formula = read_formula(given, values, piecewise=True, functions=lagrangian.functions)
    if formula.free_symbols.isdisjoint(map(Symbol, varied)):
        return None
    rows = np.column_stack(np.broadcast_arrays(*values.values()))
    return numeric([formula], list(map(Symbol, values)))(rows)[:, 0]
