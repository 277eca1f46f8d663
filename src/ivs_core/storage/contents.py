"""What a solution holds, and so what is saved of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ivs_core.by_name import ByName
from ivs_core.errors import InputError
from ivs_core.graph.function import Array

if TYPE_CHECKING:
    from ivs_core.integrators.integrator import Integrator

TABLES = ("derivatives", "conserved", "first_integrals", "multipliers", "work")
_POINTS_ONLY = (
    "This solution has points only, and no scheme that measures the curve between them. Use "
    "`points`, or a run of a scheme from `derive`."
)


class Source(ABC):
    """Where a solution gets what it computes only on demand."""

    @abstractmethod
    def table(self, name: str) -> Mapping[str, Array]:
        """Columns by name: one of `TABLES`, or the unsaved "momenta" or "accelerations"."""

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
    def state(self) -> Mapping[str, np.ndarray]:
        """The arrays of `saved_run.state`; empty if the run cannot be resumed."""

    def between(self) -> Mapping[str, Any]:
        """For a curve between two ends: its "problem" and its "multipliers"."""
        return {}

    def measured(self, name: str) -> Any:
        """The "action" or the "index" of such a curve."""
        return self.between()[name]

    def points_at(self, where: Array) -> Array:
        """The points of `at` alone, which may be quicker."""
        return self.at(where)[0]

    def lengths(self) -> Array:
        raise InputError(_POINTS_ONLY)

    def tangents(self) -> Array:
        raise InputError(_POINTS_ONLY)

    def along(self, lengths: Array) -> Array:
        """The points at these lengths."""
        raise InputError(_POINTS_ONLY)

    def integrator(self) -> Integrator:
        """The one that made the run."""
        raise InputError(
            "This run holds points only, and no state to resume from. Start a new run from its "
            "last points, with `solve(points=...)`."
        )


@attrs.frozen(eq=False)
class Stored(Source):
    """A source that holds plain arrays."""

    tables: Mapping[str, Mapping[str, Array]]
    kept: Mapping[str, Mapping[str, str]] = attrs.Factory(dict)
    defined: Mapping[str, Any] = attrs.Factory(dict)
    arrays: Mapping[str, np.ndarray] = attrs.Factory(dict)
    term_sizes: Mapping[str, float] = attrs.field(factory=dict, kw_only=True)
    ends: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)

    def table(self, name: str) -> Mapping[str, Array]:
        return self.tables.get(name, {})

    def guarantees(self) -> Mapping[str, Mapping[str, str]]:
        return self.kept

    def sizes(self) -> Mapping[str, float]:
        return self.term_sizes

    def at(self, where: Array) -> tuple[Array, Source]:
        raise InputError(
            "This solution has points only, and no scheme to step between them. Interpolate its "
            "`points` yourself, or use a run of a scheme from `derive`."
        )

    def definition(self) -> Mapping[str, Any]:
        return self.defined

    def state(self) -> Mapping[str, np.ndarray]:
        return self.arrays

    def between(self) -> Mapping[str, Any]:
        return self.ends


# Slots would hide the docstrings of cached properties from `help`. A pickle has the fields alone.
@attrs.frozen(eq=False, repr=False, slots=False, getstate_setstate=True)
class Contents:
    """The data of a `Solution`."""

    coordinates: tuple[str, ...]
    points: Array
    parameters: Mapping[str, float]
    stats: Mapping[str, Any]
    status: str
    events: Mapping[str, Array]
    _source: Source

    @cached_property
    def derivatives(self) -> Mapping[str, Array]:
        """The velocities by name. A Lagrangian of order n has the derivatives up to 2n − 1."""
        return self._source.table("derivatives")

    @cached_property
    def conserved(self) -> Mapping[str, Array]:
        """By name, the discrete quantities at each point: the scheme keeps them to round-off."""
        return ByName(self._source.table("conserved"))

    @cached_property
    def first_integrals(self) -> Mapping[str, Array]:
        """By name, the physical quantities, such as the energy, at each computed point."""
        return ByName(self._source.table("first_integrals"))

    @cached_property
    def multipliers(self) -> Mapping[str, Array]:
        """By name, the multipliers at each point.

        `"constraint 1"` is the λ of L + λc for the first constraint c. There is also `"mesh"` if
        the mesh has a multiplier for each step. Between two ends there are `"length"` and
        `"integral 1"`, `"integral 2"` and so on.
        """
        return ByName(self._source.table("multipliers"))

    @cached_property
    def work(self) -> Mapping[str, Array]:
        """For each first integral that forces change, what they have taken from it since the start.

        So `first_integrals[name] + work[name]` is constant, to the order of the scheme.
        """
        return ByName(self._source.table("work"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each warning that the run gave, such as one of an unresolved step."""
        return (
            tuple(stored.values())
            if isinstance(stored := self.stats.get("warnings"), Mapping)
            else ()
        )


def source_of(contents: Contents) -> Source:
    """The way to all that a solution does not show to its user."""
    return contents._source
