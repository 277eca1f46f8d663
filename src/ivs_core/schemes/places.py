"""The keyword `at`: the places at which a run keeps its states."""

from __future__ import annotations

import math

import numpy as np

from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, shown
from ivs_core.graph.function import Array
from ivs_core.runs.arguments import End
from ivs_core.runs.driver.selecting import Selector, slack_at
from ivs_core.runs.record import Record
from ivs_core.runs.selection import Selection


def read_places(given: object, *, may_be_empty: bool = False) -> Array | None:
    if given is None:
        return None
    places = np.atleast_1d(read_numbers(given, "`at`"))
    if places.ndim > 1 or not (len(places) or may_be_empty):
        raise InputError(
            "`at` is a list of one or more places, such as np.linspace(0, 10, 101), not "
            f"{shown(given)}."
        )
    return places


def selector_for(places: Array | None, end: End, record: Record) -> Selector:
    """For a run that stands at the end of a record. With no places, it keeps only its end."""
    integrator, start_x, state = record.integrator(), record.first_x, record.space["state"]
    last_advance = state[integrator.layout.last_edges(1).start]
    way = last_advance if end.until is None else end.until - state[0]
    direction = integrator.curve.heading(way, last_advance)
    name, heading, last, first = integrator.coordinates[0], direction, end.until, start_x
    if end.length is not None:
        name, heading, last, first = "the length", 1.0, end.length, 0.0
    if places is None:
        places = np.array([] if last is None else [last], dtype=float)
    states, lengths = record.states[:0], np.empty(0)
    if isinstance(record, Selection):
        states, lengths = (a[: record.regular] for a in (record.states, record.lengths_of_steps()))
        # Its steps are gone, so new places must lie past the last of them too.
        kept, (reached,) = (
            each.states[:, 0] if end.length is None else each.lengths()
            for each in (record, record.at_last_step())
        )
        first = reached
        for newest in kept[: record.regular][-1:]:
            places = places[np.abs(places - newest) > slack_at(newest)]
            first = heading * max(heading * reached, heading * newest)
    require_on_the_way(places, name, heading, first, heading * math.inf if last is None else last)
    if end.length is not None and integrator.lengths_are_x:
        places = start_x + direction * places
    by_length = end.length is not None and not integrator.lengths_are_x
    return Selector(places, None if by_length else direction, start_x, (states,), (lengths,))


def require_on_the_way(places: Array, name: str, heading: float, first: float, last: float) -> None:
    ahead = heading * places
    if (np.diff(ahead) < 0).any():
        raise InputError(
            f"The places `at` must {'rise' if heading > 0 else 'fall'}, as {name} does in this "
            "run. Sort them."
        )
    slack = slack_at(np.abs(places).max(initial=abs(first)))
    is_outside = (ahead < heading * first - slack) | (ahead > heading * last + slack)
    if is_outside.any():
        to = "on" if math.isinf(last) else f"to {last:.15g}"
        raise InputError(
            f"`at` holds {places[is_outside][0]:.15g}, but {name} runs from {first:.15g} {to}. "
            "Give places on the way."
        )
