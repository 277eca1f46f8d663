"""The result of a run."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.by_name import ByName
from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, listed
from ivs_core.graph.function import Array
from ivs_core.runs.quantities import Quantity, quantities_of
from ivs_core.runs.summary import summary
from ivs_core.storage.contents import Contents, Source, Stored
from ivs_core.storage.saving import all_columns, save

if TYPE_CHECKING:
    from sympy import Expr


@attrs.frozen(eq=False, repr=False)
class Solution(Contents):
    """The points of a run, with what was measured along it.

    `status` is "finished", "event", "failed", "interrupted" or, in a checkpoint, "running".
    """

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

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """`conserved`, then `first_integrals` where they exist, with what is promised of each."""
        return quantities_of(self)

    @cached_property
    def lengths(self) -> Array:
        """The curve's length from its start to each point: the integral of the invariant dx.

        It is arc length under rotations and shifts, and the advance in x with no such group.
        """
        return self._source.lengths()

    @cached_property
    def tangents(self) -> Array:
        """Rows like `points`, with each coordinate's derivative by the length."""
        return self._source.tangents()

    def along(self, lengths: ArrayLike) -> Array:
        """Rows like `points` at these lengths from the start, at the scheme's order."""
        rows = self._source.along(read_numbers(lengths, "the lengths").ravel())
        return np.array(rows).reshape(*np.shape(lengths), len(self.coordinates))

    @property
    def action(self) -> float:
        """Between two ends, the integral of the Lagrangian, plus `end_cost`."""
        return self._between("an action").measured("action")

    @property
    def index(self) -> int:
        """Between two ends, the number of ways to lower the action: 0 at a local minimum.

        It counts changes of the curve that keep the ends, the constraints and the integrals.
        """
        return self._between("an index").measured("index")

    def _between(self, what: str) -> Source:
        if not self._source.between():
            raise NoEnds(f"Only a curve that `solve_between` has found has {what}.")
        return self._source

    def __getitem__(self, formula: str | Expr) -> Array:
        """A formula's value at each point, or a first integral's by its name.

        The formula may hold the coordinates, the parameters, the velocities such as q_t, the
        accelerations such as q_tt, and the canonical momenta such as p_q.
        """
        if isinstance(formula, str) and formula in self.coordinates:
            return self.points[:, self.coordinates.index(formula)]
        stem = formula.rpartition("_")[0] if isinstance(formula, str) else ""
        if stem in self.coordinates[1:] and formula in self.derivatives:
            return self.derivatives[formula]
        from ivs_core.runs.columns import column  # Reading a saved run's columns needs no SymPy.

        return column(self, formula)

    def columns(self, *formulas: str | Expr) -> dict[str, Array]:
        """The columns of the run's CSV file, and one for each formula: a dict that pandas takes."""
        return ByName(all_columns(self) | {str(formula): self[formula] for formula in formulas})

    def __call__(self, where: ArrayLike) -> Array:
        """Rows like `points` at these values of the independent variable, at the scheme's order."""
        places = read_numbers(where, f"the values of {self.coordinates[0]}")
        return self._source.points_at(places.ravel()).reshape(*places.shape, len(self.coordinates))

    def at(self, where: ArrayLike) -> Solution:
        """Dense output with its velocities and quantities: the run at other places."""
        places = read_numbers(where, f"the values of {self.coordinates[0]}").ravel()
        points, source = self._source.at(places)
        stats = {"warnings": self.stats["warnings"]} if self.warnings else {}
        return Solution(self.coordinates, points, self.parameters, stats, self.status, {}, source)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run, atomically, as .npz (whole, for `load` and `resume`) or as .csv."""
        save(self, path)

    def summary(self) -> str:
        """A few lines on the run, with each quantity's drift and what is promised of it."""
        return summary(self)

    def __repr__(self) -> str:
        name, column = self.coordinates[0], self.points[:, 0]
        span = f"{name} from {column[0]:.6g} to {column[-1]:.6g}" if len(column) else "empty"
        names = listed(self.coordinates)
        return f"<Solution: {len(column)} points of ({names}), {span}, {self.status}>"


class NoEnds(InputError, AttributeError):
    """Tools that list an object's attributes pass over it."""
