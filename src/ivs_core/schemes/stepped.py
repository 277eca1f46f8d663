"""The public face of an integrator: `solve` and `resume`."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, TypeAlias

from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.calls import advice_for, explaining_wrong_calls, unknown_keyword
from ivs_core.errors import InputError
from ivs_core.integrators.integrator import Integrator
from ivs_core.runs.batch.result import Batch
from ivs_core.runs.driver.run import Run
from ivs_core.runs.events.locator import Event
from ivs_core.runs.solution import Solution
from ivs_core.schemes.batch.workers import solve_batch
from ivs_core.schemes.members import Result, side_by_side
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.starting import Keywords, new_run, resumed_run
from ivs_core.storage.atomic import PathLike
from ivs_core.storage.contents import source_of

Events: TypeAlias = Event | str | Expr | Sequence[Event | str | Expr]

_SET_AT_THE_START = advice_for(
    "initial points h tol max_step parameters every",
    "A run goes on with the settings that it began with. To change them, start a new run.",
)
_FOR_SOLVE_MANY = advice_for(
    "points events checkpoint checkpoint_seconds", "Use `solve_many`, which takes it."
)


class SteppedScheme(Scheme):
    def __init__(self, integrator: Integrator) -> None:
        self._integrator = integrator

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The name of the independent variable, followed by those of the dependent ones."""
        return self._integrator.coordinates

    @property
    def parameters(self) -> Mapping[str, float]:
        """The default value of each parameter, by name."""
        return dict(self._integrator.parameters)

    @property
    def starting_points(self) -> int:
        """The number of points that `solve` takes as `points`."""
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
        """Compute one run, from a start to an end.

        Give the start as `initial` or as `points`, and the end as one of `steps`, `until` and
        `length`. With `initial`, give the step `h`, or a tolerance `tol` that chooses it. The mesh
        `"auto"` needs neither. A `DifferenceScheme` starts only from `points`.

        From `initial`, the discrete momenta are the true ones. A free mesh differs: its energy is
        that of a first step of size `h`. The scheme of order 2 for a second-order Lagrangian starts
        from four points of the solution's Taylor series, so it takes at least three steps. That
        series is taken in the moving frame, so a start that the group has moved gives the moved
        run, also next to a vertical tangent.

        Args:
            points: The starting points, with a row for each and a column for each coordinate. Their
                number is `starting_points`: 2, or 4 for a second-order Lagrangian at order 2. The
                step is read off the last edge, and the multiplier of the mesh starts at 0. Space
                them equally: a difference above 0.1% costs accuracy, and warns. Collocation, and a
                Lagrangian that has switches or is linear in the velocities, need `initial`.
            initial: A dict of the dependent variables and their velocities at the start, such as
                `{"q": 1, "q_t": 0}`. The independent variable starts at 0 unless it is in the dict
                too. A Lagrangian of order n needs the derivatives up to order 2n − 1, and one that
                is linear in the velocities needs none. A start that misses a constraint, in
                position or velocity, by more than 10,000 times its round-off is refused.
            h: The size of a step, with `initial`. A negative one goes backward. Under a moving
                frame it is a length as the group measures it. On the mesh `"auto"` it is only the
                first step to try.
            tol: In place of `h`, the largest error in position, relative to the extent of the
                motion. Trial runs then choose one `h` for the whole run. With neither, `tol` is
                1e-6. On the mesh `"auto"` it is the relative error that the steps aim at, by
                default 1e-16, and it may stand beside `h`.
            max_step: A bound on the size of the steps, only on the mesh `"auto"`.
            steps: The number of new points.
            until: The value of the independent variable on which the run lands exactly. If it lies
                before the start, the run goes backward.
            length: The length of the curve, as the group measures it, on which the run lands
                exactly. Use it for a curve that may turn back.
            parameters: A dict of other values for some parameters. Nothing is compiled again.
            every: Keep only each n-th point and the last.
            at: In place of `every`, keep only the solution at these places. The run takes the same
                steps as without, on any mesh, and its memory does not grow with its length.

                - The places are values of the independent variable, in the order in which the run
                  passes them. If the end is a `length`, they are lengths.
                - With no end given, the last place is the end.
                - A curve that turns back gives the point at which it first gets to each value.
                - A run that stops early, at an event or a failure, has the places so far and then
                  the point where it stopped. So has a run that meets no place.
            events: An `Event` or a formula, or a list of them. Their zeros are located, and the
                points there are in `sol.events`.
            progress: Whether to show a progress bar. By default one appears after half a second,
                and only in a terminal or a notebook.
            checkpoint: The path of an `.npz` file that is rewritten as the run goes on, and at its
                end. `ivs.load` reads it, and `resume` goes on from it.
            checkpoint_seconds: The time between two writes of the checkpoint, in seconds.

        Returns:
            The run, as a `Solution`. If the steps were too long to follow the motion, it comes with
                an `IVSWarning`, whose text is in `sol.warnings` too.

        Raises:
            InputError: If a keyword is unknown, missing or cannot be used, if the start lies
                outside the Lagrangian's domain or off a constraint, or if the points would not fit
                in memory.
            StepError: If a step fails. The error's `solution` holds the points so far.
            Interrupted: If Ctrl-C ends the run. Its `solution` holds the points so far.

        Examples:
            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> scheme = ivs.derive(L, order=4)
            >>> start = {"q": 1, "q_t": 0}
            >>> sol = scheme.solve(initial=start, h=0.01, until=1, every=50)
            >>> print(sol.points.round(4))
            [[ 0.      1.    ]
             [ 0.5     0.1043]
             [ 1.     -0.9801]]

            A tolerance chooses the step, and `at` chooses the output.

            >>> sol = scheme.solve(initial=start, tol=1e-8, at=[0.5, 1])
            >>> print(sol["q"].round(4), sol.stats["error"] < 1e-8)
            [ 0.1043 -0.9801] True
        """
        return self._new_run(locals()).finish()

    @explaining_wrong_calls("scheme.resume(sol, until=20)", _SET_AT_THE_START)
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
        """Continue a run of this scheme, bit for bit as if it had never stopped.

        The run keeps its own parameters, step and `every`. If its last step was shortened to land
        on an end, that step is dropped. Give the new end as one of `steps`, `until` and `length`.

        Args:
            solution: A run of this scheme, from `solve`, from `ivs.load`, or from the `solution` of
                an error. It is not changed.
            steps: The number of new points, counted from the last whole step.
            until: The value of the independent variable on which the run lands exactly.
            length: The length of the whole curve, from its first start.
            at: New places to keep, for a run that began with `at`. They must lie past the steps
                taken. With no end given, the last place is the end. Without `at`, such a run adds
                only its new end.
            events: The events to watch, as for `solve`. Earlier ones are watched only if you give
                them again.
            progress: Whether to show a progress bar. By default one appears after half a second,
                and only in a terminal or a notebook.
            checkpoint: The path of an `.npz` file that is rewritten as the run goes on, and at its
                end.
            checkpoint_seconds: The time between two writes of the checkpoint, in seconds.

        Returns:
            The whole run from its first start, as a new `Solution`.

        Raises:
            InputError: If the solution comes from another scheme, from `solve_between` or from
                `Solution.from_points`, or if the new end does not lie ahead.
            StepError: If a step fails. The error's `solution` holds the points so far.
            Interrupted: If Ctrl-C ends the run. Its `solution` holds the points so far.

        Examples:
            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> scheme = ivs.derive(L, order=4)
            >>> start = {"q": 1, "q_t": 0}
            >>> longer = scheme.resume(scheme.solve(initial=start, h=0.1, until=1), until=2)
            >>> longer
            <Solution: 21 points of (t, q), t from 0 to 2, finished>
            >>> np.array_equal(longer.points, scheme.solve(initial=start, h=0.1, until=2).points)
            True
        """
        return resumed_run(self._integrator, solution, locals()).finish()

    @explaining_wrong_calls(
        'scheme.solve_batch(initial={"q": [1, 2], "q_t": 0}, h=0.1, until=10)', _FOR_SOLVE_MANY
    )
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
        """Compute many runs at once, with arrays in and arrays out.

        A batch is many runs of one scheme, and each run is a member. The keywords mean what they
        mean for `solve`. Where an array may be given, it has a number for each member, and a single
        number stands for all members. For a grid, use `np.meshgrid` and `ravel()`.

        A member agrees with its own `solve` to round-off. A member that fails says so in its
        status, and costs no other its result. For starts from `points`, for events and checkpoints,
        and for a `DifferenceScheme`, use `solve_many`.

        Args:
            initial: A dict with a number or an array for each initial value.
            h: The size of a step, as a number or an array. Every mesh but `"auto"` needs it.
            tol: The relative error that the steps aim at, only on the mesh `"auto"`. It is the same
                for all members.
            max_step: A bound on the size of the steps, only on the mesh `"auto"`. It is the same
                for all members.
            steps: The number of steps, the same for all members.
            until: The value of the independent variable at the end, as a number or an array.
            length: The length of the curve, as a number or an array.
            parameters: A dict with a number or an array for some parameters.
            every: Keep each n-th step and the end. By default each step is kept. On the mesh
                `"auto"` each member chooses its own steps, so the default there is only the start
                and the end, unless the batch counts `steps`.
            at: In place of `every`, the places to keep, which are the same for all members. It
                gives rows that match on any mesh. The members stop at the last place, so it cannot
                stand beside `steps`.
            executor: Any `concurrent.futures.Executor`, such as a process pool or Dask's
                `client.get_executor()`. It gets the members in chunks, and each worker compiles the
                scheme for itself. By default they run on a thread for each core.
            progress: Whether to show a progress bar. By default one appears after half a second,
                and only in a terminal or a notebook.

        Returns:
            A `Batch`. The first axis of each of its arrays is the member, and the second is the
                row. A member that reaches its end in fewer rows than another repeats its last, so
                `points[:, -1]` always has the ends.

        Raises:
            InputError: If a keyword is unknown, missing or cannot be used, if the arrays differ in
                length, or if the points would not fit in memory.
            Interrupted: If Ctrl-C ends the batch. Its `solution` is the batch so far.

        Examples:
            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> scheme = ivs.derive(L, order=4)
            >>> batch = scheme.solve_batch(initial={"q": [0.5, 1, 2], "q_t": 0}, h=0.1, until=1)
            >>> batch.points.shape
            (3, 11, 2)
            >>> print(batch["q"][:, -1].round(3), batch.status)
            [-0.499 -0.98  -1.491] ['finished' 'finished' 'finished']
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
