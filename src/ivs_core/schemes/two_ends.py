"""How the keywords of a problem with two ends differ from those of a run from one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ivs_core.errors import InputError

ENDS = ("start", "end")

_AT_ONCE = "All points are found at once"
_MUST_FIT = "The steps must fit between the ends. Give their number as `steps`, or give `tol`."
_NOTHING_TO_SAVE = f"{_AT_ONCE}, so there is no unfinished run to save. Save the result."
# What only a run from one end can use, with the reason and the way out.
ONE_END_ONLY = {
    "initial": "What is known at the first point belongs in `start`, and the rest is solved for.",
    "points": "No points start the curve. Give a rough curve as `guess`.",
    "h": _MUST_FIT,
    "max_step": _MUST_FIT,
    "at": f"{_AT_ONCE}. Take the result's dense output with `at(…)`.",
    "until": "The curve stops at its `end`. Give the independent variable there, or a `length`.",
    "every": f"{_AT_ONCE}, and all are kept. For fewer, give fewer `steps`.",
    "events": f"{_AT_ONCE}, so there is no run to watch. Search the result's columns instead.",
    "batch": "A batch is made of runs from initial values. Use `follow` to vary a parameter.",
    "checkpoint": _NOTHING_TO_SAVE,
    "checkpoint_seconds": _NOTHING_TO_SAVE,
    "resume": f"{_AT_ONCE}, so there is no run to continue. Give an earlier result as `guess`.",
}


def names_an_end(keywords: Mapping[str, Any]) -> bool:
    """A plugin's own scheme may take a number as its `start` or `end`, which is no such end."""
    return any(isinstance(keywords.get(key), Mapping) for key in ENDS)


def refusal(key: str, written: str | None = None) -> str:
    """`key` is one of `ONE_END_ONLY`, which the user may have `written` as an option."""
    return f"A problem with two ends takes no {written or f'`{key}`'}. {ONE_END_ONLY[key]}"


def overridden(default: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for `solve_between`: those of a problem's `start`, changed by those given."""
    if not names_an_end(default):
        # Even its steps, length and tolerance are those of another curve.
        default = {key: value for key, value in default.items() if key == "parameters"}
    keywords = {key: value for key, value in default.items() if value is not None}
    if "steps" in given:
        keywords.pop("tol", None)  # It would refine the mesh that was asked for.
    keywords |= given
    for key in ONE_END_ONLY:
        if key in keywords:
            raise InputError(refusal(key))
    for key in ENDS:
        if key not in keywords:
            raise InputError(f"A problem with two ends needs `{key}` too. Give {{}} if it is free.")
    # A parameter that only the ends use has no other default.
    ours, theirs = default.get("parameters"), given.get("parameters")
    if isinstance(ours, Mapping) and isinstance(theirs, Mapping):
        keywords["parameters"] = {**ours, **theirs}
    return keywords
