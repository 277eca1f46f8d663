"""How an integrator goes to another process and back: as formulas, never as machine code."""

from __future__ import annotations

import uuid
import weakref
from collections import deque
from typing import Any

from ivs_core.first_use import BUILDING

_KNOWN: weakref.WeakValueDictionary[str, PickledByArguments] = weakref.WeakValueDictionary()
_RECENT: deque[PickledByArguments] = deque(maxlen=8)


class PickledByArguments:
    """An object that is rebuilt from its arguments, once in each process that it reaches."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments, self._token = arguments, uuid.uuid4().hex
        _KNOWN[self._token] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), self._token, self._arguments)


def _unpickled(
    kind: type[PickledByArguments], token: str, arguments: tuple[Any, ...]
) -> PickledByArguments:
    with BUILDING:
        found = _KNOWN.get(token)
        if found is None:
            found = _KNOWN[token] = kind(*arguments)
            found._token = token
            _RECENT.append(found)
        return found
