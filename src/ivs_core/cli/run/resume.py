"""`ivs run --resume`: the command that was cut short, taken up where its file ends."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ivs_core.errors import InputError
from ivs_core.files.saved import load
from ivs_core.runs.solution import Solution
from ivs_core.schemes.collocation import CollocationScheme
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.starting import record_to_resume
from ivs_core.schemes.stepped import SteppedScheme, integrator_of, scheme_of
from ivs_core.schemes.two_ends import refusal
from ivs_core.storage.contents import source_of

_OF_THE_REST = ("until", "length", "events", "checkpoint", "checkpoint_seconds")


def resumption(scheme: Scheme, path: str, keywords: Mapping[str, Any]) -> Callable[[], Solution]:
    """The rest of the run that `scheme.solve(**keywords)` would be."""
    if not isinstance(scheme, SteppedScheme):
        raise InputError("This scheme is a plugin's own code, and cannot resume a run.")
    saved = load(path)
    # Another scheme's run is refused as that, not for its settings.
    record_to_resume(integrator_of(scheme), saved)
    for name, theirs, ours in _differences(saved, scheme, keywords):
        raise InputError(
            f"{path} is a run with {name} = {theirs:.12g}, and this command has {ours:.12g}. "
            f"Repeat that run's options, or leave the problem out: ivs run --resume {path}"
        )
    return _rest(scheme, saved, path, keywords)


def resumption_alone(
    arguments: argparse.Namespace, given: Mapping[str, Any]
) -> Callable[[], Solution]:
    """The same with no problem named: the file holds the scheme."""
    if arguments.resume is None:
        raise InputError("Name a problem or a problem file, as in: ivs run elastica")
    for flag in ("set", "scheme", "option", "points", "h", "tol", "every"):
        if getattr(arguments, flag):
            raise InputError(f"A resumed run keeps its own settings. Leave out --{flag}.")
    saved = load(arguments.resume)
    if source_of(saved).between():
        raise InputError(f"{arguments.resume}: {refusal('resume', '--resume')}")
    if not given.keys() & {"steps", "until", "length"}:
        raise InputError("Say where the resumed run ends, with --until or --steps, or --length.")
    return _rest(scheme_of(saved), saved, arguments.resume, given)


def _rest(
    scheme: SteppedScheme, saved: Solution, path: str, keywords: Mapping[str, Any]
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
    return partial(scheme.resume, saved, **rest)


def _differences(
    saved: Solution, scheme: Scheme, keywords: Mapping[str, Any]
) -> Iterator[tuple[str, float, float]]:
    """Each setting that the saved run and the command do not share, with both values."""
    for name, value in {**scheme.parameters, **(keywords.get("parameters") or {})}.items():
        if saved.parameters[name] != value:
            yield name, saved.parameters[name], value
    if saved.stats["every"] != keywords.get("every", 1):
        yield "every", saved.stats["every"], keywords.get("every", 1)
    if "h" in keywords and not math.isclose(abs(saved.stats["h"]), abs(keywords["h"])):
        yield "h", saved.stats["h"], keywords["h"]
    # A length has no direction, so only the sign of h tells it.
    if keywords.keys() >= {"h", "length"} and saved.tangents[0, 0] * keywords["h"] < 0:
        yield "h", -keywords["h"], keywords["h"]
    if "tol" in keywords and saved.stats.get("tol", keywords["tol"]) != keywords["tol"]:
        yield "tol", saved.stats["tol"], keywords["tol"]
    if "points" in keywords:
        kept = np.asarray(keywords["points"], float)[:: saved.stats["every"]]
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
