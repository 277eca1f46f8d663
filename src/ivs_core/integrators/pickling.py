"""How a scheme goes to another process and back: as its definition, never as machine code."""

from __future__ import annotations

import uuid
import weakref
from collections import deque
from typing import Any

from ivs_core.first_use import BUILDING

_KNOWN: weakref.WeakValueDictionary[str, Travelling] = weakref.WeakValueDictionary()
_RECENT: deque[Travelling] = deque(maxlen=8)


class Travelling:
    """An object that is rebuilt from its arguments, once in each process that it reaches."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments, self._token = arguments, uuid.uuid4().hex
        _KNOWN[self._token] = self

    @classmethod
    def _rebuilt(cls, *arguments: Any) -> Travelling:
        return cls(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (type(self), self._token, self._arguments)


def _arrive(kind: type[Travelling], token: str, arguments: tuple[Any, ...]) -> Travelling:
    with BUILDING:
        found = _KNOWN.get(token)
        if found is None:
            found = _KNOWN[token] = kind._rebuilt(*arguments)
            found._token = token
            _RECENT.append(found)
        return found
