"""A cache for work on a group, which a plugin need not have made hashable."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

Result = TypeVar("Result")


def remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """`function`, cached whenever its arguments can be hashed."""
    cached = lru_cache(maxsize=64)(function)

    def call(*arguments: Any) -> Result:
        try:
            hash(arguments)
        except TypeError:
            return function(*arguments)
        return cached(*arguments)

    return call
