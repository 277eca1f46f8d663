"""The discrete Lagrangian of a derived scheme, as one formula with all its local unknowns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike
from sympy import Add, Expr, Float, Symbol

from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.legendre import Opening
from ivs_core.discrete.points import read_points, stencil_rows
from ivs_core.discrete.rules import differences as rules
from ivs_core.discrete.rules.galerkin.quadrature import gauss
from ivs_core.discrete.stencil import Vector, plus, unused_name
from ivs_core.first_use import built_once


class WrittenOut:
    """`terms` sum to L, in the stencil's origin and edges, `h`, and `local_unknowns` named …[0].

    The rule comes first among the terms, and then a multiplier times a constraint for each.
    """

    def __init__(self, plan: Discretization) -> None:
        self.plan, framing = plan, plan.framing
        self._taken = {*plan.jets.names, *plan.parameters}
        self.h = Symbol(unused_name("h", self._taken))
        self.local_unknowns: list[Symbol] = []
        self.terms: list[Expr] = []
        if plan.formula is None:
            self._add_stages()
        else:
            self.terms.append(plan.formula)
            self._enforce("Λ", plan.constraints_at(framing.origin))
        if not plan.mesh.free and (plan.formula is not None or not plan.mesh.adaptive):
            self._enforce("λ", [plan.length - self.h * plan.density])
        for shift in plan.frame_shifts if plan.mixed else [0]:
            self.local_unknowns += framing.element_at(shift)
            self._enforce(
                "μ" + "′" * shift, [framing.shifted(each, shift) for each in framing.equations]
            )

    def _unknowns(self, stem: str, labels: Sequence[object]) -> list[Symbol]:
        fresh = [Symbol(f"{unused_name(f'{stem}{label}', self._taken)}[0]") for label in labels]
        self.local_unknowns += fresh
        return fresh

    def _enforce(self, stem: str, equations: Sequence[Expr]) -> None:
        labels = [""] if len(equations) == 1 else range(1, len(equations) + 1)
        self.terms += map(Expr.__mul__, self._unknowns(stem, labels), equations)

    def _add_stages(self) -> None:
        """The Galerkin rule; V1_u is the rate of u at the first Gauss node."""
        plan, lagrangian = self.plan, self.plan.continuous
        assert lagrangian is not None
        rule, adaptive, edge = gauss(plan.stages), plan.mesh.adaptive, plan.framing.edges[0]
        duration = self.h if adaptive else edge[0]
        varied = plan.jets.names[0 if adaptive else 1 :]
        rates = [self._unknowns(f"V{i + 1}_", varied) for i in range(plan.stages)]

        def advance(time: float, row: Sequence[float]) -> Vector:
            sums = (
                [
                    Add(*map(Float.__mul__, map(Float, row), column))
                    for column in zip(*rates, strict=True)
                ]
                if any(row)
                else [0] * len(varied)
            )
            return tuple(duration * part for part in (sums if adaptive else [time, *sums]))

        stages, timing = [], []
        for weight, node, row, rate in zip(
            rule.weights, rule.nodes, rule.to_nodes, rates, strict=True
        ):
            point = plus(plan.framing.origin, advance(node, row))
            density = plan.mesh.density_at(plan.jets, point)
            velocity = [part / density for part in rate[-len(plan.jets.dependent) :]]
            stages.append(weight * density * rules.density(lagrangian, point, velocity))
            timing += [rate[0] - density] * adaptive
        self.terms.append(duration * Add(*stages) + Add(*plan.framing.zeta))
        gaps = [
            given - reached for given, reached in zip(edge, advance(1, rule.weights), strict=True)
        ]
        self.terms += map(Expr.__mul__, self._unknowns("P_", varied), gaps[-len(varied) :])
        self._enforce("λ", timing)
        acting = zip(rule.lobatto[:-1], rule.to_lobatto, strict=False)
        self._enforce(
            "Λ",
            [
                c
                for each in acting
                for c in plan.constraints_at(plus(plan.framing.origin, advance(*each)))
            ],
        )


@attrs.frozen(eq=False, slots=False, repr=False)
class DerivedLagrangian(DiscreteLagrangian):
    """Called on a stencil, it reads h off the points and solves for its local unknowns."""

    _plan: Discretization

    @built_once
    def expression(self) -> Expr:
        return self._plan.stencil.in_points(Add(*WrittenOut(self._plan).terms))

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self._plan.jets.names

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._plan.parameters)

    @property
    def width(self) -> int:
        return self._plan.stencil.edge_count + 1

    @built_once
    def _opening(self) -> Opening:
        return Opening(self._plan)

    def __call__(self, points: ArrayLike) -> float:
        stencils = stencil_rows(read_points(points, self.coordinates, self.width), self.width)
        return float(self._opening(stencils, np.array(list(self.parameters.values()))).value[0])

    def __repr__(self) -> str:
        return f"<DiscreteLagrangian on {self.width} points of ({', '.join(self.coordinates)})>"
