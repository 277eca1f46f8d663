"""What has become of some members of a batch, and the batch that all of them make."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Integrator
from ivs_core.integrators.starts.sifting import Members
from ivs_core.runs.batch.result import Batch
from ivs_core.runs.batch.tables import Part, Parts
from ivs_core.storage.batches import INTERRUPTED, UNRESOLVED


class Outcome:
    """Members are numbered from 0. Each counts as interrupted until it is settled."""

    def __init__(self, count: int) -> None:
        self.codes, self.steps = np.full(count, INTERRUPTED), np.zeros(count, np.int64)
        self.causes: dict[int, str] = {}
        self.parts: list[Part] = []
        self.notes = Counter[str]()  # how many members each reservation concerns

    def settle(self, members: Members | int, code: int, cause: str = "") -> None:
        self.codes[members] = code
        if cause:
            self.causes |= dict.fromkeys(np.atleast_1d(members).tolist(), cause)

    @classmethod
    def joined(cls, outcomes: Sequence[Outcome], numbers: Sequence[Members]) -> Outcome:
        """`numbers` are those that the members of each have in the whole."""
        whole = cls(sum(map(len, numbers)))
        for each, members in zip(outcomes, numbers, strict=True):
            whole.codes[members], whole.steps[members] = each.codes, each.steps
            whole.causes.update(
                zip(members[[*each.causes]].tolist(), each.causes.values(), strict=True)
            )
            whole.parts += [
                attrs.evolve(part, members=members[part.members]) for part in each.parts
            ]
            whole.notes += each.notes
        return whole

    def batch(self, integrator: Integrator, parameters: Array, places: Array | None) -> Batch:
        counts = np.zeros(len(self.codes), np.int64)
        for part in self.parts:
            counts[part.members] = part.counts
        # A member that has not reached its end lacks at least one row.
        row_count = (counts + (self.codes > UNRESOLVED)).max() if places is None else len(places)
        parts = _joined(self.parts)
        source = Parts({}, integrator=integrator, parts=parts, counts=counts, parameters=parameters)
        return Batch(
            integrator.coordinates,
            dict(zip(integrator.parameters, parameters.T.copy(), strict=True)),
            self.steps,
            self._warnings(),
            self.codes,
            self.causes,
            counts,
            int(row_count),
            source.points(),
            source,
        )

    def _warnings(self) -> tuple[str, ...]:
        total = len(self.codes)
        found = [f"For {count} of {total} members: {note}" for note, count in self.notes.items()]
        if len(unresolved := np.flatnonzero(self.codes == UNRESOLVED)):
            found.append(
                f'{len(unresolved)} of {total} members have the status "unresolved". Member '
                f"{unresolved[0]} is the first: {self.causes[unresolved[0]]}"
            )
        return tuple(found)


def own_rows(rows: Array, counts: NDArray[np.int64]) -> Array:
    """The first `counts` of each member's rows, one after another."""
    if counts.min() == counts.max():
        return rows[:, : counts[0]].reshape(-1, rows.shape[-1])
    return rows[np.arange(rows.shape[1]) < counts[:, None]]


def _joined(parts: Sequence[Part]) -> list[Part]:
    """One for each integrator."""
    alike: dict[Integrator, list[Part]] = {}
    for part in parts:
        alike.setdefault(part.integrator, []).append(part)
    return [
        Part(
            integrator,
            np.concatenate([part.members for part in group]),
            np.concatenate([part.counts for part in group]),
            np.concatenate([part.states for part in group]),
        )
        for integrator, group in alike.items()
    ]
