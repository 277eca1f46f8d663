"""The keywords of a run, checked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import attrs
import numpy as np
from sympy import Derivative, Indexed, Symbol
from sympy.core.function import AppliedUndef, UndefinedFunction

from ivs_core.errors import InputError, listed, shown, suggestion
from ivs_core.formulas.limits import MAX_ORDER
from ivs_core.formulas.names import canonical, undotted
from ivs_core.formulas.subscripts import name_of, spread
from ivs_core.formulas.tokens import PRIMES
from ivs_core.graph.function import Array

_MOST_STEPS = 10**15
_USUAL_END = "For example, until=10 runs until the independent variable is 10."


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
    return "so huge a number" if huge else shown(value)


def _named(given: object, known: Sequence[str], what: str) -> dict[str, float]:
    if not isinstance(given, Mapping):
        keys = listed(known) or "that the Lagrangian declares"
        raise InputError(
            f"Give the {what}s as a dict by name, with the keys {keys}, not as {_short(given)}."
        )
    values, spelt = {}, _Spellings(known)
    for key, value in spread(given.items()):
        name = spelt(key) or known_name(key, known, what)
        if name in values:
            raise InputError(f"The {what} {name!r} is given twice, in two spellings. Remove one.")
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
    """The known name that a key stands for, in any spelling that a formula takes.

    The first of `known` is the independent variable t. So q', q̇, q'(t) and SymPy's q(t).diff(t)
    are all q_t, while q(0) is no name.
    """
    if isinstance(key, str) and key in known:
        return key
    return _Spellings(known)(key)


class _Spellings:
    """`spelled`, for many keys."""

    def __init__(self, known: Sequence[str]) -> None:
        self._known, self._exact = known, set(known)

    @cached_property
    def _names(self) -> dict[str, str]:
        return {canonical(name): name for name in reversed(self._known)}

    def __call__(self, key: object) -> str | None:
        if isinstance(key, str) and key in self._exact:
            return key
        return _spelled(key, self._names, canonical(self._known[0])) if self._known else None


def _spelled(key: object, names: Mapping[str, str], x: str) -> str | None:
    if isinstance(key, str) and (name := names.get(canonical(key))):
        return name
    stem, order = _of_text(key, x) if isinstance(key, str) else _of_sympy(key, x)
    stem = canonical(stem)
    if stem not in names:
        stem, dots = undotted(stem)
        order += dots
    if not order:
        return names.get(stem)
    base, _, suffix = stem.rpartition(f"_{x}")
    is_derivative = base in names and base != x and not suffix.replace(x, "")
    return names.get(stem + "_" * (not is_derivative) + x * order)


def _of_text(key: str, x: str) -> tuple[str, int]:
    """The name before the primes and any (x), and the number of primes."""
    text = key.strip()
    before, bracket, argument = text.removesuffix(")").rpartition("(")
    if bracket and text.endswith(")") and canonical(argument.strip()) == x:
        text = before.rstrip()
    stem = text.rstrip("".join(PRIMES))
    return stem.rstrip(), sum(PRIMES[mark] for mark in text[len(stem) :])


def _of_sympy(key: object, x: str) -> tuple[str, int]:
    """The name and the order of derivative. The name is empty if the key has none."""

    def is_x(node: object) -> bool:
        return isinstance(node, Symbol) and canonical(node.name) == x

    order = 0
    while isinstance(key, Derivative):
        if not all(is_x(by) and n.is_Integer and n <= MAX_ORDER for by, n in key.variable_count):
            return "", 0
        order += int(key.derivative_count)
        key = key.expr
    if isinstance(key, Indexed):
        return name_of(key, x), order
    if isinstance(key, AppliedUndef) and len(key.args) == 1 and is_x(key.args[0]):
        return key.name, order
    return (key.name, order) if isinstance(key, Symbol | UndefinedFunction) else ("", 0)


def changed(defaults: Mapping[Any, Any], changes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Parameters with changes, which may spell their names in another way."""
    if changes.keys() >= defaults.keys():
        return dict(changes)
    changes = dict(spread(changes.items()))
    spelt = _Spellings(
        [name_of(k) if isinstance(k, Indexed) else str(getattr(k, "name", k)) for k in changes]
    )
    return {key: value for key, value in defaults.items() if not spelt(key)} | changes


