"""The sets that links between pairs of items join."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)


def linked_sets(items: Iterable[Item], links: Iterable[tuple[Item, Item]]) -> list[list[Item]]:
    """The sets, and the items in each, keep the order of `items`."""
    joined = {item: [item] for item in items}
    for first, second in links:
        if joined[first] is not joined[second]:
            few, many = sorted((joined[first], joined[second]), key=len)
            many += few
            joined |= dict.fromkeys(few, many)
    members = defaultdict(list)
    for item, its_set in joined.items():
        members[id(its_set)].append(item)
    return list(members.values())
