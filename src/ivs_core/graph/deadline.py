"""A time limit for symbolic work that may never end."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

_REPEAT_SECONDS = 0.05


class OutOfTime(Exception):
    """The block under `time_limit` was cut short."""


def _processor_clock() -> Callable[[], float]:
    """The time that this thread has worked, so that a busy machine does not change a result."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` if the block takes longer. Unlike a signal, it works in any thread."""

    # A class for each use keeps nested limits apart; `except Exception` does not catch it.
    class Expired(BaseException):
        pass

    worker = ctypes.c_ulong(threading.get_ident())
    send = ctypes.pythonapi.PyThreadState_SetAsyncExc
    finished = threading.Lock()
    finished.acquire()

    clock = _processor_clock()
    end = clock() + seconds

    def watch() -> None:
        while not finished.acquire(timeout=max(end - clock(), _REPEAT_SECONDS)):
            if clock() >= end:
                send(worker, ctypes.py_object(Expired))

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            yield
        finally:
            finished.release()
            if watcher.is_alive():  # Ctrl-C may have come before its start.
                watcher.join()
    except Expired:
        raise OutOfTime(f"No result within {seconds:g} s.") from None