def parameter_values(defaults: Mapping[str, float], given: object) -> dict[str, float]:
    return (
        dict(defaults)
        if given is None
        else {**defaults, **_named(given, list(defaults), "parameter")}
    )


def initial_values(given: object, names: Sequence[str]) -> Array:
    """The first name is the independent variable's, which is 0 if it is left out."""
    if isinstance(given, Mapping) and len(names) > 1 and f"{names[1]}_{names[0]}" not in names:
        _require_no_velocities(given, names)
    if isinstance(given, Mapping) and len(names) > 1:
        _require_no_higher_derivative(given, names)
    values = {names[0]: 0.0} | _named(given, names, "initial value")
    if len(values) < len(names):
        missing = listed([name for name in names if name not in values])
        raise InputError(
            f"Initial values are missing for {missing}. Give all of {listed(names[1:])}."
        )
    return np.array([values[name] for name in names])


def _require_no_higher_derivative(keys: Iterable[object], names: Sequence[str]) -> None:
    """The nearest known name would be a misleading suggestion for an acceleration."""
    x, known = names[0], set(names)
    for key in keys:
        is_new = isinstance(key, str) and key not in known
        if is_new and str(key).endswith(f"_{x}{x}") and str(key).removesuffix(x) in known:
            raise InputError(
                f"There is no initial value {key!r}, since it follows from the equations of "
                f"motion. Give only {listed(names[1:])}."
            )


def _require_no_velocities(keys: Iterable[object], coordinates: Sequence[str]) -> None:
    x, *dependent = coordinates
    velocities = dict.fromkeys(f"{name}_{x}" for name in dependent)
    spelt = _Spellings([*coordinates, *velocities])
    for key in keys:
        if (name := spelt(key)) in velocities:
            raise InputError(
                f"The Lagrangian is linear in the velocities, so {name} follows from the "
                f"coordinates. Give initial values of {listed(dependent)} alone."
            )


@attrs.frozen
class End:
    """Exactly one of them is given."""

    steps: int | None = None
    until: float | None = None
    length: float | None = None


def end_of_run(steps: object, until: object, length: object) -> End:
    ends = {"`steps`": steps, "`until`": until, "`length`": length}
    if len(given := [name for name, value in ends.items() if value is not None]) != 1:
        came = f"Only one may be given, not {' and '.join(given)}." if given else _USUAL_END
        raise InputError(
            f"Say where the run ends: give either `steps` or `until`, or else `length`. {came}"
        )
    if steps is not None:
        return End(steps=count(steps, "steps", 0))
    if until is not None:
        if isinstance(until, list | tuple) or (isinstance(until, np.ndarray) and until.size > 1):
            raise InputError(
                f"until must be a finite number, not {_short(until)}. Give only the end: the start "
                "belongs in `initial`, and the places of the output in `at`."
            )
        return End(until=finite(until, "until"))
    if (total := finite(length, "length")) < 0:
        raise InputError(
            f"A length is not negative, as {total:g} is. To go backward, give a positive length "
            "and a negative h."
        )
    return End(length=total)


def signed_step(h: object, span: float | None) -> float:
    """h, with the sign that leads to the end."""
    step = finite(h, "h")
    if step == 0:
        raise InputError("h must not be 0. Give a step, or leave it out and give `tol`.")
    if span is not None and step < 0 < span:
        raise InputError("h is negative, but `until` lies ahead. Give a positive h.")
    return -abs(step) if span is not None and span < 0 else step
