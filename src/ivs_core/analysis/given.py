"""Whether a function that a caller gave can be called as ivs will call it."""

from __future__ import annotations

import inspect


def takes_one_argument(given: object) -> bool:
    if not callable(given):
        return False
    try:
        inspect.signature(given, follow_wrapped=False).bind(None)
    except TypeError:
        return False
    except ValueError:  # Some built-in functions do not tell.
        pass
    return True
