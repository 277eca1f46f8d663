"""Many runs of one scheme, on threads or on any executor."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Any

from ivs_core.errors import InputError, Interrupted, IVSError, shown
from ivs_core.runs.arguments import changed
from ivs_core.runs.job import as_part_of_a_job
from ivs_core.runs.progress import Progress
from ivs_core.schemes.members import Result

_BATCHES = 128
SolveEach = Callable[[Sequence[Mapping[str, Any]]], Iterable[Result]]


def solve_many(
    solve_each: SolveEach,
    members: Iterable[Mapping[str, Any]],
    shared: Mapping[str, Any],
    executor: Executor | None,
    progress: bool | None,
) -> list[Result]:
    if "checkpoint" in shared:
        raise InputError("The members cannot share a checkpoint. Give each its own.")
    require_executor(executor)
    if isinstance(members, Mapping) and members:
        raise InputError(
            "Give a list of members, each a dict of keywords of solve, and not the single dict "
            f"{shown(members)}."
        )
    runs = (
        [_merged(shared, member) for member in members]
        if isinstance(members, Iterable)
        else [_merged(shared, members)]
    )
    size = len(runs) // _BATCHES + 1
    batches = [runs[first : first + size] for first in range(0, len(runs), size)]
    if executor is not None and not isinstance(executor, ThreadPoolExecutor):
        return _gather(solve_each, batches, executor, None, progress)
    with contextlib.nullcontext(executor) if executor else ThreadPoolExecutor(cores()) as threads:
        return _gather(solve_each, batches, threads, threading.Event(), progress)


def require_executor(executor: object) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "`executor` must be a concurrent.futures.Executor, such as ProcessPoolExecutor(), "
            f"not {shown(executor)}. For Dask, give client.get_executor()."
        )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _merged(shared: Mapping[str, Any], member: object) -> dict[str, Any]:
    if not isinstance(member, Mapping):
        raise InputError(
            f"Give a list of members, each a dict of keywords of solve, such as {{'initial': …}}, "
            f"not {shown(member)}."
        )
    run = {**shared, **member}
    if all(isinstance(each.get("parameters"), Mapping) for each in (shared, member)):
        run["parameters"] = changed(shared["parameters"], member["parameters"])
    return run


def _gather(
    solve_each: SolveEach,
    batches: Sequence[Sequence[Mapping[str, Any]]],
    executor: Executor,
    cancelled: threading.Event | None,
    progress: bool | None,
) -> list[Result]:
    bar = Progress(progress)
    futures: list[Future[list[Result]]] = []
    try:
        futures.extend(
            executor.submit(_solve_batch, solve_each, batch, cancelled) for batch in batches
        )
        while pending := wait(futures, timeout=0.1).not_done:
            bar.update(1 - len(pending) / len(futures))
    except KeyboardInterrupt:
        for future in futures:
            future.cancel()
        if cancelled is not None:
            cancelled.set()
            wait([future for future in futures if not future.cancelled()], timeout=0.5)
        message = "Interrupted. `.solution` lists each member's result so far."
        raise Interrupted(message, _results(futures, batches)) from None
    finally:
        bar.close()
    return _results(futures, batches)


def _results(
    futures: Sequence[Future[list[Result]]], batches: Sequence[Sequence[object]]
) -> list[Result]:
    results: list[Result] = []
    for index, batch in enumerate(batches):
        done, reason = [], "the ensemble was interrupted"
        if index < len(futures) and futures[index].done() and not futures[index].cancelled():
            error = futures[index].exception()
            if error is None:
                done = futures[index].result()
            else:
                reason = f"its worker failed with {error!r}"
        results += done + [
            IVSError(f"This member has no result: {reason}.") for _ in batch[len(done) :]
        ]
    return results


def _solve_batch(
    solve_each: SolveEach, batch: Sequence[Mapping[str, Any]], cancelled: threading.Event | None
) -> list[Result]:
    with as_part_of_a_job(cancelled):
        return list(solve_each(batch))
