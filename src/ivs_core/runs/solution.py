"""The result of a run."""

from __future__ import annotations

import contextlib
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, IVSError, suggestion
from ivs_core.graph.function import Array

TABLES = ("derivatives", "conserved", "first_integrals", "multipliers")


class Source(ABC):
    """Where a solution gets what it computes only on demand."""

    @abstractmethod
    def table(self, name: str) -> Mapping[str, Array]:
        """One of `TABLES`: columns by name, with a value for each point."""

    @abstractmethod
    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        """Under "conserved" and "first_integrals", each quantity's `Quantity.guarantee`."""

    @abstractmethod
    def sizes(self) -> Mapping[str, float]:
        """By name, the usual size of each quantity's terms, where it is known."""

    @abstractmethod
    def at(self, where: Array) -> tuple[Array, Source]:
        """The points at these values of the independent variable, and their source."""

    @abstractmethod
    def definition(self) -> Mapping[str, Any]:
        """The scheme's definition, in JSON's types."""

    @abstractmethod
    def checkpoint(self) -> Mapping[str, np.ndarray]:
        """The stepper's whole state; empty if the run cannot be resumed."""


@attrs.frozen(eq=False)
class Stored(Source):
    """A source that holds plain arrays."""

    tables: Mapping[str, Mapping[str, Array]]
    kept: Mapping[str, Mapping[str, str]] = attrs.Factory(dict)
    defined: Mapping[str, Any] = attrs.Factory(dict)
    arrays: Mapping[str, np.ndarray] = attrs.Factory(dict)
    term_sizes: Mapping[str, float] = attrs.field(factory=dict, kw_only=True)

    def table(self, name: str) -> Mapping[str, Array]:
        return self.tables.get(name, {})

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return self.kept

    def sizes(self) -> Mapping[str, float]:
        return self.term_sizes

    def at(self, where: Array) -> tuple[Array, Source]:
        raise InputError("This solution has points only, and no scheme to step between them.")

    def definition(self) -> Mapping[str, Any]:
        return self.defined

    def checkpoint(self) -> Mapping[str, np.ndarray]:
        return self.arrays


@attrs.frozen(eq=False)
class Quantity:
    """A conserved quantity along a run.

    A `discrete` one is the scheme's own; the others are the continuous first integrals. The
    `guarantee` is "exact" (to round-off), "bounded" (it oscillates at the order of the scheme),
    "approximate" (to the order of the scheme, and it may grow) or "not conserved".
    """

    name: str
    discrete: bool
    guarantee: str
    values: Array

    @property
    def drift(self) -> float:
        """The largest distance from the first value."""
        return float(np.abs(self.values - self.values[0]).max())


@attrs.frozen(eq=False, repr=False)
class Solution:
    """The points of a run, with what was measured along it.

    `status` is "finished", "event", "failed", "interrupted" or, in a checkpoint, "running".
    """

    coordinates: tuple[str, ...]
    points: Array
    parameters: Mapping[str, float]
    stats: Mapping[str, Any]
    status: str
    events: Mapping[str, Array]
    _source: Source

    @classmethod
    def from_points(
        cls,
        coordinates: Sequence[str],
        points: ArrayLike,
        *,
        conserved: Mapping[str, ArrayLike] | None = None,
        stats: Mapping[str, Any] | None = None,
        parameters: Mapping[str, float] | None = None,
        status: str = "finished",
    ) -> Solution:
        """A solution for a `Scheme` that computes its points in a way of its own."""
        rows = read_numbers(points, "the points")
        columns = {name: np.asarray(values, float) for name, values in (conserved or {}).items()}
        if rows.shape[1:] != (len(coordinates),) or any(
            len(c) != len(rows) for c in columns.values()
        ):
            raise InputError(
                "Give a row for each point, and each conserved quantity at each point."
            )
        source = Stored({"conserved": columns})
        return cls(
            tuple(coordinates), rows, dict(parameters or {}), dict(stats or {}), status, {}, source
        )

    @cached_property
    def derivatives(self) -> Mapping[str, Array]:
        """The velocities by name; the next two derivatives too, for a second-order Lagrangian."""
        return self._source.table("derivatives")

    @cached_property
    def conserved(self) -> Mapping[str, Array]:
        """The discrete Noether quantities at each point."""
        return self._source.table("conserved")

    @cached_property
    def first_integrals(self) -> Mapping[str, Array]:
        """The continuous first integrals at the computed states."""
        return self._source.table("first_integrals")

    @cached_property
    def multipliers(self) -> Mapping[str, Array]:
        """The multipliers "constraint 1", …, and "mesh" if the mesh has one for each step."""
        return self._source.table("multipliers")

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reservations that the run came with, such as a step that it did not resolve."""
        return (
            tuple(stored.values())
            if isinstance(stored := self.stats.get("warnings"), Mapping)
            else ()
        )

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """`conserved`, then `first_integrals` where they exist, with what is promised of each."""
        tables = {"conserved": self.conserved}
        with contextlib.suppress(NotAGraph):
            tables["first_integrals"] = self.first_integrals
        kept = self._source.guarantees()
        return tuple(
            Quantity(
                name, table == "conserved", kept.get(table, {}).get(name, "not conserved"), values
            )
            for table, columns in tables.items()
            for name, values in columns.items()
        )

    def __getitem__(self, name: str) -> Array:
        """A coordinate's or a derivative's column."""
        if name in self.coordinates:
            return self.points[:, self.coordinates.index(name)]
        if name not in self.derivatives:
            known = [*self.coordinates, *self.derivatives]
            raise UnknownColumn(f"The solution has no column {name!r}. {suggestion(name, known)}")
        return self.derivatives[name]

    def __call__(self, where: ArrayLike) -> Array:
        """Rows like `points` at these values of the independent variable, at the scheme's order."""
        return np.array(self.at(where).points).reshape(*np.shape(where), len(self.coordinates))

    def at(self, where: ArrayLike) -> Solution:
        """Dense output with its velocities and quantities: the run at other places."""
        places = read_numbers(where, f"the values of {self.coordinates[0]}").ravel()
        points, source = self._source.at(places)
        stats = {"warnings": self.stats["warnings"]} if self.warnings else {}
        return Solution(self.coordinates, points, self.parameters, stats, self.status, {}, source)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run, atomically, as .npz (whole, for `load` and `resume`) or as .csv."""
        from ivs_core.storage.tables import save

        save(self, path)

    def summary(self) -> str:
        """A few lines on the run, with each quantity's drift and what is promised of it."""
        from ivs_core.runs.summary import summary

        return summary(self)

    def __repr__(self) -> str:
        name, column = self.coordinates[0], self.points[:, 0]
        span = f"{name} from {column[0]:.6g} to {column[-1]:.6g}" if len(column) else "empty"
        names = ", ".join(self.coordinates)
        return f"<Solution: {len(column)} points of ({names}), {span}, {self.status}>"


class UnknownColumn(InputError, KeyError):
    __str__ = InputError.__str__


class NotAGraph(IVSError):
    """The curve of a run has no derivatives by x."""
