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
    """A way to compute the points of a solution, step by step."""

    @property
    @abstractmethod
    def coordinates(self) -> tuple[str, ...]:
        """The independent variable's name, then the dependent ones'."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The parameters' names and default values."""

    @property
    @abstractmethod
    def starting_points(self) -> int:
        """How many points `solve(points=…)` takes."""

    @abstractmethod
    def solve(self, **keywords: Any) -> Solution:
        """One run. Every scheme takes `points` and `steps`."""

    def solve_many(
        self,
        members: Iterable[Mapping[str, Any]],
        *,
        executor: Executor | None = None,
        progress: bool | None = None,
        **shared: Any,
    ) -> list[Solution | IVSError]:
        """A run for each member, a dict of keywords of `solve` that add to the `shared` ones.

        The runs take threads, or `executor`. The results are in order and equal the single runs
        bit for bit; a member that fails has its error in its place.
        """
        check_keywords(self.solve, shared, "solve_many has no keyword")
        return solve_many(self._solve_each, members, shared, executor, progress)

    def _solve_each(self, members: Sequence[Mapping[str, Any]]) -> Iterator[Result]:
        return (attempt(self.solve, keywords) for keywords in members if not is_cancelled())
