"""A Galerkin rule in sums over its stages, with symbols for its coefficients."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Add, Expr, Symbol

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.discrete.stencil import Vector, unused_name
from ivs_core.display.layout import Note, Row, Total
from ivs_core.display.naming import Vocabulary


class StageSums:
    """The rule of `Galerkin.write` from `origin` along `edge`, without Δζ, mesh and frame.

    `terms` are its part of L, `rows` define their symbols, and `notes` give the coefficients.
    """

    def __init__(
        self,
        discretization: Discretization,
        origin: Vector,
        edge: Vector,
        h: Symbol,
        words: Vocabulary,
    ) -> None:
        rule, mesh = discretization.rule, discretization.mesh
        self._discretization, self._origin, self._words = discretization, origin, words
        self._i, self._j = words.fresh("i", "p", "s"), words.fresh("j", "q", "l")
        self._duration = mesh.duration(h, edge[0])
        self._varied = mesh.varied(discretization.jets.names)
        self.rows: list[Row] = []
        self.notes: list[Note] = []

        quadrature, i = gauss(rule.lanes), Symbol(self._i)
        weight = Symbol(f"{words.fresh('b', 'w', 'β')}[{i}]")
        point = self._points("Z", ("c", "τ", "γ"), ("a", "α", "A"), quadrature.nodes, "Gauss nodes")
        self.notes.append(Note([weight, "are the Gauss weights:", listed(quadrature.weights)]))
        density = mesh.density_at(discretization.jets.names, point)
        rates = [self._unknown(f"V_{name}", i) for name in self._varied]
        velocity = [rate / density for rate in rates[-len(discretization.jets.dependent) :]]
        value = Symbol(f"{words.fresh('F', 'f', 'Φ')}[0,{i}]")
        integrand = rule.lagrangian_at(point, velocity)
        self.rows.insert(0, Row(value, integrand.as_ordered_terms()))

        self.terms = [self._duration * Total(i, weight * density * value)]
        for name, given, rate in zip(self._varied, edge[-len(rates) :], rates, strict=True):
            gap = given - self._duration * Total(i, weight * rate)
            self.terms.append(self._unknown(f"P_{name}") * gap)
        for rate in rates[: -len(velocity)]:
            self.terms.append(Total(i, self._unknown("λ", i) * (rate - density)))
        if rule.constraints_at(origin):
            self._add_constraints(quadrature.lobatto[:-1])
        used = Add(*self.terms, integrand).free_symbols
        self.rows = [row for row in self.rows if row.left in used]

    def _add_constraints(self, times: Sequence[float]) -> None:
        what = "Lobatto points without the last"
        point = self._points("Y", ("d", "σ", "δ"), ("e", "ε", "η"), times, what)
        constraints, i = self._discretization.rule.constraints_at(point), Symbol(self._i)
        for number, constraint in enumerate(constraints, start=1):
            multiplier = self._unknown(f"Λ{number}" if constraints[1:] else "Λ", i)
            self.terms.append(Total(i, multiplier * constraint))

    def _unknown(self, stem: str, stage: object = None) -> Symbol:
        name = unused_name(
            stem, [*self._discretization.jets.names, *self._discretization.parameters]
        )
        return Symbol(f"{name}[0]" if stage is None else f"{name}[0,{stage}]")

    def _points(
        self,
        stem: str,
        time_names: Sequence[str],
        matrix_names: Sequence[str],
        times: Sequence[float],
        what: str,
    ) -> Vector:
        """Symbols for the curve's points at these times, with their rows and their notes."""
        i, j, words = self._i, self._j, self._words
        time = Symbol(f"{words.fresh(*time_names)}[{i}]")
        entry = Symbol(f"{words.fresh(*matrix_names)}[{i},{j}]")
        point = []
        for name, start in zip(self._discretization.jets.names, self._origin, strict=True):
            rate = self._unknown(f"V_{name}", j)
            advance = Total(Symbol(j), entry * rate) if name in self._varied else time
            point.append(Symbol(f"{words.fresh(f'{stem}_{name}')}[0,{i}]"))
            terms: list[Expr] = [start, self._duration * advance]
            self.rows.append(Row(point[-1], [term for term in terms if term != 0]))
        self.notes += [
            Note([time, f"are the {what}, on [0, 1]:", listed(times)]),
            Note(
                [
                    *(entry, "is the integral from 0 to", time),
                    *("of the Lagrange polynomial of Gauss node", Symbol(j), "."),
                ]
            ),
        ]
        return tuple(point)


def listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values) + "."
