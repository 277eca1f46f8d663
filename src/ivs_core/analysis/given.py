"""What a caller gave in the place of a run, a function or axes."""

from __future__ import annotations

import inspect


def kind_of(given: object) -> str:
    """For a message about a value whose type is wrong, whatever it holds."""
    return "None" if given is None else f"a value of type {type(given).__name__}"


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
