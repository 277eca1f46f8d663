"""The result of a run."""

from __future__ import annotations

import html
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.by_name import ByName
from ivs_core.calls import explaining_wrong_calls
from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, listed
from ivs_core.graph.function import Array
from ivs_core.runs.quantities import Quantity, quantities_of
from ivs_core.runs.summary import summary
from ivs_core.storage.contents import Contents, Source, Stored
from ivs_core.storage.saving import all_columns, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from sympy import Expr


@attrs.frozen(eq=False, repr=False, slots=False, getstate_setstate=True)
class Solution(Contents):
    """The points of a run, with what was measured along it.

    `ivs.solve`, the methods of a scheme and `ivs.load` return one. `sol["q"]` is a column, and
    `sol(t)` is the solution between its points. A notebook shows its summary. The tables of
    quantities, such as `first_integrals`, are computed on first use. In a quantity's name, a space
    and an underscore are the same, so `"angular momentum"` also finds `"angular_momentum"`.

    Attributes:
        coordinates: The names of the columns of `points`, the independent variable first.
        points: A read-only array with a row for each kept point.
        parameters: The parameters' values in this run.
        status: `"finished"`, `"event"`, `"failed"`, `"interrupted"` or, in a checkpoint,
            `"running"`.
        events: For each event's name, rows like `points` at the places where it occurred.
        stats: Figures of the run. They are `steps`, `iterations`, `largest_residual` (relative
            to the size of its terms), `time` and `compile_time` in seconds, `h`, `every`,
            `starting_points`, `warnings` if there are any, and `overhang`, the part of a step
            that a shortened last one is. `switches` counts the kinks and knots passed. If a
            tolerance chose `h`, there are also `tol`, `error` and `checked_steps`. On the mesh
            `"auto"`, `h` is the next step, and there are `tol`, `shortest_step`, `longest_step`
            and the number of steps `rejected`. Between two ends they are `steps`, `order` and
            the estimated `error`.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> sol = ivs.solve(L, initial={"q": 1, "q_t": 0}, until=10)
        >>> sol.coordinates, sol.status
        (('t', 'q'), 'finished')
        >>> sol(0.5).round(4).tolist()
        [0.5, 0.1043]
        >>> print(np.ptp(sol["q_t^2/2 - g*cos(q)"]) < 1e-13)
        True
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
        """A solution for a `Scheme` that computes its points in a way of its own.

        Args:
            coordinates: The names of the columns, the independent variable first.
            points: A row of numbers for each point.
            conserved: For each quantity's name, its value at each point.
            stats: Any figures of the run.
            parameters: The parameters' values.
            status: How the run ended.

        Returns:
            A solution with no dense output, which cannot be resumed.

        Raises:
            InputError: If the shapes do not fit together.
        """
        rows = read_numbers(points, "the points")
        columns = {name: np.asarray(values, float) for name, values in (conserved or {}).items()}
        if rows.shape[1:] != (len(coordinates),):
            raise InputError(
                f"The points have the shape {rows.shape}. Give a row for each point, with a "
                f"number for each of the {len(coordinates)} coordinates."
            )
        for name, column in columns.items():
            if column.shape[:1] != rows.shape[:1]:
                raise InputError(
                    f"The quantity {name!r} has the shape {column.shape}. Give its value at each "
                    f"of the {len(rows)} points."
                )
        source = Stored({"conserved": columns})
        return cls(
            tuple(coordinates), rows, dict(parameters or {}), dict(stats or {}), status, {}, source
        )

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """A `Quantity` for each of `conserved`, and then for each of `first_integrals`."""
        return quantities_of(self)

    @cached_property
    def lengths(self) -> Array:
        """The curve's length from its start to each point, which is never negative.

        It is measured as the group measures it: arc length under rotations and shifts, and the
        advance in the independent variable if the group at most shifts that.
        """
        return self._source.lengths()

    @cached_property
    def tangents(self) -> Array:
        """Rows like `points`, with each coordinate's derivative by the length."""
        return self._source.tangents()

    def along(self, lengths: ArrayLike) -> Array:
        """The curve at given lengths from its start, also where it turns back.

        Args:
            lengths: A number or an array, between 0 and the curve's whole length.

        Returns:
            A row like those of `points` for each length, as accurate as the run.

        Raises:
            InputError: If a length is off the curve, or the scheme does not measure lengths.
        """
        rows = self._source.along(read_numbers(lengths, "the lengths").ravel())
        return np.array(rows).reshape(*np.shape(lengths), len(self.coordinates))

    @property
    def action(self) -> float:
        """Between two ends, the integral of the Lagrangian, plus `end_cost`."""
        return self._between("an action").measured("action")

    @property
    def index(self) -> int:
        """Between two ends, the number of ways to lower the action: 0 at a local minimum.

        It counts independent changes of the curve that keep the ends, the constraints and the
        integrals. A rod or a chain is stable if its index is 0.
        """
        return self._between("an index").measured("index")

    def _between(self, what: str) -> Source:
        if not self._source.between():
            raise NoEnds(
                f"This run has one given end. Only a curve between two ends has {what}: find one "
                "with the scheme's `solve_between`."
            )
        return self._source

    def __getitem__(self, formula: str | Expr) -> Array:
        """A column, or any formula at each point: `sol["q"]`, `sol["x*y_t - y*x_t"]`.

        Args:
            formula: Text or SymPy. It may hold the coordinates, the parameters, the measured
                functions, velocities such as `q_t`, accelerations such as `q_tt`, and canonical
                momenta such as `p_q`, which is ∂L/∂q_t. With higher derivatives, `p_q`, `p_q_t`
                and so on are Ostrogradsky's momenta. A name that you have declared comes first.
                The name of a first integral, such as `"energy"`, works too, but only by itself.

        Returns:
            A value for each point.

        Raises:
            InputError: If the formula holds an unknown name. The error is a `KeyError` too.
        """
        if isinstance(formula, str) and formula in self.coordinates:
            return self.points[:, self.coordinates.index(formula)]
        stem = formula.rpartition("_")[0] if isinstance(formula, str) else ""
        if stem in self.coordinates[1:] and formula in self.derivatives:
            return self.derivatives[formula]
        from ivs_core.runs.columns import column  # Reading a saved run's columns needs no SymPy.

        return column(self, formula)

    def columns(self, *formulas: str | Expr) -> dict[str, Array]:
        """The run as a table, which `pandas.DataFrame` takes as it is.

        Args:
            *formulas: Further columns, in any form that `sol[...]` takes.

        Returns:
            The columns of the run's CSV file, and then one for each formula, by their names.

        Raises:
            InputError: If a formula cannot be read.
        """
        return ByName(all_columns(self) | {str(formula): self[formula] for formula in formulas})

    def __call__(self, where: ArrayLike) -> Array:
        """Dense output: the solution between its points, as in `sol(0.5)`.

        Args:
            where: A value of the independent variable, or an array of them.

        Returns:
            A row like those of `points` for each value, as accurate as the run.

        Raises:
            InputError: If a value is outside the run, or the curve turns back. For such a curve,
                use `along`.
        """
        places = read_numbers(where, f"the values of {self.coordinates[0]}")
        return self._source.points_at(places.ravel()).reshape(*places.shape, len(self.coordinates))

    def at(self, where: ArrayLike) -> Solution:
        """Dense output with its velocities and quantities: the run at other places.

        Args:
            where: Values of the independent variable, in any order.

        Returns:
            A solution with a point at each of them.

        Raises:
            InputError: If a value is outside the run, or the curve turns back.
        """
        places = read_numbers(where, f"the values of {self.coordinates[0]}").ravel()
        points, source = self._source.at(places)
        stats = {"warnings": self.stats["warnings"]} if self.warnings else {}
        return Solution(self.coordinates, points, self.parameters, stats, self.status, {}, source)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to a file. After a crash, the file is the old one or the new one, whole.

        Args:
            path: A name that ends in `.npz` for the whole run, which `ivs.load` reads and a
                scheme can resume, or in `.csv` for a table.

        Raises:
            InputError: If the name has another ending, or its folder does not exist.
            OSError: If the writing fails, as on a full disk.
        """
        save(self, path)

    def summary(self) -> str:
        """A few lines on the run, with each quantity's drift and a verdict on it.

        Returns:
            Text to print. It has the run's ends, its warnings, its steps and its quantities.
        """
        return summary(self)

    @explaining_wrong_calls('sol.plot(pairs=[("q", "q_t")])')
    def plot(
        self,
        exact: ArrayLike | Solution | Callable[[Solution], ArrayLike] | None = None,
        *,
        pairs: Sequence[tuple[str | Expr, str | Expr]] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the run, and beside it the drift of each conserved quantity.

        A notebook shows the figure. In a script, call `matplotlib.pyplot.show()`, or save it with
        `sol.plot().figure.savefig("run.png")`. The panels are `plot_curve` and `plot_drift`.

        Args:
            exact: The true solution to draw under the run, in any form that `linf_error` takes.
            pairs: The horizontal and the vertical column of each line, as in `[("q", "q_t")]`. By
                default x and y are a path in the plane, and other variables are drawn against
                the independent one.
            ax: Axes to draw on, which get the run alone. By default there is a new figure.

        Returns:
            The axes that hold the run.

        Raises:
            InputError: If `pairs` names no column, or `exact` does not fit the points.
        """
        from ivs_core.analysis.plots.figures import plot_solution

        return plot_solution(self, exact, pairs, ax)

    if not TYPE_CHECKING:  # A type checker would take any attribute for valid.

        def __getattr__(self, name: str) -> Any:
            """SciPy's results have `t` and `y`, so a user may try a column as an attribute."""
            coordinates = vars(self).get("coordinates", ())
            if not hasattr(Solution, name) and name.partition("_")[0] in (*coordinates, "t", "y"):
                raise AttributeError(
                    f"A solution has no attribute {name!r}. Its columns are {listed(coordinates)}. "
                    f"Ask for one in brackets, as in sol[{coordinates[-1]!r}], or for all as "
                    "sol.points."
                )
            return object.__getattribute__(self, name)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    def __repr__(self) -> str:
        name, column = self.coordinates[0], self.points[:, 0]
        span = f"{name} from {column[0]:.6g} to {column[-1]:.6g}" if len(column) else "empty"
        names = listed(self.coordinates)
        return f"<Solution: {len(column)} points of ({names}), {span}, {self.status}>"


class NoEnds(InputError, AttributeError):
    """Tools that list an object's attributes pass over it."""
