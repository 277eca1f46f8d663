"""The result of a batch."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.by_name import ByName
from ivs_core.errors import InputError, listed
from ivs_core.graph.function import Array
from ivs_core.storage.batches import STATUSES, UNRESOLVED, BatchContents

if TYPE_CHECKING:
    from sympy import Expr


@attrs.frozen(eq=False, repr=False, slots=False, getstate_setstate=True)
class Batch(BatchContents):
    """Many runs of one scheme, as arrays whose first axis is the member and whose second the row.

    A scheme's `solve_batch` returns one, and so does `ivs.load` for a saved batch. The rows after
    a member's failure are NaN. A member that reaches its end in fewer rows than another repeats
    its last, so `points[:, -1]` has each one's end. The tables are computed on first use.

    Attributes:
        coordinates: The names of the columns of `points`, the independent variable first.
        parameters: For each parameter, its value in each member.
        steps: The number of steps that each member took.
        warnings: The text of each warning that the batch gave.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> starts = {"q": [0.1, 0.2, np.nan], "q_t": 0}
        >>> batch = ivs.derive(L).solve_batch(initial=starts, h=0.01, at=[0.5, 1])
        >>> batch.status.tolist()
        ['finished', 'finished', 'failed']
        >>> batch["q"][:, -1].round(3).tolist()
        [-0.1, -0.2, nan]
    """

    @cached_property
    def points(self) -> Array:
        """`points[member, row, column]`, with the columns named in `coordinates`."""
        return self._padded(self._own_points)

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """For each member `"finished"`, `"unresolved"`, `"failed"` or `"interrupted"`."""
        return np.array(STATUSES)[self._codes]

    def cause(self, member: int) -> str:
        """Why a member is not `"finished"`.

        Args:
            member: The member's index.

        Returns:
            The reason in words, or an empty text if the member has finished.

        Raises:
            InputError: If the batch has no such member.
        """
        if not (isinstance(member, int | np.integer) and -len(self) <= member < len(self)):
            raise InputError(f"Give a member's index from 0 to {len(self) - 1}, not {member!r}.")
        usual = "The batch was interrupted." if self.status[member] == "interrupted" else ""
        return self._causes.get(int(member) % len(self), usual)

    @cached_property
    def derivatives(self) -> Mapping[str, Array]:
        """The velocities by name, each with a row of values for each member."""
        return self._table("derivatives")

    @cached_property
    def conserved(self) -> Mapping[str, Array]:
        """By name, the discrete quantities, which the scheme keeps to round-off."""
        return self._table("conserved")

    @cached_property
    def first_integrals(self) -> Mapping[str, Array]:
        """By name, the physical quantities, such as the energy."""
        return self._table("first_integrals")

    @cached_property
    def multipliers(self) -> Mapping[str, Array]:
        """By name, the multipliers of the constraints and of the mesh."""
        return self._table("multipliers")

    @cached_property
    def work(self) -> Mapping[str, Array]:
        """What forces have taken from each first integral since the start."""
        return self._table("work")

    def __getitem__(self, formula: str | Expr) -> Array:
        """A column, or any formula: `batch["q"]`, `batch["g*cos(q)"]`.

        Args:
            formula: Anything that a `Solution` takes in its brackets.

        Returns:
            A value for each member and each row.

        Raises:
            InputError: If the formula holds an unknown name.
        """
        if isinstance(formula, str) and formula in self.coordinates:
            return self.points[..., self.coordinates.index(formula)]
        stem = formula.rpartition("_")[0] if isinstance(formula, str) else ""
        if stem in self.coordinates[1:] and formula in self.derivatives:
            return self.derivatives[formula]
        from ivs_core.runs.columns import column  # Reading a saved batch's columns needs no SymPy.

        return self._padded(column(self._own_rows, formula))

    def __len__(self) -> int:
        return len(self._codes)

    def __repr__(self) -> str:
        counts = zip(np.bincount(self._codes).tolist(), STATUSES, strict=False)
        return (
            f"<Batch: {len(self)} members with {self._row_count} points of "
            f"({listed(self.coordinates)}); "
            f"{', '.join(f'{count} {status}' for count, status in counts if count)}>"
        )

    def _table(self, name: str) -> dict[str, Array]:
        return ByName(
            (key, self._padded(each)) for key, each in getattr(self._own_rows, name).items()
        )

    def _padded(self, own: Array) -> Array:
        shape, counts = (len(self), self._row_count, *own.shape[1:]), self._counts[:, None]
        if len(own) == len(self) * self._row_count:
            return own.reshape(shape)
        if not len(own):
            return np.full(shape, np.nan)
        rows, lasts = np.arange(self._row_count), np.cumsum(counts)[:, None] - 1
        padded = own[lasts - np.maximum(counts - 1 - rows, 0)]
        padded[(rows >= counts) & (self._codes > UNRESOLVED)[:, None]] = np.nan
        return padded
