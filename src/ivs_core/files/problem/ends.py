"""The curve between two ends that a problem file asks for."""

from __future__ import annotations

from typing import Any

from ivs_core.between.statement import TANGENT, Reader
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError, shown, suggestion
from ivs_core.files.problem.guess import read_guess
from ivs_core.files.problem.settings import Settings
from ivs_core.files.values import DECIMAL, meanings, read_count, read_number
from ivs_core.runs.arguments import positive
from ivs_core.schemes.two_ends import ENDS, ONE_END_ONLY, refusal

# They tell of the end, so they may stand in its table as well as above the tables.
_ALSO_IN_END = ("length", "end_cost")


def read_ends(settings: Settings, lagrangian: Lagrangian) -> dict[str, Any]:
    """The keywords of `solve_between`."""
    _require_two_ends_alone(settings)
    values, parameters = settings.values, lagrangian.parameters
    parts = _Parts(settings, lagrangian)
    keywords: dict[str, Any] = {which: parts.end(which) for which in ENDS}
    readers = {
        "length": parts.length,
        "end_cost": parts.end_cost,
        "steps": lambda steps: read_count(steps, "steps", parameters, least=2),
        "tol": lambda tol: positive(read_number(tol, "tol", parameters), "tol"),
    }
    for key, read in readers.items():
        if place := parts.place_of(key):
            with settings.at(*place):
                keywords[key] = read(values[key] if len(place) == 1 else values["end"][place[1]])
    if "integrals" in values:
        keywords["integrals"] = parts.integrals()
    if "guess" in values and (guess := read_guess(settings, lagrangian)) is not None:
        keywords["guess"] = guess
    return keywords


def _require_two_ends_alone(settings: Settings) -> None:
    for key in ONE_END_ONLY:
        if key in settings.values:
            raise settings.fault(refusal(key), key)
    for given, other in (ENDS, ENDS[::-1]):
        if other not in settings.values:
            raise settings.fault(
                f"[{given}] needs [{other}] too, which is empty if that end is free. A run from "
                "one point and all its derivatives has [initial] instead.",
                given,
            )


class _Parts:
    """Each part is put to the library's own checks alone, so that a fault gets its line."""

    def __init__(self, settings: Settings, lagrangian: Lagrangian) -> None:
        self._settings, self._parameters = settings, lagrangian.parameters
        self._reader = Reader(lagrangian)

    def place_of(self, key: str) -> tuple[str, ...] | None:
        settings = self._settings
        places: list[tuple[str, ...]] = [(key,)] if key in settings.values else []
        if key in _ALSO_IN_END:
            table = settings.table("end")
            places += [("end", each) for each in table if self._meaning(each, "end") == key]
        places = list(filter(settings.is_changed, places)) or places
        if len(places) > 1:
            raise settings.fault(f"The key {key} is given twice. Remove one.", *places[-1])
        return places[0] if places else None

    def end(self, which: str) -> dict[str, Any]:
        settings = self._settings
        found: dict[str, Any] = {}
        for written, value in settings.table(which).items():
            name = self._meaning(written, which)
            if name in _ALSO_IN_END and name not in self._reader.known:
                continue
            with settings.at(which, written):
                if name in found:
                    raise InputError(f"The {which} value {name} is given twice. Remove one.")
                if name not in self._reader.known and isinstance(value, list | tuple):
                    value = [self._value(part, "the tangent") for part in value]
                elif name in self._reader.known:
                    value = self._value(value, name)
                found[name] = value
                self._check(which, found)
        return found

    def length(self, given: object) -> float | str:
        positive(read_number(given, "length", self._parameters), "length")
        return self._value(given, "length")

    def end_cost(self, given: object) -> object:
        self._check("end_cost", given)
        return given

    def integrals(self) -> dict[str, float | str]:
        settings, found = self._settings, {}
        for integrand, value in settings.table("integrals").items():
            with settings.at("integrals", integrand):
                is_name = integrand in self._reader.known or integrand in self._parameters
                if not is_name and (hint := settings.misplaced(integrand)):
                    raise InputError(f"{shown(integrand)} is not a formula to integrate. {hint}")
                found[integrand] = self._value(value, f"The integral of {shown(integrand)}")
                self._check("integrals", found)
        return found

    def _meaning(self, written: str, which: str) -> str:
        keys = [TANGENT, *(_ALSO_IN_END if which == "end" else ())]
        meant = meanings(str(written), self._reader.known) or meanings(str(written), keys)
        if len(meant) != 1:
            hint = self._settings.misplaced(written)
            hint = hint or suggestion(written, [*self._reader.fixable, *keys])
            cause = f"There is no {which} value {shown(written)}. {hint}"
            raise self._settings.fault(cause, which, written)
        return meant[0]

    def _value(self, given: object, what: str) -> float | str:
        """A formula stays one, so that `follow` and `parameters=` move it with its parameters."""
        number = read_number(given, what, self._parameters)
        return given if isinstance(given, str) and not DECIMAL.fullmatch(given) else number

    def _check(self, key: str, value: object) -> None:
        self._reader.statement({**{which: {} for which in ENDS}, key: value})
