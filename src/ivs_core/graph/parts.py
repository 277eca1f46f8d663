"""The parts of a formula by their kind. A long sum is walked once, however often it is asked."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sympy import Basic, Symbol

LONG = 32  # terms


def parts_of(formula: Basic, *kinds: type) -> set[Any]:
    """What `formula.atoms(*kinds)` gives."""
    return set(parts_in_order(formula, *kinds))


def parts_in_order(formula: Basic, *kinds: type) -> list[Any]:
    """In an order that does not depend on hashes. Some may come twice."""
    found = _by_kind(formula).items()
    return [part for kind, parts in found if issubclass(kind, kinds) for part in parts]


def distinct_parts(formula: Basic) -> Iterator[Any]:
    """Each once, and before its own parts."""
    seen, pending = set(), [formula]
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            yield part
            pending += reversed(part.args)


def holds(formula: Basic, *kinds: type) -> bool:
    return any(issubclass(kind, kinds) for kind in _by_kind(formula))


def symbols_of(formula: Basic) -> set[Symbol]:
    """The free symbols of a formula that binds none."""
    return parts_of(formula, Symbol) if formula.args else formula.free_symbols


def part_count(formula: Basic) -> int:
    """About how many distinct parts it has."""
    return sum(map(len, _by_kind(formula).values()))


def _by_kind(formula: Basic) -> dict[type, list[Basic]]:
    if not formula.args:
        return {type(formula): [formula]}
    return _of_long(formula) if len(formula.args) > LONG else _walked(formula)


def _walked(formula: Basic) -> dict[type, list[Basic]]:
    found: dict[type, list[Basic]] = defaultdict(list)
    seen, pending = set(), [formula]  # SymPy's hashes and comparisons are slower than `id`.
    for part in pending:
        found[type(part)].append(part)
        for child in part.args:
            if id(child) not in seen:
                seen.add(id(child))
                if len(child.args) <= LONG:
                    pending.append(child)
                    continue
                for kind, parts in _of_long(child).items():
                    found[kind] += parts
    return found


_of_long = functools.lru_cache(maxsize=16)(_walked)
