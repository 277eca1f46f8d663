"""A scheme of the collocation rule as one would print it: in sums over its stages."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Add, Expr, S, Symbol

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.jets import chart_of
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.display.layout import Note, Row, Section, Total
from ivs_core.display.naming import Vocabulary
from ivs_core.display.stages import listed
from ivs_core.display.terms import length
from ivs_core.formulas.indexed import point_symbols
from ivs_core.groups.infinitesimal import expressions

_LONGEST_FORMULA = 300


def collocation_sections(
    discretization: Discretization,
) -> tuple[list[Section], Vocabulary, Symbol]:
    """The sections, the names that they have used, and the symbol of the step."""
    chart = chart_of(discretization)
    words = Vocabulary(
        [*(z.name for z in chart.state + chart.controls), *discretization.parameters]
    )
    h = Symbol(words.fresh("h"))
    sections = [_lagrangian(discretization, chart, words, h), _contact(chart, words)]
    if chart.control_conditions:
        sections.append(Section("Conditions at the nodes", _zeros(chart.control_conditions)))
    if chart.projects:
        jump = Note(["Each step ends with a jump along their gradients, which keeps them exactly."])
        sections.append(Section("Constraints", [*_zeros(chart.state_conditions), jump]))
    if (frame := discretization.framing.frame) is not None:
        points = [point_symbols(discretization.jets.names, j) for j in range(frame.width)]
        how = (
            "Each step is taken after the group element that puts its curve on this section. The "
            "points are evenly spaced on a polynomial between the step's two ends."
        )
        rows = _zeros(expressions(frame.section.equations(points)))
        sections.append(Section("Moving frame", [Note([how]), *rows]))
    return [*sections, _conserved(discretization, chart, words)], words, h


def _lagrangian(
    discretization: Discretization, chart: Chart, words: Vocabulary, h: Symbol
) -> Section:
    rule, i = discretization.rule, Symbol(words.fresh("i", "j", "l"))
    own = Symbol(f"{words.fresh('L', 'Ld')}[0]")
    weight = Symbol(f"{words.fresh('b', 'w', 'β')}[{i}]")
    value = Symbol(f"{words.fresh('F', 'f', 'Φ')}[0,{i}]")
    state = [part for symbol in chart.state for part in (symbol, ",")][:-1]
    lines = [
        Row(own, [h * Total(i, weight * value)]),
        _row(value, chart.integrand * chart.speed),
        Note([value, "is taken at Gauss node", i, "of the step, on polynomials for", *state, "."]),
        Note(["Those join the values at the step's two ends, and make", own, "stationary."]),
        Note([weight, "are the Gauss weights:", listed(gauss(rule.lanes).weights)]),
    ]
    if not chart.fixed:
        lines.append(Note([chart.space.x, "is the curve's length, which grows by", h, "a step."]))
    return Section(f"Discrete Lagrangian: collocation of order {rule.order}", lines)


def _contact(chart: Chart, words: Vocabulary) -> Section:
    parameter = chart.space.x if chart.speed == 1 else Symbol(words.fresh("τ", "σ"))
    rows = [Row(None, [rate], z) for z, rate in zip(chart.state, chart.rates, strict=True)]
    heading = Note(["At each node, the derivatives of the polynomials by", parameter, "are:"])
    return Section("Contact conditions", [heading, *rows])


def _conserved(discretization: Discretization, chart: Chart, words: Vocabulary) -> Section:
    heading = "Conserved quantities"
    if not discretization.symmetries:
        return Section(heading, [Note(["None: the scheme keeps no symmetry."])])
    stem = words.fresh("p", "π", "m")
    momenta = [Symbol(words.fresh(f"{stem}_{z}")) for z in chart.state]
    lines: list[Row | Note] = []
    for symmetry in map(chart.on_state, discretization.symmetries):
        quantity = Add(*map(Expr.__mul__, momenta, symmetry.generator), -symmetry.boundary)
        lines.append(_row(None, quantity, symmetry.name))
    meaning = [momenta[-1], "is the derivative of the step's Lagrangian by", chart.state[-1]]
    return Section(heading, [*lines, Note([*meaning, "at its end, and so on."])])


def _zeros(formulas: Iterable[Expr]) -> list[Row | Note]:
    return [_row(S.Zero, formula) for formula in formulas]


def _row(left: Expr | None, formula: Expr, label: str = "") -> Row | Note:
    if length(formula) > _LONGEST_FORMULA:
        return Note(
            [f"{label or 'A formula'} is too long to read; scheme.lagrangian has its terms."]
        )
    return Row(left, formula.as_ordered_terms(), label)
