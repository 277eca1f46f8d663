"""A batch in chunks, on threads or on any executor."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from ivs_core.errors import Interrupted, warn
from ivs_core.integrators.integrator import Integrator
from ivs_core.runs.batch.outcome import Outcome
from ivs_core.runs.batch.result import Batch
from ivs_core.runs.job import as_part_of_a_job
from ivs_core.runs.progress import Progress
from ivs_core.schemes.batch.chunk import Chunk, NewRun
from ivs_core.schemes.batch.dealing import dealt
from ivs_core.schemes.batch.request import Request, read_request
from ivs_core.schemes.ensemble import cores, require_executor
from ivs_core.schemes.starting import Keywords
from ivs_core.storage.batches import FAILED

# A chunk costs about a millisecond. An executor's number of workers is not known.
_CHUNKS_ELSEWHERE = 64
_SECONDS_TO_STOP = 2.0


def solve_batch(integrator: Integrator, new_run: NewRun, given: Keywords) -> Batch:
    executor, request = given["executor"], read_request(integrator, given)
    require_executor(executor)
    is_local = executor is None or isinstance(executor, ThreadPoolExecutor)
    hands = dealt(request.values(), cores() if is_local else _CHUNKS_ELSEWHERE)
    chunks = [request[members] for members in hands]
    cancelled, shares = threading.Event(), [0.0] * len(chunks)
    bar, workers = Progress(given["progress"]), executor or ThreadPoolExecutor(cores())
    futures: list[Future[Outcome]] = []

    def batch() -> Batch:
        outcome = Outcome.joined(_outcomes(futures, chunks, is_local=is_local), hands)
        return outcome.batch(integrator, request.parameters, request.places)

    try:
        for index, chunk in enumerate(chunks):
            watch = (cancelled, partial(shares.__setitem__, index)) if is_local else ()
            futures.append(workers.submit(_solve_chunk, integrator, new_run, chunk, *watch))
        bar.update(0.0)
        while wait(futures, timeout=0.1).not_done:
            done = (1.0 if each.done() else shares[k] for k, each in enumerate(futures))
            bar.update(sum(done) / len(chunks))
    except KeyboardInterrupt:
        cancelled.set()
        running = [future for future in futures if not future.cancel()]
        wait(running, timeout=_SECONDS_TO_STOP * is_local)
        raise Interrupted("Interrupted. `.solution` is the batch so far.", batch()) from None
    finally:
        bar.close()
        if executor is None:
            workers.shutdown(wait=False)
    if (result := batch()).warnings:
        warn(" ".join(result.warnings))
    return result


def _solve_chunk(
    integrator: Integrator,
    new_run: NewRun,
    request: Request,
    cancelled: threading.Event | None = None,
    tell: Callable[[float], None] = lambda done: None,
) -> Outcome:
    with as_part_of_a_job(cancelled):
        return Chunk(integrator, new_run, request, tell).solve()


def _outcomes(
    futures: Sequence[Future[Outcome]], chunks: Sequence[Request], *, is_local: bool
) -> list[Outcome]:
    """An error in this process is no member's fault, and is raised."""
    outcomes = [Outcome(len(chunk)) for chunk in chunks]
    for index, future in enumerate(futures):
        if not future.done() or future.cancelled():
            continue
        if is_local or (error := future.exception()) is None:
            outcomes[index] = future.result()
        else:
            cause = f"This member has no result: its worker failed with {error!r}."
            outcomes[index].settle(np.arange(len(chunks[index])), FAILED, cause)
    return outcomes
