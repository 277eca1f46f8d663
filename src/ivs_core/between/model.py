"""All that is compiled for one scheme and one list of held integrands."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from sympy import Expr

from ivs_core.between.actions.framed import FramedAction
from ivs_core.between.actions.loaded import Loaded
from ivs_core.between.actions.plain import PlainAction
from ivs_core.between.actions.whole import Curve, Problem
from ivs_core.between.checks.conditions import require_advance, require_within_reach
from ivs_core.between.checks.families import FreeSymmetries
from ivs_core.between.collocated import Collocated
from ivs_core.between.ends import LENGTH, ends_of
from ivs_core.between.guesses.guided import Guided
from ivs_core.between.guesses.placing import Placing
from ivs_core.between.guesses.search import solved_near
from ivs_core.between.refinement import Resolve
from ivs_core.between.statement import Statement
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.choice import HIGHEST_ORDER
from ivs_core.discrete.rules.collocation.length import arc_length
from ivs_core.errors import IVSError
from ivs_core.first_use import BUILDING, built_once
from ivs_core.graph.function import joined
from ivs_core.graph.numeric import vanishes
from ivs_core.integrators.jets.base import JetIntegrator
from ivs_core.integrators.jets.framed import FramedCollocation
from ivs_core.integrators.jets.plain import PlainCollocation

_GUIDES_TOLERANCE = 1e-10


class Unframed:
    """A plain action, with what it takes to start it and to move it to another mesh."""

    def __init__(self, integrator: JetIntegrator, held: int) -> None:
        assert isinstance(integrator, PlainCollocation)
        self.action = PlainAction(integrator, held)
        self.placing = Placing(self.action)
        self.resolve: Resolve = partial(solved_near, self.action)


class Model:
    """`held` are the integrands, by the names of their multipliers."""

    def __init__(
        self, scheme: Collocated, parameters: Sequence[str], held: Mapping[str, Expr]
    ) -> None:
        self.scheme, self.held, jets = scheme, held, scheme.lagrangian.jets
        self.loaded = Loaded(scheme.discretization, parameters, list(held.values()))
        self._fixable = [symbol.name for symbol in jets.symbols(scheme.lagrangian.order - 1)]
        self.needs_frame = self.loaded.needs_frame
        self.depends_on_x = self.loaded.lagrangian.expression.has(jets.x)
        self._guided: dict[Discretization, Guided] = {}
        self._free: dict[Expr, FreeSymmetries] = {}
        arc = arc_length(jets)
        self.arc_lengths = [name for name, each in held.items() if vanishes(each - arc)]

    @built_once
    def plain(self) -> Unframed:
        """At the scheme's order."""
        return Unframed(self.loaded.plain(self.loaded.rule.order), len(self.held))

    @built_once
    def guide(self) -> Unframed:
        """At the highest order, with the simplest length."""
        return Unframed(self.loaded.guide(), len(self.held))

    @built_once
    def finest(self) -> Unframed:
        """The searched one at the highest order."""
        if self.searched.action.integrator.order == HIGHEST_ORDER:
            return self.searched
        return Unframed(self.loaded.plain(HIGHEST_ORDER), len(self.held))

    @property
    def searched(self) -> Unframed:
        """That in which a solution is sought."""
        return self.guide if self.needs_frame else self.plain

    def searched_tolerance(self, statement: Statement) -> float | None:
        return min(statement.tol or 1.0, _GUIDES_TOLERANCE) if self.needs_frame else statement.tol

    def problem(self, statement: Statement) -> Problem:
        integrator = self.searched.action.integrator
        integrator.require_parameters(statement.parameters)
        ends = ends_of(statement, self._fixable, integrator.layout.size, self.held)
        if integrator.curve.is_graph:
            require_advance(ends, self._fixable[0])
        for name in self.arc_lengths:
            require_within_reach(ends, name)
        values = np.array(list(statement.parameters.values()))
        return Problem(ends, statement.end_cost, values, LENGTH in self.arc_lengths)

    def frames(self, guide: Curve) -> Iterator[Guided]:
        """That of the scheme's own section, and then those of sections that suit this curve."""
        yield self._in_frame(self.loaded.scheme)
        integrator, jets = self.searched.action.integrator, []
        with suppress(IVSError):
            start = integrator.jets(self.searched.action.states(guide)[:1], guide.parameters)[0]
            jets = list(integrator.motion.over_x(joined(start, guide.parameters)))
        assert self.scheme.sides is not None
        for side in self.scheme.sides.candidates([jet for jet in jets if np.isfinite(jet).all()]):
            yield self._in_frame(side)

    def _in_frame(self, side: Discretization) -> Guided:
        with BUILDING:
            if side not in self._guided:
                integrator = self.loaded.framed(side)
                assert isinstance(integrator, FramedCollocation)
                framed = FramedAction(integrator, len(self.held))
                self._guided[side] = Guided(self.searched.action, framed)
            return self._guided[side]

    def free_symmetries(self, cost: Expr) -> FreeSymmetries:
        """Among those that the scheme knows of."""
        with BUILDING:
            if cost not in self._free:
                self._free[cost] = FreeSymmetries(self.loaded, self.loaded.integrals, cost)
            return self._free[cost]
