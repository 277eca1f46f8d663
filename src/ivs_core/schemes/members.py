"""The members of an ensemble within one worker. A fault in one costs no other its result."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ivs_core.errors import Interrupted, IVSError
from ivs_core.native.workspace import Workspace
from ivs_core.schemes.problem import check_keywords
from ivs_core.stepping.run import Run
from ivs_core.stepping.solution import Solution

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
        results = _finish([attempt(start, each) for each in members[first : first + _SIDE_BY_SIDE]])
        yield from results
        if any(isinstance(each, Solution) and each.status == "interrupted" for each in results):
            return


def _finish(runs: Sequence[Run | IVSError]) -> list[Result]:
    states: list[Any] = list(runs)  # a run's workspace while it goes on, and then its result
    going = {index: run.bursts() for index, run in enumerate(runs) if isinstance(run, Run)}
    machines = [run.dynamics.machine for run in runs if isinstance(run, Run)]
    statuses: Sequence[int | None] = [None] * len(going)
    while going:
        for (index, bursts), status in zip(going.items(), statuses, strict=True):
            states[index] = _resumed(bursts, status)
        going = {
            index: each for index, each in going.items() if isinstance(states[index], Workspace)
        }
        if going:
            statuses = machines[0].advance_each([states[index] for index in going])
    return states


def _resumed(bursts: Generator[Workspace, Any, Solution], status: int | None) -> Workspace | Result:
    try:
        return bursts.send(status)
    except StopIteration as end:
        return end.value
    except Interrupted as interruption:
        return interruption.solution
    except Exception as error:
        return _as_result(error)
