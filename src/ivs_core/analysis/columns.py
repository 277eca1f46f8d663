"""The columns that a caller names, as text that can both find and label them."""

from __future__ import annotations

from sympy import Derivative, Expr, Symbol
from sympy.core.function import AppliedUndef

from ivs_core.formulas.formula import write_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.limits import MAX_ORDER
from ivs_core.runs.arguments import spelled
from ivs_core.runs.solution import Solution


def column_name(solution: Solution, key: object) -> str:
    """The solution's own name for any spelling of a column, or else the text of a formula."""
    if name := spelled(key, solution.coordinates):
        return name
    jets = JetSpace(solution.coordinates[0], solution.coordinates[1:])
    known = [*(symbol.name for symbol in jets.symbols(MAX_ORDER)), *solution.parameters]
    if name := spelled(key, known):
        return name
    if not isinstance(key, Expr):
        return str(key)
    names = {each: spelled(each, known) for each in key.atoms(Symbol, AppliedUndef, Derivative)}
    # A derivative that is no column must stay as it is, for the error to name it.
    plain = {each: Symbol(name) if name else each for each, name in names.items()}
    return write_formula(key.xreplace(plain), known)
