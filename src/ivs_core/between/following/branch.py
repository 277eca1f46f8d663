"""A branch of solutions, as `follow` returns it."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from numbers import Integral

import attrs
import numpy as np

from ivs_core.between.actions.whole import Curve
from ivs_core.between.finding import Finding
from ivs_core.between.following.arc import Station
from ivs_core.between.following.singular import Singular
from ivs_core.between.following.tracer import Point, Stopped, Tracer
from ivs_core.between.guesses.given import curve_of
from ivs_core.between.guesses.search import NotSolved
from ivs_core.between.refinement import Estimate
from ivs_core.between.result import solution_of
from ivs_core.between.settling import lifted
from ivs_core.between.solver import Solver
from ivs_core.errors import InputError, Interrupted, IVSError, shown, warn
from ivs_core.graph.function import Array
from ivs_core.runs import arguments
from ivs_core.runs.progress import Progress
from ivs_core.runs.solution import Solution
from ivs_core.storage.contents import source_of


@attrs.frozen(eq=False, repr=False)
class Branch:
    """A family of solutions between two ends, along which a parameter changes.

    A scheme's `follow` returns it, and `plot_branch` draws it. At a fold the parameter turns back,
    and at a bifurcation another branch crosses. The solutions at both are among `solutions`, each
    with the lower index of its two sides.

    Attributes:
        parameter: The name of the parameter.
        values: An array of the parameter's value at each point of the walk.
        solutions: The `Solution` at each point of the walk.
        folds: The parameter's values at the folds, in the order in which they were met.
        bifurcations: The parameter's values at the bifurcations, in the order in which they were
            met.
        status: `"finished"`, or `"stopped"` with a warning that says why. It is `"interrupted"` in
            the `solution` of the `Interrupted` that Ctrl-C raises.

    Examples:
        A pendulum is at the bottom at t = 0 and at t = 1. Above g = π², it can swing out and back
        in that time, and hanging still is no longer a minimum of the action.

        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme = ivs.derive(L, order=4)
        >>> ends = {"start": {"t": 0, "q": 0}, "end": {"t": 1, "q": 0}}
        >>> hanging = scheme.solve_between(**ends, steps=8, parameters={"g": 1})
        >>> branch = scheme.follow(hanging, "g", between=(1, 12))
        >>> print(np.round(branch.bifurcations, 2), branch.folds)
        [9.87] ()
        >>> branch.solutions[0].index, branch.solutions[-1].index
        (0, 1)
        >>> swinging = branch.switch(0)
        >>> print(swinging.values[-1], np.abs(swinging.solutions[-1]["q"]).max().round(2))
        12.0 1.22
    """

    parameter: str
    values: Array
    solutions: tuple[Solution, ...]
    folds: tuple[float, ...]
    bifurcations: tuple[float, ...]
    status: str
    _tracer: Tracer | None = None
    _forks: Sequence[Singular] = ()

    def switch(
        self, bifurcation: int = 0, *, side: int = 1, progress: bool | None = None
    ) -> Branch:
        """Follow the branch that leaves this one at a bifurcation, within the same interval.

        Args:
            bifurcation: The position of the bifurcation in `bifurcations`, counted from 0.
            side: 1 or -1, for the two halves of the other branch.
            progress: Whether to show a progress bar. By default one appears after half a second,
                and only in a terminal or a notebook.

        Returns:
            The other `Branch`, which starts at the bifurcation.

        Raises:
            InputError: If there is no such bifurcation, if `side` is not 1 or -1, or if this branch
                comes from another process. Also if the curve can give way in several directions at
                once there, as a round rod can.
            Interrupted: If Ctrl-C ends the walk. Its `solution` is the new branch so far.
        """
        count = len(self.bifurcations)
        if not (isinstance(bifurcation, Integral) and -count <= bifurcation < count):
            raise InputError(
                f"The branch has {count} bifurcations, which are numbered from 0, and none has "
                f"the number {shown(bifurcation)}. Give a position in `branch.bifurcations`, and "
                "not the parameter's value."
            )
        if self._tracer is None:
            raise InputError("This branch comes from another process. Follow it again here.")
        point, tracer = self._forks[bifurcation], self._tracer
        if point.modes > 1:
            raise InputError(
                f"{point.modes} modes become unstable at once at {self.parameter} = "
                f"{point.value:.9g}: the curve can give way in several directions, so no single "
                "branch leaves it. That is usual with a symmetry, such as a round rod's. Break "
                "it a little, or solve in a plane."
            )
        first = Point(point.value, Estimate(point.station.curve, np.nan), point.index)
        return _traced(tracer, first, tracer.fork(point, _sign(side, "side")), progress, forks=True)

    def __reduce__(self) -> tuple[object, ...]:
        return Branch, attrs.astuple(self, recurse=False)[:-2]

    def __repr__(self) -> str:
        def listed(values: Sequence[float]) -> str:
            return ", ".join(f"{value:.9g}" for value in values) or "none"

        return (
            f"<Branch: {len(self.values)} solutions, {self.parameter} from {self.values[0]:.6g} to "
            f"{self.values[-1]:.6g}, {self.status}; folds: {listed(self.folds)}; bifurcations: "
            f"{listed(self.bifurcations)}>"
        )


def _sign(given: object, what: str) -> int:
    if given not in (1, -1):
        raise InputError(f"`{what}` is 1 or -1, not {shown(given)}.")
    return 1 if given == 1 else -1


def follow(
    solver: Solver,
    solution: Solution,
    parameter: object,
    between: Sequence[float],
    direction: int | None,
    progress: bool | None,
) -> Branch:
    if not (isinstance(solution, Solution) and source_of(solution).between()):
        raise InputError(
            "Expected a Solution that `solve_between` has found, to follow, not "
            f"{shown(solution)}. To vary a parameter of a run from initial values, use "
            "`solve_batch`."
        )
    statement = solver.reader.statement(source_of(solution).between()["problem"])
    name = arguments.known_name(parameter, list(statement.parameters), "parameter")
    value, (low, high) = statement.parameters[name], _interval(between)
    if not low <= value <= high:
        raise InputError(
            f"The solution has {name} = {value:g}, which is not between {low:g} and {high:g}. "
            "Give an interval `between` that holds this value."
        )
    direction = (1 if value < high else -1) if direction is None else _sign(direction, "direction")
    if value == (high if direction > 0 else low):
        raise InputError(
            f"That direction leaves the interval at once, since {name} = {value:g}. Leave out "
            "`direction`, or widen `between`."
        )
    tracer = Tracer(solver.model(statement), statement, name, (low, high))
    tracer.walked.action.integrator.require_parameters({**statement.parameters, name: np.nan})
    curve = curve_of(solution)
    if curve is None or curve.posed.action not in (
        tracer.model.searched.action,
        tracer.walked.action,
    ):
        curve = _found_again(tracer, solution)
    try:
        station = tracer.start(lifted(tracer.walked, curve), direction)
        station, found = tracer.measured(station, holds_value=True)
    except (NotSolved, Stopped):
        raise InputError(
            f"The solution cannot be followed from {name} = {value:g}, where it does not settle "
            "on finer meshes. Start from another value, or from a solution with `steps`."
        ) from None
    return _traced(tracer, Point(value, found, station.index), station, progress)


def _found_again(tracer: Tracer, solution: Solution) -> Curve:
    """For a solution that comes from a file, another process or another scheme."""
    found = Finding(tracer.model, tracer.statement, solution).found()
    if found.milder is not None:
        raise InputError(
            "The Lagrangian is singular at an end of this solution, so it cannot be followed. "
            "Move that end into the domain, or call `solve_between` for each value."
        )
    return found.curve


def _interval(between: object) -> tuple[float, float]:
    ends = between.tolist() if isinstance(between, np.ndarray) else between
    if isinstance(ends, Sequence) and len(ends) == 2:
        low, high = sorted(arguments.finite(each, "An end of `between`") for each in ends)
        if low < high:
            return low, high
    raise InputError(f"`between` is two different numbers, such as (0, 10), not {shown(between)}.")


def _traced(
    tracer: Tracer, first: Point, station: Station, progress: bool | None, *, forks: bool = False
) -> Branch:
    name, (low, high), bar = tracer.name, tracer.interval, Progress(progress)
    solutions: list[Solution] = []
    singular: list[Singular] = []

    def points() -> Iterator[Point]:
        yield first
        last = first
        for each in tracer.walk(station, forks=forks):
            if isinstance(each, Singular):
                singular.append(each)
                # No finer mesh has a solution at just this value, so it has its neighbour's error.
                found = attrs.evolve(last.found, curve=each.station.curve)
                yield Point(each.value, found, each.index)
            else:
                yield (last := each)

    def branch(status: str) -> Branch:
        values = np.array([each.parameters[name] for each in solutions])
        folds = tuple(each.value for each in singular if each.is_fold)
        crossed = [each for each in singular if not each.is_fold]
        at = tuple(each.value for each in crossed)
        return Branch(name, values, tuple(solutions), folds, at, status, tracer, crossed)

    status, started = "finished", time.perf_counter()
    try:
        for point in points():
            statement = tracer.statement.with_parameter(name, point.value)
            solutions.append(
                solution_of(tracer.model, statement, point.found, started, point.index)
            )
            left = high - point.value if station.rises else point.value - low
            bar.update(1 - left / (high - low))
            started = time.perf_counter()
    except KeyboardInterrupt:
        raise Interrupted(
            "The branch was interrupted. `.solution` holds the branch so far.",
            branch("interrupted"),
        ) from None
    except (Stopped, IVSError) as error:
        if not solutions:
            raise
        status, value = "stopped", solutions[-1].parameters[name]
        cause = str(error).rstrip(".")
        warn(f"The branch stops at {name} = {value:.9g}, with what it has so far: {cause}.")
    finally:
        bar.close()
    if doubtful := [each for each in solutions if each.warnings]:
        warn(
            f"{len(doubtful)} of the branch's solutions have warnings. At {name} = "
            f"{doubtful[0].parameters[name]:.6g}: {doubtful[0].warnings[0]}"
        )
    return branch(status)
