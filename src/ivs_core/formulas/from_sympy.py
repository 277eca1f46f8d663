"""A user's SymPy expression, rebuilt in our symbols under the same rules as text."""

from __future__ import annotations

import collections
from collections.abc import Hashable

import attrs
import sympy
from sympy import Basic, Expr
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom

from ivs_core.algebra.templates import Templates
from ivs_core.algebra.work import VISIT, paid, spend
from ivs_core.formulas import arithmetic
from ivs_core.formulas.functions import function_named, require_arguments
from ivs_core.formulas.indexed import stem_and_index
from ivs_core.formulas.limits import MAX_DEPTH, MAX_ORDER, Refusal
from ivs_core.formulas.scope import Scope
from ivs_core.formulas.special import unreflected
from ivs_core.formulas.subscripts import numbered
from ivs_core.formulas.sums.summation import (
    Indices,
    index_value,
    require_few_terms,
    terms_in,
    whole,
)
from ivs_core.graph.kinks import CONNECTIVES, INEQUALITIES
from ivs_core.graph.parts import LONG, parts_of
from ivs_core.graph.tables import Measured

_NAMED = (sympy.Symbol, sympy.Indexed, sympy.Idx, AppliedUndef)


class _NoShape(Exception):
    """A term's parts cannot be read one by one."""


def require_shallow(expr: Basic) -> None:
    """Refuse an expression so deep that SymPy would run out of stack on it."""
    level = [expr]
    for _ in range(MAX_DEPTH):
        level = list({id(child): child for node in level for child in node.args}.values())
    if level:
        raise Refusal(f"it is more than {MAX_DEPTH} operations deep. Multiply some brackets out.")


def _require_distinct_dummies(expr: Basic) -> None:
    names = collections.Counter(each.name for each in parts_of(expr, sympy.Dummy))
    for name in (name for name, count in names.items() if count > 1):
        raise Refusal(f"it holds different Dummy symbols called {name!r}. Give each its own name.")


def from_sympy(expr: Basic, scope: Scope, *, piecewise: bool) -> Expr:
    """Match symbols by name, whatever their assumptions, make floats exact, and write sums out."""
    _require_distinct_dummies(expr)
    require_shallow(expr)
    require_few_terms(paid(expr, VISIT))
    return _Converter(scope, piecewise, Templates(), {}).convert(expr)


