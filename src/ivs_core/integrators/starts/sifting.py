"""Work on many members at once, of which some may be bad."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ivs_core.errors import IVSError

Members: TypeAlias = NDArray[np.intp]
Result = TypeVar("Result")


class BadMembers(Exception):
    """With no `cause` they are only doubtful, and the work for a single member must decide."""

    def __init__(self, is_bad: NDArray[np.bool_], cause: str | None) -> None:
        self.is_bad, self.cause = is_bad, cause


def require_all(is_good: ArrayLike, cause: str | None = None) -> None:
    if not np.all(is_good):
        raise BadMembers(~np.asarray(is_good), cause)


def sifted(
    work: Callable[[Members], Result], members: Members
) -> Iterator[tuple[Members, Result | BadMembers | IVSError]]:
    """Groups of the members, each with its result or its fault.

    An `IVSError` does not say who is at fault, so the members are halved until it does.
    """
    pending = [members]
    while pending:
        if not len(group := pending.pop()):
            continue
        try:
            result = work(group)
        except BadMembers as fault:
            yield group[fault.is_bad], fault
            pending.append(group[~fault.is_bad])
        except IVSError as error:
            if len(group) == 1:
                yield group, error
            else:
                pending += np.array_split(group, 2)[::-1]
        else:
            yield group, result
