"""A tuple and a dict of SymPy expressions that a notebook shows as LaTeX."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Expr

from ivs_core.discrete.description_latex import aligned, formula, words
from ivs_core.discrete.naming import length

LONGEST = 6000


class Equations(tuple[Expr, ...]):
    """Expressions that vanish on a scheme's solutions."""

    def _repr_latex_(self) -> str:
        return _refusal(self) or aligned(f"0 &= {formula(each)}" for each in self)


class Quantities(dict[str, Expr]):
    """Expressions that are constant on a scheme's solutions, by name."""

    def _repr_latex_(self) -> str:
        rows = (f"{words(name)} &= {formula(each)}" for name, each in self.items())
        return _refusal(self.values()) or aligned(rows)


def _refusal(expressions: Iterable[Expr]) -> str:
    if length(*expressions) <= LONGEST:
        return ""
    return aligned([words("Too long to typeset. Show the scheme itself for a short form.")])
