"""What all schemes on the native stepper share: `solve` and `resume`."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, wraps
from itertools import takewhile
from typing import Any, ParamSpec, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.points import read_points
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Dynamics, Start
from ivs_core.integrators.pickling import Travelling
from ivs_core.runs.driver.rows import most_rows
from ivs_core.runs.driver.run import Course, Run
from ivs_core.runs.events.locator import Event, Watch
from ivs_core.runs.record import Record
from ivs_core.runs.solution import Solution
from ivs_core.schemes import arguments
from ivs_core.schemes.members import Result, side_by_side
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.tolerance.chooser import DEFAULT_TOLERANCE, StepChooser
from ivs_core.schemes.tolerance.trials import Trials
from ivs_core.solver.stepper import ENDLESS
from ivs_core.storage.tables import require_checkpoint_path

Events: TypeAlias = Event | str | Expr | Sequence[Event | str | Expr]
PathLike = str | os.PathLike[str]

_BURSTS_OF_PATIENCE = 400
_LOST_FRAME = (
    "The start lies outside the chart of the moving frame, so this run uses none. It conserves "
    "exactly only what `conserved` lists."
)

Keywords = ParamSpec("Keywords")


def _to_its_end(start: Callable[Keywords, Run]) -> Callable[Keywords, Solution]:
    """`solve`, with the keywords and the documentation of the method that starts a run."""

    @wraps(start, assigned=("__module__", "__doc__"))
    def solve(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Solution:
        return start(*arguments, **keywords).finish()

    start.__qualname__ = "solve"  # for Python's own message on a wrong keyword
    start.__annotations__["return"] = "Solution"
    return solve


class SteppedScheme(Travelling, Scheme):
    _order = 2
    _better_order: int | None = None  # One that the same Lagrangian could be derived with.
    _steps_are_h = False  # Whether x advances by exactly h, so that a run's length is known.

    @property
    @abstractmethod
    def _dynamics(self) -> Dynamics: ...

    @abstractmethod
    def _definition(self) -> Mapping[str, Any]:
        """All that decides the scheme's arithmetic, in JSON's types."""

    @abstractmethod
    def _from_points(self, points: Array, parameters: Array) -> Start: ...

    def _initial_names(self) -> Sequence[str]:
        raise InputError(
            "This scheme has no continuous Lagrangian to start from initial values. "
            f"Give {self.starting_points} `points`."
        )

    def _from_initial(self, jet: Array, h: float, parameters: Array) -> Start:
        raise NotImplementedError

    @property
    def _unframed(self) -> SteppedScheme | None:
        """The scheme to fall back on outside the chart of a frame that nobody asked for."""
        return None

    def _maker_of(self, definition: Mapping[str, Any]) -> SteppedScheme:
        """The scheme that goes on with a run of this definition."""
        return self

    def _parameter_values(self, given: object) -> dict[str, float]:
        return arguments.parameter_values(self.parameters, given)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self._dynamics.coordinates

    @property
    def starting_points(self) -> int:
        return self._dynamics.starting_points

    def _run(
        self,
        *,
        points: ArrayLike | None = None,
        initial: Mapping[str, float] | None = None,
        h: float | None = None,
        tol: float | None = None,
        steps: int | None = None,
        until: float | None = None,
        parameters: Mapping[str, float] | None = None,
        every: int = 1,
        events: Events = (),
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
        checkpoint_seconds: float = 60.0,
    ) -> Run:
        """Run from `points`, or from `initial` values with a step `h` or a tolerance `tol`.

        The run takes `steps` new points, or lands exactly on `until`. It keeps each `every`-th
        point and the last. `parameters` replace the defaults, with no new compilation.
        `checkpoint` names an .npz file that is rewritten as the run goes on, and at its end.
        """
        keywords = {name: value for name, value in locals().items() if name != "self"}
        steps, until = arguments.end_of_run(steps, until)
        every = arguments.count(every, "every", 1)
        values = self._parameter_values(parameters)
        numbers = np.array(list(values.values()))
        watch = _watch(events, self._dynamics, values)
        if checkpoint is not None:
            require_checkpoint_path(checkpoint)
        if (points is None) == (initial is None):
            raise InputError("Say where the run starts: give either `points` or `initial`.")
        if points is not None and (h is not None or tol is not None):
            raise InputError("The step is read off `points`. Leave out `h` and `tol`.")
        if h is not None and tol is not None:
            raise InputError("Give `h` or `tol`, not both: `tol` chooses h.")
        stats: dict[str, Any] = {}
        if points is None:
            jet = arguments.initial_values(initial, self._initial_names())
            span = None if until is None else until - float(jet[0])
            if h is None:
                stats["tol"] = arguments.positive(DEFAULT_TOLERANCE if tol is None else tol, "tol")
                runs = Trials(
                    solve=partial(self.solve, initial=initial, parameters=values),
                    order=self._order,
                    until=until,
                    span=span,
                    steps=steps,
                    terminal_events=[e for e in watch.events if e.terminal] if watch else [],
                )
                choice = self._chooser(runs, every).choose(stats["tol"])
                h = choice.trial.h
                stats |= {"error": choice.trial.error, "checked_steps": choice.trial.steps}
                if choice.warning is not None:
                    stats["warnings"] = {"tolerance": choice.warning}
            begin = partial(self._from_initial, jet, arguments.signed_step(h, span))
        else:
            begin = partial(
                self._from_points, read_points(points, self.coordinates, self.starting_points)
            )
        try:
            start = begin(numbers)
        except OutsideChart:
            if self._unframed is None:
                raise
            run = self._unframed._run(**keywords)
            run.warnings["frame"] = _LOST_FRAME
            return run
        given = 1 if points is None else len(start.states)
        stats |= {"starting_points": given, "compile_time": self._dynamics.machine.compile_time}

        space, kept = start.space, start.states[::every]
        space["every"], space["next_row_in"] = every, every - space["steps"] % every
        record = Record(self, kept, len(kept), space)
        last_step = None if steps is None else given - 1 + steps
        course = self._course(
            record, last_step, until, watch, progress, checkpoint, checkpoint_seconds
        )
        run = Run(record, course, values, stats, {})
        run.look_at_start(start.states)
        return run

    solve = _to_its_end(_run)  # type: ignore[arg-type]

    def _chooser(self, runs: Trials, every: int) -> StepChooser:
        most_kept = most_rows(self._dynamics.layout.total) - 4
        patience = _BURSTS_OF_PATIENCE * self._dynamics.machine.iterations_at_once
        return StepChooser(runs, self._better_order, every, most_kept, patience)

    def _solve_each(self, members: Sequence[Mapping[str, Any]]) -> Iterator[Result]:
        return side_by_side(self._run, members)

    def resume(
        self,
        solution: Solution,
        *,
        steps: int | None = None,
        until: float | None = None,
        events: Events = (),
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
        checkpoint_seconds: float = 60.0,
    ) -> Solution:
        """The whole of a run of this scheme, continued bit for bit as if it had never stopped.

        `steps` counts new points. The run keeps its own parameters, h and `every`; events are
        watched only if they are given again.
        """
        steps, until = arguments.end_of_run(steps, until)
        if checkpoint is not None:
            require_checkpoint_path(checkpoint)
        record = self._record_of(solution)
        start, end = solution.points[[0, -1], 0]
        if until is not None and (until - end) * (end - start) < 0 and not self._dynamics.turns_x:
            raise InputError(
                f"The run has reached {self.coordinates[0]} = {end:.15g}, and moves away from "
                f"until = {until:.15g}. Give an end that lies ahead, or use its dense output."
            )
        last_step = None if steps is None else record.space["steps"] + steps
        watch = _watch(events, record.owner._dynamics, solution.parameters)
        course = self._course(
            record, last_step, until, watch, progress, checkpoint, checkpoint_seconds
        )
        return Run(record, course, solution.parameters, solution.stats, solution.events).finish()

    def _record_of(self, solution: Solution) -> Record:
        if not isinstance(solution, Solution):
            raise InputError("Expected a Solution to resume, such as ivs.load('run.npz').")
        source = solution._source
        if not (arrays := source.checkpoint()):
            raise InputError("This solution holds no state to resume from. Start a new run.")
        maker = self._maker_of(source.definition())
        _require_same_scheme(source.definition(), maker._definition())
        return Record.restored(maker, arrays)

    def _course(
        self,
        record: Record,
        last_step: int | None,
        until: float | None,
        watch: Watch | None,
        progress: bool | None,
        checkpoint: PathLike | None,
        checkpoint_seconds: float,
    ) -> Course:
        space = record.space
        expected: float | None = None
        if last_step is not None:
            expected = last_step - space["steps"]
            if expected < 0:
                raise InputError(
                    f"The start alone takes {space['steps']} steps. Ask for at least so many."
                )
        elif until is not None and self._steps_are_h:
            expected = max((until - float(space["state"][0])) / space["h"], 0)
        if watch is not None and any(event.terminal for event in watch.events):
            expected = None
        seconds = arguments.finite(checkpoint_seconds, "checkpoint_seconds") if checkpoint else 0.0
        return Course(
            ENDLESS if last_step is None else last_step,
            until,
            expected,
            watch,
            progress,
            checkpoint,
            seconds,
        )


def _require_same_scheme(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> None:
    for key, own in ours.items():
        saved = theirs.get(key)
        if key == "parameters":  # A run carries its own values.
            saved, own = list(saved or ()), list(own)
        if saved != own:
            texts = str(saved), str(own)
            alike = sum(1 for _ in takewhile(bool, map(str.__eq__, *texts)))
            saved, own = (text[max(alike - 100, 0) :][:200] for text in texts)
            raise InputError(
                f"This run comes from another scheme: its {key} is {saved}, and this scheme's is "
                f"{own}. Resume it with the scheme that made it."
            )


def _watch(events: Events, dynamics: Dynamics, parameters: Mapping[str, float]) -> Watch | None:
    unwatched = events is None or (isinstance(events, list | tuple) and not events)
    return None if unwatched else Watch(events, dynamics, parameters)