@attrs.frozen
class _Converter:
    scope: Scope
    piecewise: bool
    templates: Templates
    indices: Indices
    known: dict[Basic, Expr] = attrs.field(factory=dict, init=False)

    def at(self, indices: Indices) -> _Converter:
        return _Converter(self.scope, self.piecewise, self.templates, indices)

    def convert(self, node: Basic) -> Expr:
        if (found := self.known.get(node)) is None:
            found = self.known[node] = self.rebuild(node)
        return found

    def rebuild(self, node: Basic) -> Expr:
        scope, piecewise, convert = self.scope, self.piecewise, self.convert
        if self.indices and (value := index_value(node, self.indices)) is not None:
            return sympy.Rational(value.numerator, value.denominator)
        if isinstance(node, sympy.Indexed) and not scope.has_points(node.base.name):
            return self.element(node)
        if isinstance(node, sympy.Symbol | sympy.Indexed):
            if (place := stem_and_index(node)) and scope.find(node.name) is None:
                return scope.point(*place)
            return scope.value(node.name)
        if isinstance(node, sympy.Sum):
            return self.written_out(node)
        if node.is_Float:
            # The shortest decimal of a double, so that 0.1 is 1/10 as it is in text.
            arithmetic.checked(node)
            return arithmetic.number(repr(float(node)) if node._prec <= 53 else str(node))
        if node.is_Atom and node.is_number:
            exact = node.is_Rational or node in (sympy.pi, sympy.E) or not node.is_NumberSymbol
            return arithmetic.checked(node) if exact else convert(node.evalf(30))
        if isinstance(node, Measured):
            table = scope.table(node.table.name) or node.table
            return table.of(convert(node.args[0]), node.order)
        if (found := self.measured(node)) is not None:
            return found
        if isinstance(node, AppliedUndef):
            return self.dependent_variable(node)
        if isinstance(node, sympy.Derivative):
            return self.derivative(node)
        if isinstance(node, sympy.Piecewise) and (piecewise or self.indices):
            return self.cases(node)
        if node.is_Add and len(node.args) > LONG:
            return arithmetic.combine([each for term in node.args for each in self.term(term)])
        if node.is_Add:
            return arithmetic.add(list(map(convert, node.args)))
        if node.is_Mul:
            return arithmetic.multiply(list(map(convert, unreflected(node.args))))
        if node.is_Pow:
            return arithmetic.power(*map(convert, node.args))
        function = function_named(type(node).__name__, piecewise)
        return arithmetic.call(function, list(map(convert, node.args)))

    def element(self, node: sympy.Indexed) -> Expr:
        indices = [whole(index, self.indices) for index in node.indices]
        if min(indices) < 0:
            raise Refusal(f"{node.base}{indices} has a negative index. For a ring, use Mod.")
        jets = self.scope.jets
        name = numbered(node.base.name, indices, jets.independent if jets else None)
        if (
            symbol := self.scope.find(name) or self.scope.find(numbered(node.base.name, indices))
        ) is None:
            raise Refusal(
                f"{node.base}{indices} is not declared. List it in `dependent` or `parameters`, "
                "and check the limits of the sums, which include both ends."
            )
        return symbol

    def written_out(self, node: sympy.Sum) -> Expr:
        parts, terms = sympy.Add.make_args(node.function), []
        for indices in terms_in(node.limits, self.indices):
            inner = self.at(indices)
            terms += [each for part in parts for each in inner.term(part)]
        return arithmetic.combine(terms)

    def term(self, node: Expr) -> list[tuple[sympy.Rational, Expr]]:
        """One of many in a sum, as rational multiples of what it adds."""
        number, node = node.as_coeff_Mul()
        number, symbols = self.convert(number), list[sympy.Symbol]()
        try:
            shape = self.shape(node, symbols)
        except _NoShape:
            found = self.convert(node)
        else:
            found = self.templates.term(shape, symbols, lambda: self.convert(node))
        parts = (part.as_coeff_Mul() for part in sympy.Add.make_args(found))
        return [(own * number, part) for own, part in parts]

    def shape(self, node: Basic, symbols: list[sympy.Symbol]) -> Hashable:
        """With a gap for each name, whose symbol is added to the list."""
        spend(VISIT)
        if node.is_Number:
            return node
        if isinstance(node, sympy.Sum):
            inner = (self.at(each) for each in terms_in(node.limits, self.indices))
            return (sympy.Sum, *[each.shape(node.function, symbols) for each in inner])
        if isinstance(node, sympy.Derivative):
            if not isinstance(node.expr, _NAMED):
                raise _NoShape
        elif not isinstance(node, _NAMED):
            if isinstance(node, sympy.Subs | sympy.Piecewise):
                raise _NoShape
            return (type(node), *[self.shape(part, symbols) for part in node.args])
        if (found := self.convert(node)).is_number:
            return found
        if not found.is_Symbol:
            raise _NoShape
        symbols.append(found)
        return None

    def cases(self, node: sympy.Piecewise) -> Expr:
        """A case that the indices rule out may be undefined, as that of a body with itself is."""
        cases = []
        for value, when in node.args:
            if (condition := self.condition(when)) is not sympy.false:
                cases.append((self.convert(value), condition))
            if condition is sympy.true:
                break
        if not (self.piecewise or all(when is sympy.true for _, when in cases)):
            function_named("Piecewise", self.piecewise)
        return arithmetic.piecewise(cases)

    def measured(self, node: Basic) -> Expr | None:
        """A declared function or its derivative, perhaps with another argument put in by Subs."""
        call = node.expr if isinstance(node, sympy.Subs) else node
        by = call.variable_count if isinstance(call, sympy.Derivative) else ()
        call = call.expr if by else call
        if not (isinstance(call, AppliedUndef) and (table := self.scope.table(call.name))):
            return None
        require_arguments(table.name, table.of, len(call.args))
        if any(variable != call.args[0] or not times.is_Integer for variable, times in by):
            return None
        if isinstance(node, sympy.Subs) and node.variables != call.args:
            return None
        (argument,) = node.point if isinstance(node, sympy.Subs) else call.args
        return arithmetic.measured(
            table, self.convert(argument), sum(int(times) for _, times in by)
        )

    def condition(self, node: Basic) -> Basic:
        if isinstance(node, BooleanAtom):
            return node
        if self.indices and (truth := index_value(node, self.indices)) is not None:
            return sympy.true if truth else sympy.false
        if isinstance(node, INEQUALITIES):
            return arithmetic.compared(node.func, *map(self.convert, node.args))
        if isinstance(node, CONNECTIVES):
            return node.func(*map(self.condition, node.args))
        raise Refusal(
            f"a condition holds {type(node).__name__}. Compare with <, <=, > or >=, and join "
            "comparisons with &, | and ~."
        )

    def dependent_variable(self, node: AppliedUndef) -> Expr:
        symbol = self.scope.find(node.name)
        if symbol is None or not (self.scope.jets and self.scope.is_jet(symbol)):
            raise Refusal(
                f"the function {node.name!r} is not a dependent variable. "
                "Declare it as one, give its data in `functions`, or write out its formula."
            )
        if tuple(map(self.convert, node.args)) != (self.scope.jets.x,):
            raise Refusal(f"{node.name} must be a function of {self.scope.jets.x} alone.")
        return symbol

    def derivative(self, node: sympy.Derivative) -> Expr:
        result = self.convert(node.expr)
        for variable, times in node.variable_count:
            if not (
                self.scope.jets and self.convert(variable) == self.scope.jets.x and times.is_Integer
            ):
                raise Refusal("a Derivative must be by the independent variable. Call .doit().")
            if times > MAX_ORDER:
                raise Refusal(f"a derivative's order is above the limit of {MAX_ORDER}.")
            if self.scope.is_jet(result):
                result = self.scope.differentiate(result, int(times))
                continue
            for _ in range(times):
                result = paid(self.scope.jets.total_derivative(result), VISIT)
        return result
