"""Ctrl-C, and the SIGTERM with which a batch system ends a job, stop a run but spare its files."""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# `timeout` and its like send one signal twice: to the process, and to its group.
_SECONDS_OF_ECHO = 0.3


class Signals:
    """While `running`, a signal interrupts. After that, one is noted and the next interrupts."""

    def __init__(self) -> None:
        self.running = True
        self.deferred = False
        self._last = -math.inf

    def handle(self, *_: object) -> None:
        if (now := time.monotonic()) - self._last < _SECONDS_OF_ECHO:
            return
        self._last = now
        if self.running or self.deferred:
            self.running = False
            raise KeyboardInterrupt
        self.deferred = True
        with suppress(OSError):  # `print` must not be entered from a handler.
            os.write(2, b"ivs: finishing the files; interrupt again to abandon them\n")


@contextmanager
def handled_signals() -> Iterator[Signals]:
    signals, before = Signals(), {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                # A shell has a background job ignore Ctrl-C.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    before[number] = signal.signal(number, signals.handle)
        yield signals
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
