"""The larger job, if any, that the runs of this thread are part of."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs


@attrs.frozen
class Job:
    """A job shows the progress itself, and may cancel its runs. A `trial` run gives no warning."""

    cancelled: threading.Event
    trial: bool


CURRENT_JOB: ContextVar[Job | None] = ContextVar("job", default=None)


@contextmanager
def as_part_of_a_job(
    cancelled: threading.Event | None = None, *, trial: bool = False
) -> Iterator[None]:
    outer = CURRENT_JOB.get()
    token = CURRENT_JOB.set(
        Job(cancelled or (outer.cancelled if outer else threading.Event()), trial)
    )
    try:
        yield
    finally:
        CURRENT_JOB.reset(token)


def is_cancelled() -> bool:
    job = CURRENT_JOB.get()
    return job is not None and job.cancelled.is_set()


def is_trial() -> bool:
    job = CURRENT_JOB.get()
    return job is not None and job.trial
