"""The abstract scheme."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from ivs_core.errors import IVSError, check_keywords
from ivs_core.runs.job import is_cancelled
from ivs_core.runs.solution import Solution
from ivs_core.schemes.ensemble import solve_many
from ivs_core.schemes.members import Result, attempt


class Scheme(ABC):
    """The abstract scheme: a way to compute the points of a solution, step by step.

    Subclass it to bring a method of your own into ivs, for example to compare it with a derived
    scheme or to offer it in a `Problem`. A subclass gives `coordinates`, `parameters`,
    `starting_points` and `solve`, which takes `points` and `steps` at least. It builds its result
    with `Solution.from_points`, and it inherits `solve_many`.

    Examples:
        This is the Störmer–Verlet method for the oscillator q″ = −q.

        >>> class Verlet(ivs.Scheme):
        ...     coordinates = ("t", "q")
        ...     parameters = {}
        ...     starting_points = 2
        ...
        ...     def solve(self, *, points, steps):
        ...         rows = [tuple(point) for point in points]
        ...         h = rows[1][0] - rows[0][0]
        ...         for _ in range(steps):
        ...             (_, before), (t, q) = rows[-2:]
        ...             rows.append((t + h, 2 * q - before - h**2 * q))
        ...         return ivs.Solution.from_points(self.coordinates, rows)

        The exact solution is q = cos t. Half the step gives a quarter of the error, so the
        method has order 2.

        >>> members = [
        ...     {"points": [(0, 1), (h, np.cos(h))], "steps": steps}
        ...     for h, steps in [(0.1, 99), (0.05, 199)]
        ... ]
        >>> for sol in Verlet().solve_many(members):
        ...     error = np.abs(sol["q"] - np.cos(sol["t"])).max()
        ...     print(sol, f"error {error:.1e}")
        <Solution: 101 points of (t, q), t from 0 to 10, finished> error 3.3e-03
        <Solution: 201 points of (t, q), t from 0 to 10, finished> error 8.2e-04
    """

    @property
    @abstractmethod
    def coordinates(self) -> tuple[str, ...]:
        """The name of the independent variable, followed by those of the dependent ones."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The default value of each parameter, by name."""

    @property
    @abstractmethod
    def starting_points(self) -> int:
        """The number of points that `solve` takes as `points`."""

    @abstractmethod
    def solve(self, **keywords: Any) -> Solution:
        """Compute one run.

        Args:
            **keywords: Every scheme takes `points`, the starting points with a row for each, and
                `steps`, the number of new points. A subclass may take more.

        Returns:
            The run, as a `Solution`.
        """

    def solve_many(
        self,
        members: Iterable[Mapping[str, Any]],
        *,
        executor: Executor | None = None,
        progress: bool | None = None,
        **shared: Any,
    ) -> list[Solution | IVSError]:
        """Compute a run for each of several sets of keywords, in parallel.

        Each member is a dict of keywords of `solve`, which add to the shared ones. The results
        equal the single runs bit for bit. A member that fails costs no other its result. For many
        short runs that differ only in their numbers, a derived scheme's `solve_batch` is far
        quicker.

        Args:
            members: A dict of keywords of `solve` for each run. A member's keyword replaces the
                shared one, except that two dicts of `parameters` are merged.
            executor: Any `concurrent.futures.Executor`, such as a process pool. By default the
                members run on a thread for each core. For Dask, install the extra `dask` and give
                `client.get_executor()`. Each worker process compiles the scheme for itself, so
                processors of different kinds may differ in the last bits.
            progress: Whether to show a progress bar. By default one appears after half a second,
                and only in a terminal or a notebook.
            **shared: The keywords of `solve` that all members have in common.

        Returns:
            A list with the `Solution` of each member, in order. A member that fails has its
                `IVSError` in its place.

        Raises:
            InputError: If `members` is not a list of dicts, a shared keyword is unknown, the
                members would share a `checkpoint`, or `executor` is no executor.
            Interrupted: If Ctrl-C ends the runs. Its `solution` is the list of results so far.

        Examples:
            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> scheme = ivs.derive(L, order=4)
            >>> members = [{"parameters": {"g": 1.62}}, {"until": 2}, {"h": 0}]
            >>> runs = scheme.solve_many(members, initial={"q": 1, "q_t": 0}, h=0.1, until=1)
            >>> for run in runs:
            ...     print(run)
            <Solution: 11 points of (t, q), t from 0 to 1, finished>
            <Solution: 21 points of (t, q), t from 0 to 2, finished>
            h must not be 0. Give a step, or leave it out and give `tol`.
        """
        check_keywords(self.solve, shared, "solve_many has no keyword")
        return solve_many(self._solve_each, members, shared, executor, progress)

    def _solve_each(self, members: Sequence[Mapping[str, Any]]) -> Iterator[Result]:
        return (attempt(self.solve, keywords) for keywords in members if not is_cancelled())
