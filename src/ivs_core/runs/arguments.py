"""The keywords of a run, checked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real

import attrs
import numpy as np

from ivs_core.errors import InputError, suggestion
from ivs_core.formulas.names import canonical
from ivs_core.graph.function import Array

_MOST_STEPS = 10**15


def finite(value: object, what: str) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    try:
        is_number = isinstance(value, Real) or getattr(value, "is_number", False)
        number = float(value) if is_number and not isinstance(value, bool) else math.nan  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {_short(value)}.")
    return number


def positive(value: object, what: str) -> float:
    number = finite(value, what)
    if number <= 0:
        raise InputError(f"{what} must be positive, not {number:g}.")
    return number


def count(value: object, what: str, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not least <= value <= _MOST_STEPS:  # type: ignore[operator]
        raise InputError(
            f"{what} must be a whole number from {least} to 1e15, not {_short(value)}."
        )
    return int(value)  # type: ignore[call-overload]


def _short(value: object) -> str:
    huge = isinstance(value, int) and abs(value) > 1e300
    return "so huge a number" if huge else repr(value)[:60]


def _named(given: object, known: Sequence[str], what: str) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"Give the {what}s as a dict by name, with the keys {', '.join(known)}.")
    values = {}
    for key, value in given.items():
        name = known_name(key, known, what)
        if name in values:
            raise InputError(f"The {what} {name!r} is given twice.")
        values[name] = (
            value
            if type(value) is float and math.isfinite(value)
            else finite(value, f"The {what} {name}")
        )
    return values


def known_name(key: object, known: Sequence[str], what: str) -> str:
    if (name := spelled(key, known)) is None:
        raise InputError(f"There is no {what} {str(key)!r}. {suggestion(key, known)}")
    return name


def spelled(key: object, known: Sequence[str]) -> str | None:
    """The known name that a Symbol, another spelling of a Greek letter or a q' stands for."""
    if isinstance(key, str) and key in known:
        return key
    text = canonical(str(key))
    stem = text.rstrip("'′’")
    if stem != text and known:
        text = f"{stem}_{canonical(known[0]) * (len(text) - len(stem))}"
    return next((name for name in known if canonical(name) == text), None)


def parameter_values(defaults: Mapping[str, float], given: object) -> dict[str, float]:
    return (
        dict(defaults)
        if given is None
        else {**defaults, **_named(given, list(defaults), "parameter")}
    )


def initial_values(given: object, names: Sequence[str]) -> Array:
    """The first name is the independent variable's, which is 0 if it is left out."""
    values = {names[0]: 0.0} | _named(given, names, "initial value")
    if len(values) < len(names):
        missing = ", ".join(name for name in names if name not in values)
        raise InputError(
            f"Initial values are missing for {missing}. Give all of {', '.join(names[1:])}."
        )
    return np.array([values[name] for name in names])


@attrs.frozen
class End:
    """Exactly one of them is given."""

    steps: int | None = None
    until: float | None = None
    length: float | None = None


def end_of_run(steps: object, until: object, length: object) -> End:
    if sum(each is not None for each in (steps, until, length)) != 1:
        raise InputError(
            "Say where the run ends: give either `steps` or `until`, or else `length`."
        )
    if steps is not None:
        return End(steps=count(steps, "steps", 0))
    if until is not None:
        return End(until=finite(until, "until"))
    if (total := finite(length, "length")) < 0:
        raise InputError(f"A length is not negative, as {total:g} is. To go backward, negate h.")
    return End(length=total)


def signed_step(h: object, span: float | None) -> float:
    """h, with the sign that leads to the end."""
    step = finite(h, "h")
    if step == 0:
        raise InputError("h must not be 0. Give a step, or leave it out and give `tol`.")
    if span is not None and step < 0 < span:
        raise InputError("h is negative, but `until` lies ahead. Give a positive h.")
    return -abs(step) if span is not None and span < 0 else step
