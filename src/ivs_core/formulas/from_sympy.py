"""A user's SymPy expression, rebuilt in our symbols under the same rules as text."""

from __future__ import annotations

import collections

import sympy
from sympy import Basic, Expr
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom

from ivs_core.algebra.work import VISIT, paid
from ivs_core.formulas import arithmetic
from ivs_core.formulas.functions import function_named, require_arguments
from ivs_core.formulas.indexed import stem_and_index
from ivs_core.formulas.limits import MAX_DEPTH, MAX_ORDER, Refusal
from ivs_core.formulas.scope import Scope
from ivs_core.formulas.special import unreflected
from ivs_core.graph.kinks import CONNECTIVES, INEQUALITIES
from ivs_core.graph.tables import Measured


def require_shallow(expr: Basic) -> None:
    """Refuse an expression so deep that SymPy would run out of stack on it."""
    level = [expr]
    for _ in range(MAX_DEPTH):
        level = list({id(child): child for node in level for child in node.args}.values())
    if level:
        raise Refusal(f"it is more than {MAX_DEPTH} operations deep. Multiply some brackets out.")


def _require_distinct_dummies(expr: Basic) -> None:
    names = collections.Counter(each.name for each in expr.atoms(sympy.Dummy))
    for name in (name for name, count in names.items() if count > 1):
        raise Refusal(f"it holds different Dummy symbols called {name!r}. Give each its own name.")


def from_sympy(expr: Basic, scope: Scope, *, piecewise: bool) -> Expr:
    """Match symbols by name, whatever their assumptions, and make floats exact."""
    known: dict[Basic, Expr] = {}
    _require_distinct_dummies(expr)

    def convert(node: Basic) -> Expr:
        if node not in known:
            known[node] = rebuild(node)
        return known[node]

    def rebuild(node: Basic) -> Expr:
        if isinstance(node, sympy.Symbol | sympy.Indexed):
            if (place := stem_and_index(node)) and scope.find(node.name) is None:
                return scope.point(*place)
            return scope.value(node.name)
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
        if (found := measured(node)) is not None:
            return found
        if isinstance(node, AppliedUndef):
            return dependent_variable(node)
        if isinstance(node, sympy.Derivative):
            return derivative(node)
        if piecewise and isinstance(node, sympy.Piecewise):
            return arithmetic.piecewise([(convert(v), condition(when)) for v, when in node.args])
        if node.is_Add:
            return arithmetic.add(list(map(convert, node.args)))
        if node.is_Mul:
            return arithmetic.multiply(list(map(convert, unreflected(node.args))))
        if node.is_Pow:
            return arithmetic.power(*map(convert, node.args))
        function = function_named(type(node).__name__, piecewise)
        return arithmetic.call(function, list(map(convert, node.args)))

    def measured(node: Basic) -> Expr | None:
        """A declared function or its derivative, perhaps with another argument put in by Subs."""
        call = node.expr if isinstance(node, sympy.Subs) else node
        by = call.variable_count if isinstance(call, sympy.Derivative) else ()
        call = call.expr if by else call
        if not (isinstance(call, AppliedUndef) and (table := scope.table(call.name))):
            return None
        require_arguments(table.name, table.of, len(call.args))
        if any(variable != call.args[0] or not times.is_Integer for variable, times in by):
            return None
        if isinstance(node, sympy.Subs) and node.variables != call.args:
            return None
        (argument,) = node.point if isinstance(node, sympy.Subs) else call.args
        return arithmetic.measured(table, convert(argument), sum(int(times) for _, times in by))

    def condition(node: Basic) -> Basic:
        if isinstance(node, BooleanAtom):
            return node
        if isinstance(node, INEQUALITIES):
            return arithmetic.compared(node.func, *map(convert, node.args))
        if isinstance(node, CONNECTIVES):
            return node.func(*map(condition, node.args))
        raise Refusal(
            f"a condition holds {type(node).__name__}. Compare with <, <=, > or >=, and join "
            "comparisons with &, | and ~."
        )

    def dependent_variable(node: AppliedUndef) -> Expr:
        symbol = scope.find(node.name)
        if symbol is None or not (scope.jets and scope.is_jet(symbol)):
            raise Refusal(
                f"the function {node.name!r} is not a dependent variable. "
                "Declare it as one, give its data in `functions`, or write out its formula."
            )
        if tuple(map(convert, node.args)) != (scope.jets.x,):
            raise Refusal(f"{node.name} must be a function of {scope.jets.x} alone.")
        return symbol

    def derivative(node: sympy.Derivative) -> Expr:
        result = convert(node.expr)
        for variable, times in node.variable_count:
            if not (scope.jets and convert(variable) == scope.jets.x and times.is_Integer):
                raise Refusal("a Derivative must be by the independent variable. Call .doit().")
            if times > MAX_ORDER:
                raise Refusal(f"a derivative's order is above the limit of {MAX_ORDER}.")
            for _ in range(times):
                result = paid(scope.jets.total_derivative(result), VISIT)
        return result

    require_shallow(expr)
    return convert(paid(expr, VISIT))
