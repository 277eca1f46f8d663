"""The names that one formula may use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy
from sympy import Expr, Symbol

from ivs_core.errors import suggestion
from ivs_core.formulas.indexed import point_symbols
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.limits import MAX_INDEX, MAX_ORDER, Refusal
from ivs_core.formulas.names import canonical, symbol_named, undotted
from ivs_core.graph.tables import Table

PI_SPELLINGS = ("pi", "π")
DECLARE_A_VALUE = "If it is a constant, give it a value in `parameters`."


class Scope:
    """Turns any spelling of a name into the symbol that was declared."""

    def __init__(
        self,
        names: Iterable[str],
        jets: JetSpace | None,
        stencil: Iterable[str],
        functions: Mapping[str, Table],
        if_undeclared: str = "",
    ) -> None:
        self._if_undeclared = if_undeclared
        self.jets, names = jets, tuple(names)
        self.constants = set(names).difference(jets.names if jets else ())
        self._found: dict[str, Symbol | None] = {}
        self._tables = {canonical(name): table for name, table in functions.items()}
        self._plain = {canonical(name): name for name in (*names, *(jets.names if jets else ()))}
        self._stencil = {canonical(name): name for name in stencil}
        self._canonical_jets = jets and JetSpace(
            canonical(jets.independent), map(canonical, jets.dependent)
        )

    def find(self, name: str) -> Symbol | None:
        """The declared name or the derivative that is spelt so, if there is one."""
        if name not in self._found:
            self._found[name] = self._spelt(canonical(name))
        return self._found[name]

    def _spelt(self, key: str) -> Symbol | None:
        if key in self._plain:
            return symbol_named(self._plain[key])
        if self._canonical_jets and (place := self._canonical_jets.locate(key)):
            return self.differentiate(symbol_named(self._plain[place[0]]), place[1])
        stem, dots = undotted(key)
        if dots and self.jets and self._plain.get(stem) in self.jets.numbers:
            return self.differentiate(symbol_named(self._plain[stem]), dots)
        return None

    def table(self, name: str) -> Table | None:
        return self._tables.get(canonical(name)) if self._tables else None

    @property
    def functions(self) -> list[str]:
        return [table.name for table in self._tables.values()]

    def has_points(self, name: str) -> bool:
        return canonical(name) in self._stencil

    def value(self, name: str) -> Expr:
        """What a name stands for. A declared name comes before the constant π."""
        if (symbol := self.find(name)) is not None:
            return symbol
        if self.has_points(name):
            raise Refusal(f"{name} needs the number of a point, as in {name}[0] or {name}[1].")
        if self.table(name):
            raise Refusal(f"{name} is a function, and needs an argument in brackets.")
        if name in PI_SPELLINGS:
            return sympy.pi
        raise Refusal(f"the name {name[:60]!r} is not declared. {self._advice(name)}")

    def point(self, name: str, index: int) -> Symbol:
        if not self.has_points(name):
            if self._stencil:
                advice = suggestion(name, self._stencil.values())
            else:
                advice = "Group with round brackets, and number a name as in q1."
            raise Refusal(f"{name[:60]!r} takes no index here. {advice}")
        if abs(index) > MAX_INDEX:
            raise Refusal(f"the number of a point is above the limit of {MAX_INDEX}.")
        return point_symbols([self._stencil[canonical(name)]], index)[0]

    def is_jet(self, expr: Expr) -> bool:
        """Whether this is a dependent variable or a derivative of one."""
        return bool(self.jets and expr.is_Symbol and self.jets.locate(expr.name))

    def differentiate(self, expr: Expr, times: int) -> Symbol:
        place = self.jets.locate(expr.name) if self.jets and expr.is_Symbol else None
        if not (self.jets and place):
            raise Refusal(f"{expr} has no derivative here: a prime follows a dependent variable.")
        if place[1] + times > MAX_ORDER:
            raise Refusal(f"a derivative's order is above the limit of {MAX_ORDER}.")
        return self.jets.derivative(place[0], place[1] + times)

    def _advice(self, name: str) -> str:
        if name in ("e", "E"):
            return "For Euler's number write exp(1), and exp(x) for its powers."
        known = [*self._plain.values(), *(f"{base}[0]" for base in self._stencil.values())]
        if self.jets:
            known += [symbol.name for symbol in self.jets.derivatives(1)]
        derivative = _meant_derivative(name, self.jets) if self.jets else ""
        for cut in range(1, min(len(name), 30)):
            if name[:cut] in known and name[cut:] in known:
                return f"For a product write {name[:cut]}*{name[cut:]}. {derivative}".rstrip()
        return derivative or f"{suggestion(name, known)} {self._if_undeclared}".rstrip()


def _meant_derivative(name: str, jets: JetSpace) -> str:
    """Advice on a name such as qdot or dq, or on q_t where t and q were declared the wrong way."""
    x = jets.independent
    for u in jets.dependent:
        if name in (f"{u}dot", f"{u}{x}", f"d{u}", f"d{u}d{x}", f"d{u}_d{x}"):
            return f"The derivative of {u} by {x} is written {jets.derivative(u, 1)}."
        if name == f"{x}_{u}":
            return (
                f"Here {x} is the independent variable and {u} a dependent one. If you meant it "
                "the other way, exchange them."
            )
    return ""
