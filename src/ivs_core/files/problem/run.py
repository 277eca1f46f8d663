"""The run that a problem file asks for: its start, its step, its end and its events."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.linear import is_linear
from ivs_core.discrete import points as given_points
from ivs_core.errors import InputError, shown, suggestion
from ivs_core.files.places import read_at
from ivs_core.files.problem.batch import batch_keywords, read_members
from ivs_core.files.problem.settings import KEYS, MISPLACED, TWO_ENDS_ONLY, Settings
from ivs_core.files.table.reader import read_points
from ivs_core.files.text import fault
from ivs_core.files.values import meanings, read_count, read_number
from ivs_core.formulas.formula import read_formula
from ivs_core.graph.function import Array
from ivs_core.runs import arguments
from ivs_core.runs.events.locator import Event
from ivs_core.runs.solution import Solution
from ivs_core.schemes.two_ends import names_an_end, refusal

_EVENT_KEYS = {"formula": str, "terminal": bool, "direction": int, "name": str}


@attrs.frozen(eq=False)
class DefaultRun:
    """A problem's `start`. A file may leave its start or its end for the caller to give."""

    path: Path
    keywords: Mapping[str, Any]

    def __call__(self, h: float | None = None) -> dict[str, Any]:
        keywords: dict[str, Any] = {
            key: value if isinstance(value, Solution) else copy.deepcopy(value)
            for key, value in self.keywords.items()
        }
        if h is None:
            return keywords
        if names_an_end(keywords):
            raise fault(self.path, None, refusal("h"))
        if "points" in keywords:
            cause = (
                "The step is read off its `points`, so h cannot be set. Give other points, or "
                "start from [initial] values instead."
            )
            raise fault(self.path, None, cause)
        if keywords.keys() >= {"h", "steps"}:
            if np.ndim(keywords["h"]):
                cause = (
                    "The members of its batch have steps of their own, so h cannot be set for the "
                    "run. Change the key `h` of the file instead."
                )
                raise fault(self.path, None, cause)
            keywords["steps"] = round(min(keywords["steps"] * abs(keywords["h"] / h), 1e18))
        for replaced in ("tol", "max_step"):
            keywords.pop(replaced, None)
        return keywords | {"h": h}


def read_run(settings: Settings, lagrangian: Lagrangian) -> dict[str, Any]:
    values, parameters = settings.values, lagrangian.parameters
    for key in TWO_ENDS_ONLY:
        if key in values:
            cause = (
                f"`{key}` belongs to a problem with two ends. Give [start] and [end], or remove it."
            )
            raise settings.fault(cause, key)
    folder, count = settings.path.parent, 2 * lagrangian.order
    readers = {
        "h": lambda h: arguments.signed_step(read_number(h, "h", parameters), None),
        "tol": lambda tol: arguments.positive(read_number(tol, "tol", parameters), "tol"),
        "max_step": lambda step: arguments.positive(
            read_number(step, "max_step", parameters), "max_step"
        ),
        "at": lambda at: read_at(at, "`at`", parameters),
        "until": lambda until: read_number(until, "until", parameters),
        "length": lambda length: (
            arguments.end_of_run(None, None, read_number(length, "length", parameters)).length
        ),
        "steps": lambda steps: read_count(steps, "steps", parameters, least=0),
        "every": lambda every: read_count(every, "every", parameters, least=1),
        "points": lambda points: read_rows(points, folder, lagrangian, count),
        "events": lambda events: _events(events, lagrangian),
    }
    keywords: dict[str, Any] = {}
    for key, read in readers.items():
        if key in values:
            with settings.at(key):
                keywords[key] = read(values[key])
    names = [symbol.name for symbol in lagrangian.jets.symbols(2 * lagrangian.order - 1)]
    members = read_members(settings, lagrangian, names)
    if "initial" in values or members:
        varied = {name: float(each[0]) for name, each in members.items() if name in names}
        keywords["initial"] = _initial(settings, lagrangian, names, varied)
    return batch_keywords(settings, lagrangian, keywords, members) if members else keywords


def _initial(
    settings: Settings, lagrangian: Lagrangian, names: list[str], varied: Mapping[str, float]
) -> dict[str, float]:
    """[initial] may leave out what a batch varies."""
    found: dict[str, float] = {}
    for written, value in settings.table("initial").items():
        with settings.at("initial", written):
            meant = meanings(written, names)
            if len(meant) != 1:
                hint = MISPLACED if written in KEYS else suggestion(written, names)
                raise InputError(f"There is no initial value {shown(written)}. {hint}")
            if meant[0] in found:
                raise InputError(f"The initial value {meant[0]} is given twice. Remove one.")
            found[meant[0]] = read_number(
                value, written, lagrangian.parameters, lagrangian.functions
            )
    if is_linear(lagrangian):
        names = list(lagrangian.jets.names)
    with settings.at("initial"):
        return dict(
            zip(names, arguments.initial_values({**found, **varied}, names).tolist(), strict=True)
        )


def read_rows(
    given: object, folder: Path, lagrangian: Lagrangian, count: int, *, or_more: bool = False
) -> Array:
    """Points that are written out, or the path of a table of them."""
    names = lagrangian.jets.names
    if isinstance(given, str):
        if not os.path.isfile(folder / given):
            raise InputError(
                f"There is no file {shown(given)} beside the problem file. Give the path of a "
                "table from that folder, or the rows themselves, as in [[0, 1], [0.1, 0.99]]."
            )
        given = read_points(folder / given, names)
    elif isinstance(given, list) and all(isinstance(row, list) for row in given):
        given = [[read_number(v, "a point", lagrangian.parameters) for v in row] for row in given]
    return given_points.read_points(given, names, count, or_more=or_more)


def _events(given: object, lagrangian: Lagrangian) -> list[Event]:
    events = [_event(each) for each in (given if isinstance(given, list) else [given])]
    for event in events:
        read_formula(
            event.formula,
            lagrangian.parameters,
            jets=lagrangian.jets,
            what="an event",
            piecewise=True,
            equation=True,
            functions=lagrangian.functions,
        )
    return events


def _event(given: object) -> Event:
    if isinstance(given, Event):
        return given
    fields = given if isinstance(given, dict) else {"formula": given}
    for key, value in fields.items():
        if key not in _EVENT_KEYS:
            hint = MISPLACED if key in KEYS else suggestion(key, _EVENT_KEYS)
            raise InputError(f"An event has no key {shown(key)}. {hint}")
        if type(value) is not _EVENT_KEYS[key] or (key == "direction" and value not in (-1, 0, 1)):
            raise InputError(
                f"An event's {key} cannot be {shown(value)}. Write, for example, "
                '{formula = "q", terminal = true, direction = -1, name = "low"}.'
            )
    if "formula" not in fields:
        raise InputError('An event needs a formula, whose zeros it finds: {formula = "q"}.')
    return Event(**fields)
