"""The keys of a problem file, with a caller's changes and the place that each came from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ivs_core.errors import InputError, suggestion
from ivs_core.files.problem.toml import Document
from ivs_core.files.text import fault
from ivs_core.files.values import meanings
from ivs_core.formulas.names import canonical, shown

KEYS = (
    *("lagrangian", "independent", "dependent", "constraints", "parameters"),
    *("group", "mesh", "order", "frames"),
    *("initial", "points", "h", "tol", "steps", "until", "length", "every", "events"),
)
# Files have had parameters of this name for longer than it has been a key, so theirs comes first.
YIELDING_KEY = "length"
TABLES = ("parameters", "initial")
# Keys that cannot stand together. A change to one of them takes the other's place.
RIVALS = (
    ("points", "initial"),
    ("points", "h"),
    ("points", "tol"),
    ("h", "tol"),
    ("steps", "until"),
    ("steps", "length"),
    ("until", "length"),
)
MISPLACED = "A key of the problem belongs above the first [table]: move it up."


class Settings:
    """`values` has the keys in their proper spelling, and a dict for each of `TABLES` it holds."""

    def __init__(self, path: Path, document: Document) -> None:
        self.path = path
        self.values: dict[str, Any] = {}
        self._lines = {(at[0].casefold(), *at[1:]): line for at, line in document.lines.items()}
        self._changed: set[tuple[str, ...]] = set()
        for written, value in document.values.items():
            key = written.casefold()
            if key not in KEYS or key in self.values:
                cause = f"There is no key {shown(written)}. {suggestion(written, KEYS)}"
                cause = f"The key {key} is given twice." if key in KEYS else cause
                raise fault(path, document.lines.get((written,)), cause)
            self.values[key] = value
            self._require_table(key)
        for first, second in RIVALS:
            if first in self.values and second in self.values:
                raise self.fault(f"Give `{first}` or `{second}`, not both.", second)

    def change(self, name: str, value: object) -> None:
        """Replace a key, a parameter or an initial value; `initial.q` says which is meant."""
        table, dot, inner = name.rpartition(".")
        places: list[tuple[str, ...]] = [
            (each, key)
            for each in TABLES
            if each == table or not dot
            for key in self.values.get(each, ())
            if self._spelled(key) == self._spelled(inner)
        ]
        if name in KEYS and not (places and name == YIELDING_KEY):
            places.append((name,))
        if not places:
            known = [*(key for each in TABLES for key in self.values.get(each, ())), *KEYS]
            cause = f"There is no parameter, initial value or key {shown(name)} to set."
            raise fault(self.path, None, f"{cause} {suggestion(inner, known)}")
        if len(places) > 1:
            spelled = ".".join(places[0])
            cause = f"{name} has two meanings here. Set {spelled}, or edit the file for the other."
            raise fault(self.path, None, cause)
        self._changed.add(place := places[0])
        if len(place) == 2:
            self.values[place[0]] = {**self.values[place[0]], place[1]: value}
            return
        self.values[name] = value
        self._require_table(name)
        for pair in RIVALS:
            if name in pair:
                rival = pair[pair[0] == name]
                if (rival,) in self._changed:
                    raise self.fault(f"Set `{name}` or `{rival}`, not both.", name)
                self.values.pop(rival, None)

    def table(self, name: str) -> Mapping[str, Any]:
        return self.values.get(name, {})

    def fault(self, cause: object, *place: str) -> InputError:
        if place in self._changed:
            return InputError(f"{self.path}, with {place[-1]} as set: {cause}")
        return fault(self.path, self._lines.get(place) or self._lines.get(place[:1]), cause)

    @contextmanager
    def at(self, *place: str) -> Iterator[None]:
        """Give an InputError from the block the file's name and this key's line."""
        try:
            yield
        except InputError as error:
            raise self.fault(error, *place) from None

    def _require_table(self, key: str) -> None:
        if key in TABLES and not isinstance(self.values[key], dict):
            raise self.fault(f"Write [{key}] on a line, and a name = value on each below it.", key)

    def _spelled(self, name: str) -> str:
        """One form for q' and q_t. The case stays: g and G are different parameters."""
        independent, stem = str(self.values.get("independent")), name.rstrip("'′’″")
        if stem != name:
            most = 2 * (len(name) - len(stem))  # ″ is two primes
            derivatives = [f"{stem}_{independent * order}" for order in range(1, most + 1)]
            name = next(iter(meanings(name, [independent, *derivatives])), name)
        return canonical(name)
