"""What formulas have in common if they differ only in their symbols."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from sympy import Basic, Symbol


def shape_of(formulas: Iterable[Basic]) -> tuple[Hashable, list[Symbol]]:
    """The formulas with numbered gaps for their symbols, and the symbols that fill those."""
    gaps: dict[Symbol, int] = {}

    def shape(part: Basic) -> Hashable:
        if part.is_Symbol:
            return gaps.setdefault(part, len(gaps))
        if part.is_Rational:
            return part.p, part.q
        return (type(part), *map(shape, part.args)) if part.args else part

    return tuple(map(shape, formulas)), list(gaps)
