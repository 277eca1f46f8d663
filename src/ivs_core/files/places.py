"""The places `at`, as people write them in files and on the command line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ivs_core.errors import InputError
from ivs_core.files.values import read_number
from ivs_core.graph.function import EPSILON, Array
from ivs_core.schemes.places import read_places

_DOTS = ("...", "…")
_MOST_FORMULAS, _MOST_GAPS = 1000, 10**6
_FORM = "Write a list such as 0, 1, pi/2, or an even grid such as 0, 0.1, ..., 10."


def read_at(given: object, what: str, parameters: Mapping[str, float] | None = None) -> Array:
    """A list, or its text. Dots continue the two places before them, up to the one after."""
    if isinstance(given, np.ndarray | range):
        return np.asarray(read_places(given))
    if isinstance(given, Mapping):
        raise InputError(f"{what} cannot be a table or a dict. {_FORM}")
    if isinstance(given, str):
        if ":" in given:
            raise InputError(f"{what} takes no colon. {_FORM}")
        given = list(entries_of(given))
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not items or any(isinstance(item, str) and not item.strip() for item in items):
        raise InputError(f"{what} is empty, or has an empty entry. {_FORM}")
    if sum(isinstance(item, str) for item in items) > _MOST_FORMULAS:
        raise InputError(f"{what} has more than {_MOST_FORMULAS} entries of text. {_FORM}")
    places: list[float] = []
    for k, item in enumerate(items):
        if is_dots(item):
            if not 2 <= k < len(items) - 1 or any(map(is_dots, items[k - 2 : k])):
                raise InputError(f"Dots in {what} need two places before and one after. {_FORM}")
            continue
        place = read_number(item, f"a place of {what}", parameters)
        if k and is_dots(items[k - 1]):
            places[-2:] = _grid(places[-2], places[-1], place, what, _MOST_GAPS - len(places) + 2)
        else:
            places.append(place)
    return np.array(places)


def is_dots(item: object) -> bool:
    return item is Ellipsis or (isinstance(item, str) and item.strip() in _DOTS)


def entries_of(text: str) -> Iterator[str]:
    """The parts between commas, but for those of a function's arguments."""
    text, first, depth = text.strip().removeprefix("[").removesuffix("]") + ",", 0, 0
    for k, sign in enumerate(text):
        depth += (sign == "(") - (sign == ")")
        if sign == "," and (depth <= 0 or k == len(text) - 1):
            yield text[first:k].strip()
            first = k + 1


def _grid(first: float, second: float, last: float, what: str, most_gaps: int) -> list[float]:
    """It ends with `last`, after a shorter gap if that is not on the grid."""
    step = second - first
    gaps = (last - first) / step if step else 0.0
    if not gaps >= 1:
        raise InputError(
            f"In {what}, {first:g}, {second:g}, ... does not lead to {last:g}. The two numbers "
            "before the dots must step toward the one after them, as in 0, 0.1, ..., 10."
        )
    if gaps > most_gaps + 0.5:
        raise InputError(
            f"{what} has more than a million places. Take a wider grid, or give an array in Python."
        )
    # The step has the round-off of the two places, and each gap adds it again.
    slack = 8 * EPSILON * gaps * max(abs(first), abs(second)) / abs(step)
    if abs(gaps - (count := round(gaps))) > slack:
        return [*(first + step * np.arange(math.ceil(gaps))).tolist(), last]
    k = np.arange(1, count)
    # Dividing last gives 0.3, where 3 * 0.1 is 0.30000000000000004.
    return [first, *((first * (count - k) + last * k) / count).tolist(), last]
