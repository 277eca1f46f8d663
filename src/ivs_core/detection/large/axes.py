"""The sets of coordinates that may move together, such as the x of every body.

These are only guesses. Coordinates are numbered as in a point, so the first dependent one is 1.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import combinations

from sympy import Add, Expr, S

from ivs_core.first_use import built_once
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.parts import LONG, parts_of

Axis = tuple[int, ...]
_MOST_ALIKE = 6  # axes of one length, of which each pair is tried as a plane


class Axes:
    def __init__(self, formulas: Sequence[Expr], jets: JetSpace) -> None:
        self._jets = jets
        sums = {each for formula in formulas for each in parts_of(formula, Add)}
        self._forms = [form for each in sums if (form := self._affine(each))]

    @built_once
    def partitions(self) -> list[list[Axis]]:
        """By the differences that the formulas hold, by names, and all as one."""
        leaders = list(range(len(self._jets.names)))

        def leader(a: int) -> int:
            while leaders[a] != a:
                leaders[a] = leaders[leaders[a]]
                a = leaders[a]
            return a

        for weights, _ in self._forms:
            if not sum(weights.values()):
                first, *others = weights
                for other in others:
                    leaders[leader(other)] = leader(first)
        names = self._jets.names
        keys = leader, lambda a: re.sub(r"\d+", "", names[a]), lambda a: None
        return [self._grouped(key) for key in keys]

    def planes(self) -> list[tuple[Axis, Axis]]:
        """Pairs of axes, whose members belong to the same bodies if they are declared in order."""
        found: dict[tuple[Axis, Axis], None] = {}
        for partition in self.partitions:
            by_length = defaultdict(list)
            for axis in partition:
                by_length[len(axis)].append(axis)
            for alike in by_length.values():
                if len(alike) <= _MOST_ALIKE:
                    found |= dict.fromkeys(combinations(alike, 2))
        return list(found)

    @built_once
    def offsets(self) -> list[Expr]:
        """What to add to each coordinate so that the differences lose their constants.

        It is the site of a lattice's displacement, or minus a pivot.
        """
        links: dict[int, list[tuple[int, Expr]]] = defaultdict(list)
        for weights, rest in self._forms:
            (a, weight), *others = weights.items()
            if len(others) > 1 or (others and others[0][1] != -weight):
                continue
            b, gap = others[0][0] if others else 0, Add(*rest) / weight if rest else S.Zero
            links[b].append((a, gap))
            links[a].append((b, -gap))
        found: dict[int, Expr] = {}
        for start in range(len(self._jets.names)):
            reached = [] if start in found else [start]
            found.setdefault(start, S.Zero)
            for a in reached:
                for b, gap in sorted(links[a], key=lambda link: (link[0], link[1].sort_key())):
                    if b not in found:
                        found[b] = found[a] if gap is S.Zero else found[a] + gap
                        reached.append(b)
        return [found[a] for a in range(len(found))]

    def _grouped(self, key: Callable[[int], Hashable]) -> list[Axis]:
        groups = defaultdict(list)
        for a in self._jets.numbers.values():
            groups[key(a)].append(a)
        return list(map(tuple, groups.values()))

    def _affine(self, total: Expr) -> tuple[dict[int, int | Expr], list[Expr]] | None:
        """The weights of the coordinates in a short sum, and its constant terms."""
        if len(total.args) > LONG:
            return None
        weights, rest, jets = {}, [], self._jets
        for term in total.args:
            weight, other = term.as_coeff_Mul()
            if other.is_Symbol and other.name in jets.numbers:
                weights[jets.numbers[other.name]] = weight.p if weight.is_Integer else weight
            elif other is S.One or not any(self._varying(other)):
                rest.append(term)
            else:
                return None
        return (weights, rest) if weights else None

    def _varying(self, term: Expr) -> Iterator[bool]:
        if term.is_Symbol:
            yield term.name == self._jets.independent or bool(self._jets.place_of(term))
        for part in term.args:
            yield from self._varying(part)
