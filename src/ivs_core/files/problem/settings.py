"""The keys of a problem file, with a caller's changes and the place that each came from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ivs_core.discrete.meshes.automatic import Automatic
from ivs_core.discrete.meshes.choice import names_a_mesh
from ivs_core.errors import InputError, shown, suggestion
from ivs_core.files.problem.toml import Document
from ivs_core.files.text import fault
from ivs_core.files.values import meanings
from ivs_core.formulas.names import canonical
from ivs_core.runs.arguments import spelled
from ivs_core.schemes.two_ends import ENDS, ONE_END_ONLY, names_an_end, refusal

TWO_ENDS_ONLY = ("end_cost", "integrals", "guess")
MODEL_KEYS = ("forces", "dissipation", "functions")
KEYS = (
    *("lagrangian", "independent", "dependent", "constraints", "parameters"),
    *MODEL_KEYS,
    *("group", "mesh", "order", "frames"),
    *("initial", "points", "h", "tol", "steps", "until", "length", "every", "events"),
    *("max_step", "at", "batch"),
    *ENDS,
    *TWO_ENDS_ONLY,
)
# Files have had parameters of these names for longer than these keys, so theirs come first.
YIELDING_KEYS = ("length", "max_step", "at", "batch", *ENDS, *TWO_ENDS_ONLY, *MODEL_KEYS)
# A change reaches an entry of these tables by its bare name.
_NAMED_TABLES = ("parameters", "initial", *ENDS)
# These may leave anything out, so a change may add an entry.
_OPEN_TABLES = (*ENDS, "integrals", "guess", "forces", "functions", "batch")
TABLES = (*_NAMED_TABLES, "integrals", "forces", "functions", "batch")
# Keys that cannot stand together in a run from one end. A change to one takes the other's place.
RIVALS = (
    ("points", "initial"),
    ("points", "h"),
    ("points", "tol"),
    ("h", "tol"),
    ("steps", "until"),
    ("steps", "length"),
    ("until", "length"),
    ("every", "at"),
)
_ENTRIES = {
    "integrals": 'an "integrand" = value',
    "batch": "a name = [its value for each member]",
    "forces": 'a variable = "formula"',
    "functions": 'a name = "table.csv"',
}
MISPLACED = "This key of the problem belongs above the first [table]: move it up."


class Settings:
    """`values` has the keys in their proper spelling, and a dict for each of `TABLES` it holds."""

    def __init__(self, path: Path, document: Document) -> None:
        self.path = path
        self.values: dict[str, Any] = {}
        self._lines = {(at[0].casefold(), *at[1:]): line for at, line in document.lines.items()}
        self._changed: set[tuple[str, ...]] = set()
        folded = {written.casefold(): value for written, value in document.values.items()}
        for written, value in document.values.items():
            key = written.casefold()
            if key not in KEYS or key in self.values:
                cause = f"There is no key {shown(written)}. {suggestion(written, KEYS)}"
                cause = f"The key {key} is given twice. Remove one." if key in KEYS else cause
                if key in ONE_END_ONLY and names_an_end(folded):
                    cause = refusal(key)
                raise fault(path, document.lines.get((written,)), cause)
            self.values[key] = value
            self._require_table(key)
        self.named = set(self.values)  # It keeps a key whose place a change has taken.
        for first, second in self._rivals:
            if first in self.values and second in self.values:
                raise self.fault(f"Give `{first}` or `{second}`, not both.", second)

    @property
    def has_two_ends(self) -> bool:
        return names_an_end(self.values)

    @property
    def chooses_steps(self) -> bool:
        """Whether the mesh is "auto", and not a formula in a variable or parameter of that name."""
        word, dependent = Automatic.name, self.values.get("dependent")
        names = [self.values.get("independent"), *self.table("parameters")]
        names += dependent if isinstance(dependent, list | tuple) else [dependent]
        return str(self.values.get("mesh")) == word and names_a_mesh(word, map(str, names))

    def change(self, name: str, value: object) -> None:
        """Replace a key or an entry of a table; `initial.q` or `end.q` says which is meant."""
        self._changed.add(place := self._place(name))
        if len(place) == 2:
            self.values[place[0]] = {**self.table(place[0]), place[1]: value}
            return
        self.values[name] = value
        self.named.add(name)
        self._require_table(name)
        if self.has_two_ends and name == "steps" and not self.is_changed(("tol",)):
            self.values.pop("tol", None)  # It would refine the mesh that was asked for.
        for pair in self._rivals:
            if name in pair:
                rival = pair[pair[0] == name]
                if (rival,) in self._changed:
                    raise self.fault(f"Set `{name}` or `{rival}`, not both.", name)
                self.values.pop(rival, None)

    def table(self, name: str) -> Mapping[str, Any]:
        """Empty if it is missing, or is a guess that is no table."""
        return table if isinstance(table := self.values.get(name), dict) else {}

    def is_changed(self, place: tuple[str, ...]) -> bool:
        return place in self._changed or place[:1] in self._changed

    def misplaced(self, written: object) -> str | None:
        """What to do about an entry of a table, if it is a key of the problem."""
        if self.has_two_ends and (key := str(written).casefold()) in ONE_END_ONLY:
            return refusal(key)
        return MISPLACED if str(written).casefold() in KEYS else None

    def fault(self, cause: object, *place: str) -> InputError:
        if self.is_changed(place):
            return InputError(f"{self.path}, with {place[-1]} as set: {cause}")
        return fault(self.path, self._lines.get(place) or self._lines.get(place[:1]), cause)

    @contextmanager
    def at(self, *place: str) -> Iterator[None]:
        """Give an InputError from the block the file's name and this key's line."""
        try:
            yield
        except InputError as error:
            raise self.fault(error, *place) from None

    @contextmanager
    def at_entry(self, table: str, name: str) -> Iterator[None]:
        """The same for an entry that may have any name, and so may be a key that has strayed."""
        try:
            yield
        except InputError as error:
            hint = self.misplaced(name)
            raise self.fault(f"{error}\n{hint}" if hint else error, table, name) from None

    @property
    def _rivals(self) -> tuple[tuple[str, str], ...]:
        if self.has_two_ends:
            return ()
        return tuple(pair for pair in RIVALS if not (self.chooses_steps and "tol" in pair))

    def _place(self, name: str) -> tuple[str, ...]:
        table, dot, inner = name.partition(".")
        tables, inner = ([table], inner) if dot else (list(_NAMED_TABLES), name)
        places: list[tuple[str, ...]] = [
            (each, key)
            for each in tables
            for key in self.table(each)
            if self._is_same(each, str(key), inner)
        ]
        yields = name in YIELDING_KEYS or (self.has_two_ends and name in ONE_END_ONLY)
        if name in KEYS and not (places and yields):
            places.append((name,))
        if len(places) == 1:
            return places[0]
        if places:
            options = [".".join(place) for place in places if len(place) == 2]
            rest = ", or edit the file for the other" * (len(options) < len(places))
            cause = f"{name} has two meanings here. Set {' or '.join(options)}{rest}."
            raise fault(self.path, None, cause)
        x = str(self.values.get("independent"))
        for each in set(tables) - {"parameters", "integrals"}:
            for key in map(str, self.table(each)):  # One of the two may be q̇ or q(t).
                ours, theirs = self._spelled(key), self._spelled(inner)
                if spelled(ours, [x, theirs]) == theirs or spelled(theirs, [x, ours]) == ours:
                    places.append((each, key))
        if len(places) == 1:
            return places[0]
        if dot and table in _OPEN_TABLES:
            return table, inner
        if "initial" in tables and "initial" in self.values and self._is_independent(inner):
            return "initial", inner
        known = [*(str(key) for each in _NAMED_TABLES for key in self.table(each)), *KEYS]
        what, hint = "initial value", suggestion(inner, known)
        if self.has_two_ends:
            what, hint = (
                "value at an end",
                f"{hint} To fix what is free, set start.NAME or end.NAME.",
            )
        raise fault(
            self.path, None, f"There is no parameter, {what} or key {shown(name)} to set. {hint}"
        )

    def _is_independent(self, name: str) -> bool:
        return canonical(name) == canonical(str(self.values.get("independent")))

    def _is_same(self, table: str, key: str, name: str) -> bool:
        if table == "integrals":
            return "".join(key.split()) == "".join(name.split())
        return self._spelled(key) == self._spelled(name)

    def _require_table(self, key: str) -> None:
        if key in TABLES and not isinstance(self.values[key], dict):
            entry = _ENTRIES.get(key, "a name = value")
            cure = f"Write [{key}] on a line, and {entry} on each below it."
            if self.is_changed((key,)):
                cure = f"Give a dict, or set one entry as {key}.NAME."
            cause = f"`{key}` must be a table, not {shown(self.values[key])}. {cure}"
            hint = " A run from [initial] ends at `until`." * (key == "end")
            raise self.fault(cause + hint, key)

    def _spelled(self, name: str) -> str:
        """One form for q' and q_t. The case stays: g and G are different parameters."""
        independent, stem = str(self.values.get("independent")), name.rstrip("'′’″")
        if stem != name:
            most = 2 * (len(name) - len(stem))  # ″ is two primes
            derivatives = [f"{stem}_{independent * order}" for order in range(1, most + 1)]
            name = next(iter(meanings(name, [independent, *derivatives])), name)
        return canonical(name)
