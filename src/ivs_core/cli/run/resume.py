"""`ivs run --resume`: the command that was cut short, taken up where its file ends."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import InputError
from ivs_core.files.saved import load_run
from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.tables import Table
from ivs_core.runs.kept import has_start
from ivs_core.runs.record import Record
from ivs_core.runs.selection import Selection
from ivs_core.runs.solution import Solution
from ivs_core.schemes.collocation import CollocationScheme
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.starting import record_to_resume
from ivs_core.schemes.stepped import SteppedScheme, integrator_of, scheme_of
from ivs_core.schemes.two_ends import refusal
from ivs_core.solver.choice.estimate import NEAR_ROUNDOFF
from ivs_core.storage.contents import source_of

_OF_THE_REST = ("until", "length", "events", "checkpoint", "checkpoint_seconds")


def saved_functions(saved: Solution | None) -> Mapping[str, Table]:
    if saved is None or not source_of(saved).definition():
        return {}
    return source_of(saved).integrator().functions


def resumption(
    scheme: Scheme, saved: Solution, path: str, keywords: Mapping[str, Any]
) -> Callable[[], Solution]:
    """The rest of the run that `scheme.solve(**keywords)` would be."""
    if not isinstance(scheme, SteppedScheme):
        raise InputError(
            "This scheme is a plugin's own code, and cannot resume a run. Leave out --resume to "
            "run it from the start."
        )
    # Another scheme's run is refused as that, not for its settings.
    record = record_to_resume(integrator_of(scheme), saved)
    advice = f"Repeat that run's options, or leave the problem out: ivs run --resume {path}"
    if isinstance(record, Selection) and "at" not in keywords:
        raise InputError(f"{path} is a run with `at`, and this command has none. {advice}")
    for name, theirs, ours in chain(
        _other_settings(saved, record, scheme, keywords),
        _other_start(saved, record, scheme, keywords),
    ):
        raise InputError(
            f"{path} is a run with {name} = {theirs:.12g}, and this command has {ours:.12g}. "
            + advice
        )
    return _rest(scheme, saved, record, path, keywords)


def resumption_alone(
    arguments: argparse.Namespace, given: Mapping[str, Any]
) -> Callable[[], Solution]:
    """The same with no problem named: the file holds the scheme."""
    if arguments.resume is None:
        raise InputError("Name a problem or a problem file, as in: ivs run elastica")
    for flag in ("set", "scheme", "option", "points", "h", "tol", "max-step", "every"):
        if getattr(arguments, flag.replace("-", "_")):
            raise InputError(f"A resumed run keeps its own settings. Leave out --{flag}.")
    saved = load_run(arguments.resume)
    if source_of(saved).between():
        raise InputError(f"{arguments.resume}: {refusal('resume', '--resume')}")
    if not given.keys() & {"steps", "until", "length", "at"}:
        raise InputError("Say where the resumed run ends, with --until, --steps or --length.")
    scheme = scheme_of(saved)
    record = record_to_resume(integrator_of(scheme), saved)
    return _rest(scheme, saved, record, arguments.resume, given)


def _rest(
    scheme: SteppedScheme, saved: Solution, record: Record, path: str, keywords: Mapping[str, Any]
) -> Callable[[], Solution]:
    rest = {key: keywords[key] for key in _OF_THE_REST if key in keywords}
    if "steps" in keywords:
        # A last, shortened step is taken again in full.
        taken = saved.stats["steps"] - bool(saved.stats.get("overhang"))
        if keywords["steps"] < taken:
            raise InputError(
                f"{path} has {taken} steps already, and --steps counts from the start of the run. "
                "Ask for more."
            )
        rest["steps"] = keywords["steps"] - taken
    if "at" in keywords:
        if not isinstance(record, Selection):
            raise InputError(
                f"{path} is a run that keeps its steps, and cannot change to keeping chosen "
                "places. Leave out `at`, or start a new run."
            )
        places, by_length = np.asarray(keywords["at"], float).ravel(), "length" in rest
        if not rest.keys() & {"steps", "until", "length"}:
            rest["until"] = float(places[-1])
        kept = (saved.lengths if by_length else saved.points[:, 0])[: record.regular]
        rest["at"] = _new_places(places, kept, 0.0 if by_length else record.first_x, path)
    return partial(scheme.resume, saved, **rest)


def _new_places(places: Array, kept: Array, start: float, path: str) -> Array:
    """The command names the places of the whole run, and `resume` takes those that are left."""
    if not len(kept):
        return places
    is_new = (np.abs(places - start) > abs(kept[-1] - start)) & ~_holds(kept[-1:], places)
    if len(lost := places[~is_new & ~_holds(kept, places)]):
        raise InputError(
            f"{path} has passed {lost[0]:.12g} and has not kept it. Repeat that run's `at`, or "
            "give only later places."
        )
    return places[is_new]


def _holds(kept: Array, places: Any) -> NDArray[np.bool_]:
    """Whether each place is one of those kept, but for the round-off of a length."""
    kept, slack = np.sort(kept), 8 * EPSILON * np.abs(kept).max()
    return np.searchsorted(kept, places - slack) < np.searchsorted(kept, places + slack, "right")


def _other_settings(
    saved: Solution, record: Record, scheme: Scheme, keywords: Mapping[str, Any]
) -> Iterator[tuple[str, float, float]]:
    """Each setting that the saved run and the command do not share, with both values."""
    for name, value in {**scheme.parameters, **(keywords.get("parameters") or {})}.items():
        if saved.parameters[name] != value:
            yield name, saved.parameters[name], value
    if saved.stats["every"] != keywords.get("every", 1):
        yield "every", saved.stats["every"], keywords.get("every", 1)
    if record.integrator().chooses_steps:  # Its h has changed since the first step.
        for name, default in (("tol", NEAR_ROUNDOFF), ("max_step", math.inf)):
            if record.space[name] != keywords.get(name, default):
                yield name, record.space[name], keywords.get(name, default)
    elif "h" in keywords and not math.isclose(abs(saved.stats["h"]), abs(keywords["h"])):
        yield "h", saved.stats["h"], keywords["h"]
    # A length has no direction, so only the sign of h tells it.
    has_sign = keywords.keys() >= {"h", "length"} and has_start(saved)
    if has_sign and saved.tangents[0, 0] * keywords["h"] < 0:
        yield "h", -keywords["h"], keywords["h"]
    if "tol" in keywords and saved.stats.get("tol", keywords["tol"]) != keywords["tol"]:
        yield "tol", saved.stats["tol"], keywords["tol"]


def _other_start(
    saved: Solution, record: Record, scheme: Scheme, keywords: Mapping[str, Any]
) -> Iterator[tuple[str, float, float]]:
    if not has_start(saved):
        name = saved.coordinates[0]
        if (ours := keywords.get("initial", {}).get(name, record.first_x)) != record.first_x:
            yield f"the start {name}", record.first_x, ours
        return
    if "points" in keywords:
        kept = np.asarray(keywords["points"], float)[:: saved.stats["every"]]
        kept = kept[:1] if isinstance(record, Selection) else kept
        starts = dict(zip(saved.coordinates, kept.T, strict=True))
    else:
        # On a wider stencil the derivatives are estimates, which would never match.
        exact = [*saved.coordinates, *(saved.derivatives if scheme.starting_points == 2 else ())]
        starts = {n: [value] for n, value in keywords.get("initial", {}).items() if n in exact}
    for name, values in starts.items():
        slack = 1e-9 * np.abs(saved[name][:10]).max()
        for theirs, ours in zip(saved[name], values, strict=False):
            if abs(theirs - ours) > slack:
                yield f"the start {name}", theirs, ours
    if isinstance(scheme, CollocationScheme):
        # They grow without bound at a vertical tangent, so only the first row gives their size.
        first = {name: column[0] for name, column in saved.derivatives.items()}
        slack = 1e-9 * max(map(abs, first.values()))
        for name, ours in keywords.get("initial", {}).items():
            if name in first and abs(first[name] - ours) > slack:
                yield f"the start {name}", first[name], ours
