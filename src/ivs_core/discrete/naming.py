"""Names for the parts that recur in a discrete Lagrangian."""

from __future__ import annotations

from functools import cache

from sympy import Basic


def length(*expressions: Basic) -> int:
    """The number of symbols and numbers in the expressions, written out."""

    @cache
    def count(part: Basic) -> int:
        return sum(map(count, part.args)) or 1

    return sum(map(count, expressions))
