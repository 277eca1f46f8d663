"""The keywords of `solve_batch`, checked, with a value of each for each member."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ivs_core.errors import InputError, shown
from ivs_core.formulas.subscripts import spread_for_members
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Integrator, Starts
from ivs_core.integrators.starts.sifting import Members
from ivs_core.runs import arguments
from ivs_core.runs.batch.march import ONLY_THE_ENDS, Route
from ivs_core.runs.driver.rows import most_rows, require_room
from ivs_core.runs.lengths import require_lengths
from ivs_core.schemes.places import read_places, require_on_the_way
from ivs_core.schemes.starting import FARTHEST_OVERSHOOT, Keywords, step_limits


@attrs.frozen(eq=False)
class Request:
    """A member's `end` is a value of x or a length, or 0 if the members count their `steps`."""

    jets: Array
    parameters: Array
    h: Array
    end: Array
    by_length: bool
    steps: int | None
    every: int | None  # None with `places`
    places: Array | None
    limits: tuple[float, float] | None  # `tol` and `max_step`, where steps are chosen
    most_rows: int  # that fit in the memory, for each member

    def __len__(self) -> int:
        return len(self.h)

    def __getitem__(self, members: Members) -> Request:
        own = ("jets", "parameters", "h", "end")
        taken = {name: getattr(self, name).take(members, axis=0) for name in own}
        return attrs.evolve(self, **taken)

    def values(self) -> Array:
        """A row for each member, with all that is its own."""
        return np.column_stack([self.jets, self.parameters, self.h, self.end])

    def keywords(self, integrator: Integrator, member: int) -> dict[str, Any]:
        """Those of `solve` that start a member."""
        keywords = {
            "initial": dict(zip(integrator.jet_names, self.jets[member].tolist(), strict=True)),
            "parameters": dict(zip(integrator.parameters, self.parameters[member], strict=True)),
            "h": self.h[member],
        }
        return keywords | dict(zip(("tol", "max_step"), self.limits or (), strict=False))

    def ending(self, member: int) -> dict[str, Any]:
        if self.steps is not None:
            return {"steps": self.steps}
        return {"length" if self.by_length else "until": self.end[member]}

    def route(self, integrator: Integrator, starts: Starts) -> Route:
        zeros, ones, x = np.zeros(len(self)), np.ones(len(self)), starts.states[:, 0]
        forward = np.copysign(1.0, starts.states[:, integrator.layout.last_edges(1).start])
        offset, stretch, heading, by_length = zeros, ones, ones, self.by_length
        if self.steps is not None:
            heading = zeros
        elif by_length and integrator.lengths_are_x:
            offset, stretch, heading, by_length = x, forward, forward, False
        elif not by_length:
            heading = forward if integrator.curve.is_graph else np.copysign(1.0, self.end - x)
        stops = self.places
        if stops is None:
            stops, stretch = np.ones(1), stretch * self.end
        settings = self.steps, self.every, self.limits, self.most_rows
        return Route(stops, offset, stretch, heading, by_length, *settings)


def read_request(integrator: Integrator, given: Keywords) -> Request:
    if not (names := integrator.jet_names):
        raise InputError(
            "A batch starts from initial values, and this scheme has no continuous Lagrangian. "
            "Give `points` for each member to solve_many."
        )
    places, limits = read_places(given["at"]), step_limits(integrator, given)
    if limits is None and (given["h"] is None or given["tol"] is not None):
        raise InputError(
            "On this mesh a batch needs `h`, and takes no `tol`. For steps that keep to a "
            'tolerance, derive the scheme with mesh="auto".'
        )
    steps, by_length, end = _end(given, places)
    if by_length:
        require_lengths(integrator)
    initial, changes = given["initial"], {} if given["parameters"] is None else given["parameters"]
    initial, changes = _by_element(initial), _by_element(changes)
    arguments.initial_values(_names_alone(initial), names)
    arguments.parameter_values(integrator.parameters, _names_alone(changes))
    initial = _by_name(initial, names, "initial value")
    parameters = _by_name(changes, [*integrator.parameters], "parameter")
    columns = {names[0]: 0.0} | initial
    columns = {name: columns[name] for name in names} | {**integrator.parameters} | parameters
    h = _numbers(integrator.first_step if given["h"] is None else given["h"], "h")
    table = _table([*columns.items(), ("h", h), ("the end", end)])
    jets, values, (h, end) = table[:, : len(names)], table[:, len(names) : -2], table[:, -2:].T
    if not any(map(np.ndim, parameters.values())):
        integrator.require_parameters({**integrator.parameters, **parameters})
    spans = None if by_length or steps is not None else end - jets[:, 0]
    every = _every(given["every"], places, is_open=limits is not None and steps is None)
    h, room = (
        _first_steps(integrator, h, spans, limits),
        most_rows(integrator.layout.total) / len(h),
    )
    request = Request(jets, values, h, end, by_length, steps, every, places, limits, int(room))
    _require_fit(integrator, request)
    return request


