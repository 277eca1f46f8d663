"""A tuple and a dict of SymPy expressions that a notebook shows as LaTeX."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from sympy import Expr, S

from ivs_core.by_name import ByName
from ivs_core.display.latex import as_latex
from ivs_core.display.layout import INDEX_LETTERS, Note, Row, Section
from ivs_core.display.naming import Vocabulary
from ivs_core.display.points import length
from ivs_core.formulas.indexed import name_parts

_LONGEST = 3000


class Equations(tuple[Expr, ...]):
    """Expressions that vanish on a scheme's solutions."""

    def _repr_latex_(self) -> str:
        return _typeset(self, (Row(S.Zero, each.as_ordered_terms()) for each in self))


class Quantities(ByName[Expr]):
    """Expressions that are constant on a scheme's solutions, by name."""

    def _repr_latex_(self) -> str:
        rows = (Row(None, each.as_ordered_terms(), name) for name, each in self.items())
        return _typeset(self.values(), rows)


def _typeset(expressions: Collection[Expr], rows: Iterable[Row]) -> str:
    if not expressions or length(*expressions) > _LONGEST:
        short = "Too long to typeset. Show the scheme itself for a short form."
        return as_latex([Section("", [Note([short if expressions else "None."])])], "")
    taken = (name_parts(symbol)[0] for each in expressions for symbol in each.free_symbols)
    return as_latex([Section("", list(rows))], Vocabulary(taken).fresh(*INDEX_LETTERS))
