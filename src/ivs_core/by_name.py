"""Looking up a conserved quantity, whose name may be spelt with spaces or with underscores."""

from __future__ import annotations

from typing import Any, TypeVar

from ivs_core.errors import InputError, suggestion

Value = TypeVar("Value")


class UnknownName(InputError, KeyError):
    __str__ = InputError.__str__


class ByName(dict[str, Value]):
    """A dict in which "angular momentum" and "angular_momentum" find the same entry.

    A plugin's names are often identifiers, and the names that ivs gives have spaces.
    """

    def __missing__(self, key: Any) -> Value:
        if (own := self._own_spelling(key)) is None:
            raise UnknownName(f"Nothing here is named {str(key)[:200]!r}. {suggestion(key, self)}")
        return self[own]

    def __contains__(self, key: object) -> bool:
        return self._own_spelling(key) is not None

    def get(self, key: Any, default: Any = None) -> Any:
        own = self._own_spelling(key)
        return default if own is None else self[own]

    def _own_spelling(self, key: Any) -> str | None:
        if super().__contains__(key):
            return key
        if not isinstance(key, str):
            return None
        spaced = key.replace("_", " ")
        return next((name for name in self if name.replace("_", " ") == spaced), None)
