"""A time limit for symbolic work that may never end.

A watcher thread raises an exception in the working thread, where it can land after any call. So:

- Nested limits share one watcher. Python 3.11 may hand the exception to a thread that is just
  starting, whose `start` then never returns.
- The limit is a function, not a context manager, whose `__exit__` could be cut at its first line.
"""

from __future__ import annotations

import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")

_POLL_SECONDS = 0.05
# Python reports and drops an exception that lands in a finalizer. The next one waits for this
# much work, so that it does not cut the report.
_REPEAT_SECONDS = 0.2
_THIS_THREAD = threading.local()


class OutOfTime(Exception):
    """The work given to `within` was cut short."""


def within(seconds: float, work: Callable[..., Result], *arguments: Any) -> Result:
    """`work(*arguments)`, or `OutOfTime` if it takes longer. It must start no thread.

    Unlike a signal, this works in any thread.
    """
    watcher = getattr(_THIS_THREAD, "watcher", None)
    if watcher is not None:
        return watcher.limited(seconds, work, arguments)
    watcher = _Watcher()
    try:
        _THIS_THREAD.watcher = watcher
        watcher.start()
        return watcher.limited(seconds, work, arguments)
    finally:
        _THIS_THREAD.watcher = None
        watcher.finished.release()
        if watcher.is_alive():  # Ctrl-C may have come before its start.
            watcher.join()


class _Limit(NamedTuple):
    end: float
    expired: type[BaseException]


class _Watcher(threading.Thread):
    """Enforces the limits of the thread that made it."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.finished = threading.Lock()
        self.finished.acquire()
        self._worker = ctypes.c_ulong(threading.get_ident())
        self._clock = _processor_clock()
        self._modules_before = len(sys.modules)
        self._limits: tuple[_Limit, ...] = ()
        self._sending = threading.Lock()

    def limited(self, seconds: float, work: Callable[..., Result], arguments: tuple) -> Result:
        # A class for each use keeps nested limits apart; `except Exception` does not catch it.
        class Expired(BaseException):
            pass

        outer = self._limits
        try:
            try:
                self._limits = (*outer, _Limit(self._clock() + seconds, Expired))
                return work(*arguments)
            finally:
                # No call comes before the limit is lifted. What was sent lands as the lock opens.
                with self._sending:
                    self._limits = outer
        except Expired:
            raise OutOfTime(f"No result within {seconds:g} s.") from None

    def run(self) -> None:
        send = ctypes.pythonapi.PyThreadState_SetAsyncExc
        sent: dict[_Limit, float] = {}
        while not self.finished.acquire(timeout=_POLL_SECONDS):
            with self._sending:
                now = self._clock()
                passed = next((limit for limit in self._limits if limit.end <= now), None)
                if passed is None or now < sent.get(passed, -math.inf) + _REPEAT_SECONDS:
                    continue
                if not self._importing():
                    send(self._worker, ctypes.py_object(passed.expired))
                    sent[passed] = now

    def _importing(self) -> bool:
        """Whether the work is loading a module, which might not load again if it were cut."""
        return any(
            getattr(getattr(module, "__spec__", None), "_initializing", False)
            for module in list(sys.modules.values())[self._modules_before :]
        )


def _processor_clock() -> Callable[[], float]:
    """The time that this thread has worked, so that a busy machine does not change a result."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time
