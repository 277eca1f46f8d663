"""The public face of an integrator: `solve` and `resume`."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, TypeAlias

from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.errors import InputError
from ivs_core.integrators.integrator import Integrator
from ivs_core.runs.batch.result import Batch
from ivs_core.runs.driver.run import Run
from ivs_core.runs.events.locator import Event
from ivs_core.runs.solution import Solution
from ivs_core.schemes.batch.workers import solve_batch
from ivs_core.schemes.calls import explaining_wrong_calls, unknown_keyword
from ivs_core.schemes.members import Result, side_by_side
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.starting import Keywords, new_run, resumed_run
from ivs_core.storage.atomic import PathLike
from ivs_core.storage.contents import source_of

Events: TypeAlias = Event | str | Expr | Sequence[Event | str | Expr]


class SteppedScheme(Scheme):
    def __init__(self, integrator: Integrator) -> None:
        self._integrator = integrator

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self._integrator.coordinates

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._integrator.parameters)

    @property
    def starting_points(self) -> int:
        return self._integrator.starting_points

    @explaining_wrong_calls('scheme.solve(initial={"q": 1, "q_t": 0}, h=0.1, until=10)')
    def solve(  # type: ignore[override]
        self,
        *,
        points: ArrayLike | None = None,
        initial: Mapping[str, float] | None = None,
        h: float | None = None,
        tol: float | None = None,
        max_step: float | None = None,
        steps: int | None = None,
        until: float | None = None,
        length: float | None = None,
        parameters: Mapping[str, float] | None = None,
        every: int = 1,
        at: ArrayLike | None = None,
        events: Events = (),
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
        checkpoint_seconds: float = 60.0,
    ) -> Solution:
        """Run from `points`, or from `initial` values with a step `h` or a tolerance `tol`.

        The run takes `steps` new points, or lands exactly on `until`, or on the `length` of its
        curve. It keeps each `every`-th point and the last, or else only those `at` the given
        values of the independent variable, which are lengths if the end is one. On the mesh "auto",
        `h` is only the first step to try, `tol` is near round-off by default, and `max_step` bounds
        the steps. `parameters` replace the defaults, with no new compilation.
        `checkpoint` names an .npz file that is rewritten as the run goes on, and at its end.
        """
        return self._new_run(locals()).finish()

    @explaining_wrong_calls("scheme.resume(sol, until=20)")
    def resume(
        self,
        solution: Solution,
        *,
        steps: int | None = None,
        until: float | None = None,
        length: float | None = None,
        at: ArrayLike | None = None,
        events: Events = (),
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
        checkpoint_seconds: float = 60.0,
    ) -> Solution:
        """The whole of a run of this scheme, continued bit for bit as if it had never stopped.

        `steps` counts new points, and `length` is that of the whole curve. The run keeps its own
        parameters, step and `every`; events are watched only if they are given again. A run with
        `at` adds the new places `at`, or else its end.
        """
        return resumed_run(self._integrator, solution, locals()).finish()

    @explaining_wrong_calls('scheme.solve_batch(initial={"q": [1, 2], "q_t": 0}, h=0.1, until=10)')
    def solve_batch(
        self,
        *,
        initial: Mapping[str, ArrayLike],
        h: ArrayLike | None = None,
        tol: float | None = None,
        max_step: float | None = None,
        steps: int | None = None,
        until: ArrayLike | None = None,
        length: ArrayLike | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
        every: int | None = None,
        at: ArrayLike | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Batch:
        """Many runs at once, with arrays in and arrays out. The keywords are those of `solve`.

        An initial value, a parameter, `h`, `until` and `length` are each an array with a number
        for each member, or one number for all. A member that fails says so in its status. By
        default each step is kept; but on the mesh "auto" only the start and the end, unless the
        run counts its `steps`. The members run on threads, or in chunks on `executor`.
        """
        return self._solve_batch(locals())

    def _solve_batch(self, keywords: Keywords) -> Batch:
        return solve_batch(self._integrator, self._member_run, keywords)

    def _member_run(self, keywords: Keywords) -> Run:
        return self._new_run({**_SOLVE_DEFAULTS, **keywords})

    def _new_run(self, keywords: Keywords) -> Run:
        return new_run(self._integrator, keywords, self.solve)

    def _solve_each(self, members: Sequence[Mapping[str, Any]]) -> Iterator[Result]:
        def start(**keywords: Any) -> Run:
            require_solve_keywords(keywords, self)
            return self._member_run(keywords)

        return side_by_side(start, members)

    def __getstate__(self) -> dict[str, Any]:
        """What is built on first use is built again in another process."""
        built = (
            name
            for name in vars(self)
            if isinstance(getattr(type(self), name, None), cached_property)
        )
        return {name: vars(self)[name] for name in vars(self).keys() - set(built)}


_SOLVE_DEFAULTS: Keywords = inspect.unwrap(SteppedScheme.solve).__kwdefaults__


def require_solve_keywords(keywords: Keywords, owner: object) -> None:
    """`owner` is the scheme or the Lagrangian, whose names may have been given as keywords."""
    for key in keywords:
        if key not in _SOLVE_DEFAULTS:
            raise InputError(unknown_keyword("solve", key, _SOLVE_DEFAULTS, owner))


def integrator_of(scheme: SteppedScheme) -> Integrator:
    """The way to all that a scheme does not show to its user."""
    return scheme._integrator


def scheme_of(loaded: Solution) -> SteppedScheme:
    """The scheme that a saved run holds."""
    return SteppedScheme(source_of(loaded).integrator())
