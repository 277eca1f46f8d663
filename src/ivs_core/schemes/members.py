"""The members of an ensemble within one worker. A fault in one costs no other its result."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ivs_core.errors import Interrupted, IVSError, check_keywords
from ivs_core.native.workspace import Workspace
from ivs_core.runs.driver.run import Run
from ivs_core.runs.job import is_cancelled
from ivs_core.runs.solution import Solution
from ivs_core.solver.compiling.compiled import CompiledStepper

Result = Solution | IVSError
Outcome = TypeVar("Outcome")

# Short runs share a native call, or threads would spend their time handing the GIL over.
_SIDE_BY_SIDE = 16


def attempt(function: Callable[..., Outcome], keywords: Mapping[str, Any]) -> Outcome | IVSError:
    try:
        try:
            return function(**keywords)
        except TypeError:
            check_keywords(function, keywords, "solve has no keyword")
            raise
    except KeyboardInterrupt as interruption:
        if not is_cancelled():
            raise
        return getattr(interruption, "solution", IVSError("This member was interrupted."))
    except Exception as error:
        return _as_result(error)


def _as_result(error: Exception) -> IVSError:
    if isinstance(error, IVSError):
        return error
    failure = IVSError(f"This member failed with {error!r}.")
    failure.__cause__ = error
    return failure


def side_by_side(
    start: Callable[..., Run], members: Sequence[Mapping[str, Any]]
) -> Iterator[Result]:
    """The results of runs of one scheme, in order. It stops early if their job is cancelled."""
    for first in range(0, len(members), _SIDE_BY_SIDE):
        if is_cancelled():
            return
        yield from _finish(
            [attempt(start, each) for each in members[first : first + _SIDE_BY_SIDE]]
        )


def _finish(runs: Sequence[Run | IVSError]) -> list[Result]:
    results: list[Any] = list(runs)
    by_stepper: dict[CompiledStepper, dict[int, Run]] = {}
    for index, run in enumerate(runs):
        if isinstance(run, Run):
            by_stepper.setdefault(run.integrator.stepper, {})[index] = run
    for stepper, alike in by_stepper.items():
        going = {index: run.bursts() for index, run in alike.items()}
        statuses: Sequence[int | None] = [None] * len(going)
        while going:
            for (index, bursts), status in zip(going.items(), statuses, strict=True):
                results[index] = _resumed(bursts, status)
            going = {i: each for i, each in going.items() if isinstance(results[i], Workspace)}
            if going:
                statuses = stepper.advance_each([results[index] for index in going])
    return results


def _resumed(bursts: Generator[Workspace, Any, Solution], status: int | None) -> Workspace | Result:
    try:
        return bursts.send(status)
    except StopIteration as end:
        return end.value
    except Interrupted as interruption:
        return interruption.solution
    except Exception as error:
        return _as_result(error)
