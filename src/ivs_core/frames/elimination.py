"""Solve the normalization equations in closed form, one parameter at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.inversion import coefficients, kernels, roots
from ivs_core.algebra.tidy import numerator, tidy
from ivs_core.algebra.work import paid
from ivs_core.errors import InputError
from ivs_core.frames.normalization import Normalization
from ivs_core.graph.function import Array, joined
from ivs_core.graph.numeric import numeric

Solution = dict[Symbol, Expr]

_TOLERANCE = 1e-9


def closed_elements(
    normalization: Normalization, equations: Sequence[Expr], unknowns: Sequence[Symbol]
) -> Iterator[tuple[Expr, ...]]:
    """Elements that may solve the equations, with all other parameters at the identity."""
    action = normalization.action
    elimination = Elimination(
        action.identity,
        (*action.element, *action.symbols),
        joined(action.identity_values, normalization.reference),
    )
    for solution in elimination.solutions(equations):
        if set(solution) == set(unknowns):
            yield tuple((action.identity | solution).values())


@attrs.frozen(eq=False)
class Elimination:
    """The identity solves the equations at the reference: that picks each factor and branch."""

    identity: dict[Symbol, Expr]
    symbols: tuple[Symbol, ...]
    reference: Array

    def solutions(self, equations: Sequence[Expr]) -> Iterator[Solution]:
        equations = [self._vanishing_factor(equation) for equation in equations]
        if not equations:
            yield {}
        elif step := next(self._steps(equations), None):
            index, unknown, value = step
            rest = [e.xreplace({unknown: value}) for i, e in enumerate(equations) if i != index]
            for solution in self.solutions(rest):
                yield solution | {unknown: tidy(value.xreplace(solution))}
        else:
            for decoupled in self._decouplings(equations):
                yield from self.solutions(decoupled)

    def _steps(self, equations: Sequence[Expr]) -> Iterator[tuple[int, Symbol, Expr]]:
        """Equations in one unknown first, then those that are linear in one of several."""
        pairs = [
            (len(unknowns), sympy.count_ops(equation), index, unknown)
            for index, equation in enumerate(equations)
            for unknowns in [self._unknowns(equation)]
            for unknown in unknowns
        ]
        for count, _, index, unknown in sorted(pairs, key=lambda pair: pair[:3]):
            if count == 1 or _is_linear(equations[index], unknown):
                for root in roots(equations[index], unknown, self._sign):
                    if abs(self._value(root - self.identity[unknown])) < _TOLERANCE:
                        yield index, unknown, tidy(root)

    def _decouplings(self, equations: Sequence[Expr]) -> Iterator[list[Expr]]:
        """Guess that a parameter which moves one equation alone acts last and keeps the others.

        Such is the turn about a point that is in place already. The others do not need it.
        """
        jacobian = numeric(equations, self.symbols).jacobian(self.reference)
        for column, (unknown, value) in enumerate(self.identity.items()):
            moves = np.abs(jacobian[:, column]) > _TOLERANCE
            others = [e for e, moved in zip(equations, moves, strict=True) if not moved]
            if moves.sum() == 1 and any(other.has(unknown) for other in others):
                yield [
                    *(e.xreplace({unknown: value}) for e in others),
                    equations[int(moves.argmax())],
                ]

    def _vanishing_factor(self, equation: Expr) -> Expr:
        factors = [f for f in sympy.Mul.make_args(numerator(paid(equation))) if self._unknowns(f)]
        return min(factors, key=lambda factor: abs(self._value(factor)), default=equation)

    def _unknowns(self, expr: Expr) -> list[Symbol]:
        symbols = expr.free_symbols
        return [unknown for unknown in self.identity if unknown in symbols]

    def _sign(self, expr: Expr) -> int:
        return -1 if self._value(expr) < 0 else 1

    def _value(self, expr: Expr) -> float:
        """The value at the reference, or infinity if there is no real one."""
        try:
            value = float(numeric([expr], self.symbols)(self.reference)[0])
        except InputError:  # A root on another branch may hold i or ∞.
            return np.inf
        return value if np.isfinite(value) else np.inf


def _is_linear(equation: Expr, unknown: Symbol) -> bool:
    """Whether it is a·k + b, where k is the unknown or its exponential."""
    kernel, *others = kernels(equation, unknown)
    if others or not (kernel == unknown or isinstance(kernel, sympy.exp)):
        return False
    t = sympy.Dummy("t")
    return set(coefficients(equation.xreplace({kernel: t}), t)) == {0, 1}
