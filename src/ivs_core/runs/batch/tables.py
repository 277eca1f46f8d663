"""The states that a batch has kept, and the tables that follow from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.errors import warn
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Columns, Integrator
from ivs_core.integrators.starts.sifting import Members, sifted
from ivs_core.storage.contents import Stored


@attrs.frozen(eq=False)
class Part:
    """Members that one integrator has run. Each has `counts` of the `states`, one after another."""

    integrator: Integrator
    members: Members
    counts: NDArray[np.int64]
    states: Array


@attrs.frozen(eq=False, kw_only=True)
class Parts(Stored):
    """A start may need another frame than the scheme's own, and so another integrator."""

    _integrator: Integrator
    _parts: Sequence[Part]
    _counts: NDArray[np.int64]  # These two have an entry for each member of the batch.
    _parameters: Array

    @cached_property
    def _firsts(self) -> Members:
        return np.cumsum(self._counts) - self._counts

    def points(self) -> Array:
        size = self._integrator.layout.size
        points = np.empty((self._counts.sum(), size))
        for part in self._parts:
            points[_rows(self._firsts[part.members], part.counts)] = part.states[:, :size]
        return points

    def table(self, name: str) -> Mapping[str, Array]:
        """A member that has no such values, or not this column, gets NaN."""
        if not self._counts.any():  # Every start has failed, and the columns are all there is.
            states = np.empty((0, self._integrator.layout.total))
            return self._integrator.table(name, states, self._parameters[:0])
        columns: Columns = {}
        errors: list[Any] = []
        is_any_found = False
        for part in self._parts:
            work = partial(self._table_of, name, part, np.cumsum(part.counts) - part.counts)
            for which, found in sifted(work, np.flatnonzero(part.counts)):
                if not isinstance(found, dict):
                    errors.append((part.members[which[0]], found))
                    continue
                rows = _rows(self._firsts[part.members[which]], part.counts[which])
                is_any_found = True
                for key, values in found.items():
                    if key not in columns:
                        columns[key] = np.full(self._counts.sum(), np.nan)
                    columns[key][rows] = values
        if errors and not is_any_found:
            raise errors[0][1]
        if errors:
            warn(
                f"The {name.replace('_', ' ')} of {len(errors)} members are NaN. For member "
                f"{errors[0][0]}: {errors[0][1]}"
            )
        return columns

    def _table_of(self, name: str, part: Part, firsts: Members, which: Members) -> Columns:
        integrator, counts = part.integrator, part.counts[which]
        states, parameters = part.states[_rows(firsts[which], counts)], self._parameters
        parameters = np.repeat(parameters[part.members[which]], counts, axis=0)
        return integrator.table(name, states, parameters)

    def definition(self) -> Mapping[str, Any]:
        return self._integrator.definition

    def integrator(self) -> Integrator:
        return self._integrator


def _rows(firsts: Members, counts: NDArray[np.int64]) -> Members:
    """So many indices from each of the first ones on."""
    return np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
