"""The atoms of which forms are made, and their derivatives."""

from collections.abc import Callable, Hashable

import attrs
import sympy

from ivs_core.formulas.jets import JetSpace
from ivs_core.ring.forms import (
    Form,
    Projection,
    accumulate,
    factors,
    monomial,
    multiply,
)

# The chain rule of an atom: pairs (∂atom/∂argument, argument).
ChainRule = list[tuple[Form, Form]]


@attrs.frozen(eq=False)
class Atom:
    """A variable, a constant or a function of earlier atoms. A root obeys atom**degree = base."""

    expression: sympy.Expr
    variables: frozenset[int] = frozenset()
    chain_rule: Callable[[], ChainRule] = list
    degree: int = 0
    base: Form = attrs.field(factory=dict)


class Ring:
    """A differential ring that grows by an atom for each function that it meets.

    The first atoms are the jet variables: x, then the dependents, then their derivatives.
    """

    def __init__(self, jets: JetSpace, order: int) -> None:
        symbols = jets.symbols(2 * order)
        self.jets, self.order = jets, order
        self.dependents = len(jets.dependent)
        self.variable_count = len(symbols)
        self.atoms = [Atom(symbol, frozenset([i])) for i, symbol in enumerate(symbols)]
        self.index: dict[Hashable, int] = {symbol: i for i, symbol in enumerate(symbols)}
        self._derivatives: dict[tuple[int, int | None], Form] = {}
        self._projections: dict[tuple[int | None, int], Projection] = {}
        self._chain_rules: dict[int, ChainRule] = {}

    def adjoin(self, key: Hashable, atom: Atom) -> int:
        if key not in self.index:
            self.index[key] = len(self.atoms)
            self.atoms.append(atom)
        return self.index[key]

    def derivatives(self, order: int) -> range:
        """The atoms that are the dependents' derivatives of this order."""
        return range(1 + order * self.dependents, 1 + (order + 1) * self.dependents)

    def variables_of(self, *forms: Form) -> frozenset[int]:
        atoms = {atom for form in forms for term in form for atom, _ in factors(term)}
        return frozenset().union(*(self.atoms[atom].variables for atom in atoms))

    def projection(self, keep: Callable[[Atom], bool]) -> Projection:
        return Projection((i for i, atom in enumerate(self.atoms) if keep(atom)), len(self.atoms))

    def constant_part(self) -> Projection:
        return self.projection(lambda atom: not atom.variables)

    def expression(self, form: Form) -> sympy.Expr:
        return sympy.Add(
            *(
                sympy.Rational(coefficient.numerator, coefficient.denominator)
                * sympy.Mul(*(self.atoms[atom].expression ** e for atom, e in factors(term)))
                for term, coefficient in form.items()
            )
        )

    def derivative(self, form: Form, variable: int | None = None) -> Form:
        """The partial derivative by a jet variable or, with none given, the total derivative."""
        key = variable, len(self.atoms)
        if key not in self._projections:
            self._projections[key] = self.projection(
                lambda atom: (
                    bool(atom.variables) if variable is None else variable in atom.variables
                )
            )
        varying = self._projections[key]
        rates: dict[int, Form] = {0: {}}
        result: Form = {}
        for term, coefficient in form.items():
            part = varying(term)
            if part not in rates:
                rates[part] = {}
                for atom, exponent in factors(part):
                    rate = self._derivative_of_atom(atom, variable)
                    accumulate(rates[part], rate, -monomial(atom), exponent)
            if part:
                accumulate(result, rates[part], term, coefficient)
        return result

    def _derivative_of_atom(self, atom: int, variable: int | None) -> Form:
        if atom < self.variable_count:
            return {monomial(atom + self.dependents): 1} if atom and variable is None else {0: 1}
        if (atom, variable) not in self._derivatives:
            if atom not in self._chain_rules:
                self._chain_rules[atom] = self.atoms[atom].chain_rule()
            total: Form = {}
            for outer, argument in self._chain_rules[atom]:
                accumulate(total, multiply(outer, self.derivative(argument, variable)))
            self._derivatives[atom, variable] = total
        return self._derivatives[atom, variable]
