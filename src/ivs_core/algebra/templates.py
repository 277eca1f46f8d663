"""Terms of one shape are evaluated once, and the others are copies with other symbols.

SymPy's form of a term depends on its symbols only through the order of their names. So a copy that
keeps this order is just what SymPy would have built, if the symbols have no assumptions.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from operator import attrgetter

import sympy
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from ivs_core.algebra.inert import unevaluated
from ivs_core.algebra.work import VISIT, spend
from ivs_core.graph.tables import Measured

Step = tuple[type, tuple[int, ...]]  # what to build, and the places of its arguments
_NAME = attrgetter("name")


class Templates:
    def __init__(self) -> None:
        self._terms: dict[Hashable, tuple[Expr, list[Symbol]]] = {}
        self._recipes: dict[Hashable, tuple[list[Basic], list[Step], int] | None] = {}
        self._built: dict[tuple[object, ...], Basic] = {}

    def term(self, shape: Hashable, symbols: Sequence[Symbol], build: Callable[[], Expr]) -> Expr:
        """`build()`, which must depend on nothing but the shape and the symbols in its gaps."""
        by_name = dict(zip(names := list(map(_NAME, symbols)), symbols, strict=True))
        ranks = {name: rank for rank, name in enumerate(sorted(by_name))}
        key, ordered = (shape, *map(ranks.get, names)), [by_name[name] for name in ranks]
        if (recipe := self._recipes.get(key)) is None:
            if key not in self._terms:
                self._terms[key] = build(), ordered
                return self._terms[key][0]
            if key not in self._recipes:
                recipe = self._recipes[key] = _recipe(*self._terms[key])
            if recipe is None:
                return build()
        constants, steps, result = recipe
        spend(VISIT * len(steps))
        parts, built = [*ordered, *constants], self._built
        for kind, places in steps:
            arguments = [parts[place] for place in places]
            # Equal parts are one object, which spares all later comparisons of them.
            if (part := built.get(identity := (kind, *map(id, arguments)))) is None:
                part = built[identity] = unevaluated(kind, arguments)
            parts.append(part)
        return parts[result]


def _recipe(term: Expr, symbols: Sequence[Symbol]) -> tuple[list[Basic], list[Step], int] | None:
    """The constants, the steps and the result's place; None if a part cannot be copied."""
    parts = dict.fromkeys(sympy.postorder_traversal(term))
    constants = [part for part in parts if part.free_symbols.isdisjoint(symbols)]
    inner = [part for part in parts if part.args and part not in constants]
    if any(isinstance(part, Measured | Boolean | sympy.Piecewise) for part in inner):
        return None
    place = {part: k for k, part in enumerate([*symbols, *constants, *inner])}.__getitem__
    return constants, [(type(part), tuple(map(place, part.args))) for part in inner], place(term)
