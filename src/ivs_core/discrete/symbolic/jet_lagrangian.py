"""The collocation rule's action and conserved quantities in SymPy, for reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
from numpy.typing import ArrayLike
from sympy import Add, Expr, Float, S

from ivs_core.algebra.derivation import partial
from ivs_core.calculus.generators import prolong_action
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.jets import chart_of
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.normalization import StepSection
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.discrete.stencil import Stencil, Vector, plus
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.groups.infinitesimal import image
from ivs_core.groups.zeta import zeta_on_jets


@attrs.frozen(eq=False, slots=False, repr=False)
class JetLagrangian(DiscreteLagrangian):
    """Its coordinates are a chart's state, so each of its two points is a jet."""

    _discretization: Discretization

    @built_once
    def _chart(self) -> Chart:
        return chart_of(self._discretization)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return tuple(symbol.name for symbol in self._chart.state)

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._discretization.parameters)

    @property
    def width(self) -> int:
        return 2

    @built_once
    def expression(self) -> Expr:
        return self._action.in_points

    @built_once
    def _action(self) -> WrittenAction:
        stencil, discretization = Stencil(self.coordinates, 1), self._discretization
        action = WrittenAction(Framing.identity(stencil), discretization.mesh, self.parameters)
        start, end = stencil.origin, stencil.point(1)
        if discretization.framing.frame is not None:
            start, end = _in_frame(action, discretization, self._chart, start, end)
        _add_stages(action, self._chart, discretization.rule.lanes, start, end)
        return action

    def __call__(self, points: ArrayLike) -> float:
        raise InputError(
            "This discrete Lagrangian is a function of the derivatives at both ends of a step, "
            "and of its stages, so it has no value on points alone. Use its `expression`."
        )

    def __repr__(self) -> str:
        return f"<DiscreteLagrangian on 2 points of ({', '.join(self.coordinates)})>"


def action_of(lagrangian: JetLagrangian) -> WrittenAction:
    return lagrangian._action


def _at(chart: Chart, formulas: Sequence[Expr], state: Sequence[Expr]) -> Vector:
    values = dict(zip((*chart.state, *chart.controls), state, strict=False))
    return tuple(formula.xreplace(values) for formula in formulas)


def _in_frame(
    action: WrittenAction, discretization: Discretization, chart: Chart, *ends: Vector
) -> list[Vector]:
    """Both ends as an unknown element moves them. It adds the section's terms, and Δζ."""
    frame, jets, symmetries = discretization.framing.frame, chart.space, discretization.symmetries
    assert frame is not None
    element = action.unknowns("ρ.", list(frame.group.parameters))
    images = prolong_action(image(frame.group, element, jets.coordinates), jets, chart.order - 1)
    start, end = seen = [_at(chart, [images[z] for z in chart.state], each) for each in ends]
    section = StepSection.of(frame, jets, chart.order, symmetries)
    changes = {z: b - a for z, a, b in zip(section.changes, start, end, strict=True)}
    action.enforce("μ", [each.xreplace(changes) for each in _at(chart, section.equations, start)])
    if (zeta := zeta_on_jets(frame.group, chart.lagrangian, symmetries)) is not None:
        action.terms.append(zeta(element, ends[1]) - zeta(element, ends[0]))
    return seen


def _add_stages(
    action: WrittenAction, chart: Chart, count: int, start: Vector, end: Vector
) -> None:
    """V1_u_xx is the control u_xx at the first Gauss node."""
    quadrature, names = gauss(count), [symbol.name for symbol in chart.state]
    stages = [
        dict(zip(chart.controls, action.unknowns(f"V{i + 1}_", chart.controls), strict=True))
        for i in range(count)
    ]

    def integral(formula: Expr, row: Sequence[float]) -> Expr:
        terms = (Float(a) * formula.xreplace(at) for a, at in zip(row, stages, strict=True))
        return action.h * Add(*terms)

    for symbol, first, rate in reversed(list(zip(chart.state, start, chart.rates, strict=True))):
        for stage, row in zip(stages, quadrature.to_nodes, strict=True):
            stage[symbol] = first + integral(rate, row)
    action.terms.insert(0, integral(chart.integrand * chart.speed, quadrature.weights))
    advances = [
        integral(rate, quadrature.weights) if rate != 1 else action.h for rate in chart.rates
    ]
    reached = plus(start, advances)
    if chart.projects:
        conditions = chart.state_conditions
        across = Add(
            *map(Expr.__mul__, action.unknowns("ν", range(1, len(conditions) + 1)), conditions)
        )
        normal = [S.Zero] * chart.fixed + [partial(across, z) for z in chart.state[chart.fixed :]]
        reached = plus(reached, _at(chart, normal, end))
        action.enforce("Λ", _at(chart, conditions, start))
    action.terms += map(Expr.__mul__, action.unknowns("P_", names), map(Expr.__sub__, end, reached))
    action.enforce("λ", [each.xreplace(at) for at in stages for each in chart.control_conditions])
