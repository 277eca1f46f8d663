"""Work that is done on first use, by one thread at a time.

Graphs, SymPy's working precision and LLVM are not safe to share, and from Python 3.12
`functools.cached_property` takes no lock. One lock serves them all, so none waits for another.
"""

from __future__ import annotations

import functools
import gc
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

BUILDING = threading.RLock()

if hasattr(os, "register_at_fork"):
    # A fork waits for the work to end. Its child could not finish it, and would wait for ever.
    os.register_at_fork(
        before=BUILDING.acquire, after_in_parent=BUILDING.release, after_in_child=BUILDING.release
    )


@contextmanager
def collector_paused() -> Iterator[None]:
    """Python's collector would walk a growing formula or graph again and again, and free none."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _BuiltOnce(functools.cached_property):
    """attrs finds it by its base class, and for a class with slots calls only its `func`."""

    def __init__(self, build: Callable[[Any], Any]) -> None:
        @functools.wraps(build)
        def locked(instance: Any) -> Any:
            with BUILDING, collector_paused():
                return build(instance)

        super().__init__(locked)

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        with BUILDING:
            if self.attrname not in vars(instance):
                vars(instance)[self.attrname] = self.func(instance)
            return vars(instance)[self.attrname]


if TYPE_CHECKING:
    from functools import cached_property as built_once
else:
    built_once = _BuiltOnce

__all__ = ["BUILDING", "built_once", "collector_paused"]
