"""A time limit for symbolic work that may never end."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_REPEAT_SECONDS = 0.05


class OutOfTime(Exception):
    """The block under `time_limit` was cut short."""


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

    def watch() -> None:
        wait = max(seconds, 0.0)
        while not finished.acquire(timeout=wait):
            send(worker, ctypes.py_object(Expired))
            wait = _REPEAT_SECONDS

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            yield
        finally:
            finished.release()
            watcher.join()
    except Expired:
        raise OutOfTime(f"No result within {seconds:g} s.") from None
