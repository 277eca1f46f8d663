"""A scheme as collocation, with a multiple of each held integrand added to its Lagrangian."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import attrs
from sympy import Add, Expr, S, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.noether import classify
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.meshes.uniform import Uniform
from ivs_core.discrete.rules.choice import HIGHEST_ORDER
from ivs_core.discrete.rules.collocation.length import arc_length
from ivs_core.discrete.rules.collocation.rule import Collocation, ParametricCollocation
from ivs_core.discrete.stencil import Stencil, unused_name
from ivs_core.errors import InputError
from ivs_core.first_use import built_once
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.integrators.variational import variational_integrator
from ivs_core.storage.definition.writer import variational_definition


class Loaded:
    """Its Lagrangian's parameters are the problem's, and then the `multipliers`."""

    def __init__(
        self, scheme: Discretization, names: Sequence[str], integrands: Sequence[Expr]
    ) -> None:
        assert isinstance(scheme.rule, Collocation)
        self.scheme, self.rule, self.integrands = scheme, scheme.rule, integrands
        own, taken = self.rule.continuous, [*names, *scheme.jets.names]
        self.multipliers = [Symbol(unused_name(f"Λ{k + 1}", taken)) for k in range(len(integrands))]
        values = dict.fromkeys([*names, *map(str, self.multipliers)], 0.0) | dict(scheme.parameters)
        loads = map(Expr.__mul__, self.multipliers, integrands)
        self.lagrangian = Lagrangian(
            Add(own.expression, *loads), own.independent, own.dependent, values, own.constraints
        )

    @built_once
    def integrals(self) -> tuple[Symmetry, ...]:
        return tuple(self.surviving(self.scheme.integrals))

    @built_once
    def _symmetries(self) -> tuple[Symmetry, ...]:
        return tuple(self.surviving(self.scheme.symmetries))

    def surviving(self, symmetries: Sequence[Symmetry]) -> Iterator[Symmetry]:
        """Those that the integrands have too."""
        if all(each == self.rule.length for each in self.integrands):
            kept = [each.name for each in self.scheme.symmetries]
        else:
            kept = []
        for each in symmetries:
            if not self.integrands or each.name in kept:
                yield each
                continue
            with suppress(InputError):
                if found := classify(self.lagrangian, each.generator, each.name):
                    yield found

    @property
    def needs_frame(self) -> bool:
        """A step in the frame sees the integrands there, so they must be invariant."""
        scheme = self.scheme
        return scheme.framing.frame is not None and self._symmetries == scheme.symmetries

    def framed(self, side: Discretization) -> JetIntegrator:
        """`side` is the scheme, or the same with another section."""
        rule = attrs.evolve(side.rule, lagrangian=self.lagrangian)
        return self._integrator(attrs.evolve(side, rule=rule))

    def plain(self, order: int) -> JetIntegrator:
        """With the scheme's length and mesh, and the symmetries that need no frame."""
        return self._plain(order, self.rule.length, self.scheme.mesh)

    def guide(self) -> JetIntegrator:
        """The easiest to solve, for a frame to start from."""
        turning = self._rule(HIGHEST_ORDER, arc_length(self.scheme.jets), Uniform())
        return self._plain(HIGHEST_ORDER, turning.length if turning.turns_x else S.One, Uniform())

    def _rule(self, order: int, length: Expr, mesh: Mesh) -> Collocation:
        jets = self.scheme.jets
        given = jets, Stencil(jets.names, 1), self.lagrangian, order
        turning = ParametricCollocation(*given, length=length)
        if self.scheme.turns_x and turning.chart(mesh, turns=True) is not None:
            return turning
        return Collocation(*given, length=length)

    def _plain(self, order: int, length: Expr, mesh: Mesh) -> JetIntegrator:
        rule = self._rule(order, length, mesh)
        chart = rule.chart(mesh, turns=rule.turns_x)
        assert chart is not None
        kept = self._symmetries
        if self.scheme.framing.frame is not None or self._symmetries != self.scheme.symmetries:
            kept = tuple(each for each in kept if chart.keeps(each, rule.lanes))
        framing = Framing.identity(rule.stencil)
        return self._integrator(
            attrs.evolve(self.scheme, rule=rule, framing=framing, mesh=mesh, symmetries=kept)
        )

    def _integrator(self, discretization: Discretization) -> JetIntegrator:
        parameters: Mapping[str, float] = dict(self.lagrangian.parameters)
        whole = attrs.evolve(discretization, parameters=parameters, integrals=self.integrals)
        request = Request(self.lagrangian, whole.symmetries, whole.rule.order, whole.mesh, None)
        integrator = variational_integrator(whole, partial(variational_definition, request, whole))
        assert isinstance(integrator, JetIntegrator)
        return integrator
