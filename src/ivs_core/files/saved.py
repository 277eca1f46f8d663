"""A saved run as a `Solution`, whose scheme is built when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs

from ivs_core.errors import IVSError, NotAGraph
from ivs_core.graph.function import Array
from ivs_core.runs.batch.result import Batch
from ivs_core.runs.solution import Solution
from ivs_core.storage.atomic import PathLike
from ivs_core.storage.batches import read_batch
from ivs_core.storage.contents import TABLES, Source
from ivs_core.storage.saved_run.reader import Read, read_npz

if TYPE_CHECKING:
    from ivs_core.integrators.integrator import Integrator


@attrs.frozen(eq=False)
class _Saved(Read):
    def table(self, name: str) -> Mapping[str, Array]:
        if name not in TABLES and self.arrays:
            return self._record.table(name)
        if (lack := self.unavailable.get(name)) is not None:
            if lack.get("out_of_memory") and self.arrays:
                return self._record.table(name)
            raise (NotAGraph if lack.get("not_a_graph") else IVSError)(lack.get("reason"))
        return super().table(name)

    def at(self, where: Array) -> tuple[Array, Source]:
        return self._record.at(where) if self.arrays else super().at(where)

    def points_at(self, where: Array) -> Array:
        return self._record.points_at(where) if self.arrays else super().points_at(where)

    def lengths(self) -> Array:
        return self._record.lengths() if self.arrays else super().lengths()

    def tangents(self) -> Array:
        return self._record.tangents() if self.arrays else super().tangents()

    def along(self, lengths: Array) -> Array:
        return self._record.along(lengths) if self.arrays else super().along(lengths)

    def integrator(self) -> Integrator:
        return self._record.integrator() if self.arrays else super().integrator()

    @cached_property
    def _record(self) -> Source:
        # Reading a run's tables needs neither SymPy nor LLVM.
        from ivs_core.registry.group import get_group
        from ivs_core.runs.extremal import restored_extremal
        from ivs_core.runs.selection import restored_record
        from ivs_core.storage.definition.reader import stored_integrator

        restored = restored_extremal if self.ends else restored_record
        return restored(self, stored_integrator(self.defined, get_group))


def load(path: PathLike) -> Any:
    """Read a run or a batch from an `.npz` file that ivs has saved.

    The file comes from `solution.save`, from `batch.save` or from a `checkpoint`. A loaded run has
    its points, quantities, events and warnings, and `scheme.resume` can continue it. Loading
    derives nothing and needs no plugin. The stored scheme is compiled only when it is first
    needed, as for the solution between its points. Nothing in the file is run as code.

    A batch is saved with no scheme. So a loaded batch has its points, statuses and tables, but no
    accelerations, canonical momenta or measured functions.

    For a `.csv` file, use `read_points`.

    Args:
        path: The `.npz` file.

    Returns:
        A `Solution`, or a `Batch` if the file holds one.

    Raises:
        InputError: If the file cannot be read, was not saved by ivs, is damaged, comes from a
            release with a newer format, or is too large for the memory.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme = ivs.derive(L)
        >>> scheme.solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.05, until=1).save("run.npz")
        >>> saved = ivs.load("run.npz")
        >>> saved
        <Solution: 21 points of (t, q), t from 0 to 1, finished>
        >>> scheme.resume(saved, until=2)
        <Solution: 41 points of (t, q), t from 0 to 2, finished>
    """
    if (batch := read_batch(path, _Saved)) is not None:
        return Batch(*attrs.astuple(batch, recurse=False))
    return load_run(path)


def load_run(path: PathLike) -> Solution:
    return Solution(*attrs.astuple(read_npz(path, _Saved), recurse=False))