def _numbers(given: object, what: str) -> Any:
    """A number, or an array with one for each member. That may hold NaN, which fails the member."""
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.array([None])
    if not array.ndim:
        return arguments.finite(given, what)
    if array.dtype.kind not in "iuf":
        raise InputError(
            f"{what} must be a number, or an array of real numbers, not {shown(given)}."
        )
    if array.ndim > 1 or not len(array):
        raise InputError(
            f"{what} has the shape {array.shape}. Give one number for each member; for a grid, "
            "that is array.ravel()."
        )
    return np.ma.asarray(given, float).filled(np.nan)


def _by_element(given: Any) -> Any:
    return dict(spread_for_members(given.items())) if isinstance(given, Mapping) else given


def _names_alone(given: object) -> object:
    """For the checks of a single run."""
    return dict.fromkeys(given, 0.0) if isinstance(given, Mapping) else given


def _by_name(given: Mapping[Any, Any], known: Sequence[str], what: str) -> dict[str, Any]:
    named = {arguments.known_name(key, known, what): value for key, value in given.items()}
    return {name: _numbers(value, f"The {what} {name}") for name, value in named.items()}


def _table(columns: Sequence[tuple[str, Any]]) -> Array:
    lengths = {len(values): name for name, values in columns if np.size(values) > 1}
    if len(lengths) > 1:
        raise InputError(
            "The arrays must have the same length, the number of members, but "
            f"{' and '.join(f'{name} has {length}' for length, name in lengths.items())}. For all "
            "combinations, use np.meshgrid and ravel()."
        )
    table = np.empty((max(lengths, default=1), len(columns)))
    for column, (_, values) in enumerate(columns):
        table[:, column] = values
    return table


def _end(given: Keywords, places: Array | None) -> tuple[int | None, bool, Any]:
    steps, until, length = given["steps"], given["until"], given["length"]
    if places is not None and steps is not None:
        raise InputError("With `at`, a batch ends at the last place. Leave out `steps`.")
    if places is not None and until is None and length is None:
        until = places[-1]
    if length is not None:
        length = _numbers(length, "length")
        shortest = np.min(length, initial=0, where=np.isfinite(length))
        arguments.end_of_run(steps, until, float(shortest))
        return None, True, length
    steps = arguments.end_of_run(steps, None if until is None else 0.0, None).steps
    return steps, False, 0.0 if until is None else _numbers(until, "until")


def _every(given: object, places: Array | None, *, is_open: bool) -> int | None:
    """Where members choose their steps up to an end, their rows would not match anyway."""
    every = (
        (ONLY_THE_ENDS if is_open else 1) if given is None else arguments.count(given, "every", 1)
    )
    if places is not None and given is not None and every > 1:
        raise InputError("Give `at` or `every`, not both: each says which points to keep.")
    return every if places is None else None


def _first_steps(
    integrator: Integrator, h: Array, spans: Array | None, limits: tuple[float, float] | None
) -> Array:
    """With the signs that lead to the ends."""
    for k in np.flatnonzero((h == 0) | (spans is not None and (h < 0) & (spans > 0)))[:1]:
        arguments.signed_step(h[k], None if spans is None else spans[k])
    if spans is not None:
        h = np.where(spans < 0, -np.abs(h), h)
    if limits is not None:
        h = np.copysign(np.minimum(np.abs(h), limits[1]), h)
        if integrator.has_switches and spans is not None:
            h = np.where((spans != 0) & (np.abs(h) > FARTHEST_OVERSHOOT * np.abs(spans)), spans, h)
    return h


def _require_fit(integrator: Integrator, request: Request) -> None:
    """The places must lie on each member's way, and the rows must fit in the memory."""
    first = np.zeros(len(request)) if request.by_length else request.jets[:, 0]
    ways = np.column_stack([first, request.end, request.h])
    ways, rows = ways[np.isfinite(ways).all(axis=1)], 2.0
    if not len(ways):
        return
    first, last, h = ways.T
    if request.places is not None:
        name = "the length" if request.by_length else integrator.coordinates[0]
        headings = np.sign(np.where(last == first, 1.0 if request.by_length else h, last - first))
        for heading in np.unique(headings).tolist():
            latest, earliest = (heading * each[headings == heading] for each in (first, last))
            span = heading * latest.max(), heading * earliest.min()
            require_on_the_way(request.places, name, heading, *span)
        rows = len(request.places)
    elif request.steps is not None:
        rows += request.steps / (request.every or 1)
    elif request.limits is None and (integrator.steps_are_h or request.by_length):
        rows += np.abs((last - first) / h).max() / (request.every or 1)
    require_room(len(request) * (rows + 1), integrator.layout.total)
