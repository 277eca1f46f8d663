"""The scheme that `derive` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.by_name import ByName
from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.choice import discretize, discretizer_for
from ivs_core.discrete.discretizers.integrals import reporting
from ivs_core.discrete.discretizers.sides import OtherSides, jets_of_points, section_as_text
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.discrete.framing import OutsideChart
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.uniform import Uniform
from ivs_core.discrete.points import read_points
from ivs_core.discrete.symbolic.derived_lagrangian import DerivedLagrangian
from ivs_core.display.description import describe
from ivs_core.errors import InputError, listed
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.groups.action import LieGroupAction
from ivs_core.integrators.variational import variational_integrator
from ivs_core.integrators.variational.base import VariationalIntegrator
from ivs_core.runs.arguments import initial_values, parameter_values
from ivs_core.runs.batch.result import Batch
from ivs_core.runs.driver.run import Run
from ivs_core.runs.kept import is_selection
from ivs_core.runs.lengths import NoLengths
from ivs_core.runs.solution import Solution
from ivs_core.schemes.calls import WrongCall, explaining_wrong_calls
from ivs_core.schemes.starting import Keywords
from ivs_core.schemes.stepped import SteppedScheme
from ivs_core.storage.definition.writer import variational_definition
from ivs_core.theory.discrete import euler_expressions, noether_expressions

if TYPE_CHECKING:
    from ivs_core.between.following.branch import Branch
    from ivs_core.between.solver import Solver

_LOST_FRAME = (
    "The start lies outside the chart of the moving frame, so this run uses no frame. It "
    "conserves exactly only what `conserved` lists. Use ivs.derive(L, []) to ask for no frame, "
    "or start elsewhere."
)


class VariationalScheme(SteppedScheme):
    """The Euler–Lagrange equations of an invariant discrete Lagrangian, ready to step."""

    _integrator: VariationalIntegrator

    def __new__(cls, *given: object, **named: object) -> Self:
        if named or (given and not isinstance(given[0], Request)):
            raise WrongCall("A VariationalScheme is not built directly. Use ivs.derive(L).")
        return super().__new__(cls)

    def __init__(self, request: Request, discretization: Discretization) -> None:
        define = partial(variational_definition, request, discretization)
        super().__init__(variational_integrator(discretization, define))
        self._request, self._discretization = request, discretization

    @property
    def order(self) -> int:
        return self._integrator.order

    @property
    def mesh(self) -> str:
        """The word "auto", "uniform", "centred" or "free", or the formula of an adaptive mesh."""
        return str(self._discretization.mesh)

    @property
    def group(self) -> LieGroupAction | None:
        """The group that `derive` was given, if any."""
        return self._request.group if isinstance(self._request.group, LieGroupAction) else None

    @property
    def symmetries(self) -> tuple[Symmetry, ...]:
        """The symmetries that the scheme keeps, one for each conserved quantity."""
        return self._discretization.symmetries

    @built_once
    def lagrangian(self) -> DiscreteLagrangian:
        """The invariant discrete Lagrangian, with its multipliers and without Δζ."""
        return DerivedLagrangian(self._discretization)

    @built_once
    def equations(self) -> Sequence[Expr]:
        """The discrete Euler–Lagrange expressions of the coordinates, then of local unknowns."""
        return euler_expressions(self._discretization.written_action())

    @built_once
    def conserved(self) -> Mapping[str, Expr]:
        """The discrete Noether quantities, by name."""
        return noether_expressions(self._discretization.written_action(), self.symmetries)

    def describe(self, latex: bool = False) -> str:
        """The scheme and its conserved quantities, in differences and named invariants."""
        return describe(self._discretization, latex)

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """This scheme's discrete quantities at any consecutive points, from the points alone.

        The mesh multiplier is taken as 0, unless a solution brings its own.
        """
        if (reason := self._integrator.why_not_from_points) is not None:
            raise InputError(f"{reason} A run has the quantities in `conserved`.")
        width, count = self.starting_points, self._discretization.stencil.edge_count
        values, shortened = self.parameters, 0
        multipliers: Array | float = 0.0
        if isinstance(points, Solution):
            if points.stats.get("every", 1) > 1 or is_selection(points):
                raise InputError(
                    "The quantities need consecutive points, and this run has kept only some. "
                    "Run with every=1, and without `at`."
                )
            values = {name: points.parameters.get(name, value) for name, value in values.items()}
            if (
                "mesh" in points.multipliers
                and self._discretization.mesh.is_constrained
                and len(points.points) >= width
            ):
                multipliers = sliding_window_view(points.multipliers["mesh"][count:], count)
            # A last point that was interpolated belongs to no stencil of the scheme.
            shortened = int(bool(points.stats.get("overhang")) and len(points.points) > width)
            if shortened and not isinstance(multipliers, float):
                multipliers = multipliers[:-1]
            points = points.points[: len(points.points) - shortened]
        rows = read_points(points, self.coordinates, width, or_more=True)
        runs = sliding_window_view(rows, width, axis=0).swapaxes(1, 2)
        numbers = np.array(list(values.values()))
        integrator = self._scheme_for(rows[:width], numbers)._integrator
        states, _ = integrator.states_after(runs, np.diff(runs, axis=1), numbers, multipliers)
        found = integrator.conserved(states, numbers)
        return ByName(
            (name, np.pad(column, (width - 1, shortened), mode="edge"))
            for name, column in found.items()
        )

    @explaining_wrong_calls('scheme.solve_between(start={"t": 0, "q": 0}, end={"t": 1, "q": 2})')
    def solve_between(
        self,
        *,
        start: Mapping[str, Any],
        end: Mapping[str, Any],
        length: float | str | None = None,
        end_cost: str | Expr | None = None,
        integrals: Mapping[Any, float | str] | None = None,
        guess: Mapping[str, Any] | ArrayLike | Solution | None = None,
        steps: int | None = None,
        tol: float | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> Solution:
        """The curve between two ends that makes the action stationary.

        `start` and `end` give any of the coordinates and of the derivatives below the Lagrangian's
        order, or a "tangent" in place of slopes. What they leave out is free. `end_cost`, a formula
        at the end, is added to the action. `length` and `integrals`, a dict of integrands and
        values, are held by multipliers. `guess` is a dict of formulas, rows of points or a
        solution. The mesh has `steps` equal steps, or is refined until the error is below `tol`.
        """
        return self._between.solve(locals())

    @explaining_wrong_calls('scheme.follow(sol, "g", between=(1, 10))')
    def follow(
        self,
        solution: Solution,
        parameter: str,
        *,
        between: Sequence[float],
        direction: int | None = None,
        progress: bool | None = None,
    ) -> Branch:
        """The branch of a solution of `solve_between`, until the parameter leaves an interval.

        It sets out upward, unless `direction` is −1 or the value is at the interval's top.
        """
        from ivs_core.between.following.branch import follow

        return follow(self._between, solution, parameter, between, direction, progress)

    @built_once
    def _between(self) -> Solver:
        # SciPy's linear algebra takes a tenth of a second to import, which other runs are spared.
        from ivs_core.between.solver import Solver

        return Solver(self._request, self._discretization)

    def _scheme_for(self, points: Array, parameters: Array) -> VariationalScheme:
        """The one that a run from these points would use."""
        frame = self._discretization.framing.frame
        if frame is None or frame.group.cross_section() is not None:
            return self

        def serves(scheme: VariationalScheme) -> bool:
            try:
                edges = np.diff(points, axis=0)
                scheme._integrator.checks.require_in_chart(points, edges, parameters)
                scheme._integrator.states_after(points[None], edges[None], parameters)
            except InputError:
                return False
            return True

        if serves(self):
            return self
        jets = jets_of_points(points, self._discretization.turns_x)
        return next(filter(serves, self._other_sides.candidates(jets)), self)

    def _new_run(self, keywords: Keywords) -> Run:
        try:
            return super()._new_run(keywords)
        except NoLengths:
            if keywords["initial"] is None or (by_length := self._by_length) is None:
                raise
            return by_length._new_run(keywords)
        except OutsideChart as error:
            if (frame := self._discretization.framing.frame) is None:
                raise
            refusal = error
        is_detected, is_declared = self._request.group is None, frame.group.cross_section()
        for scheme in self._other_sides.candidates(self._jets_at_start(keywords)):
            try:
                run = SteppedScheme._new_run(scheme, keywords)
            except InputError as error:
                if is_detected or is_declared or isinstance(error, OutsideChart):
                    continue
                raise
            if not is_declared:
                return run
            serving = scheme._discretization.framing.frame
            assert serving is not None
            raise InputError(
                f"{refusal} The cross-section {section_as_text(serving)} serves this start. If "
                "the group declares no cross-section, one is chosen for each start."
            )
        if not is_detected:
            raise refusal
        # A frame that nobody asked for must not cost the run.
        run = self._unframed._new_run(keywords)
        run.warnings["frame"] = _LOST_FRAME
        return run

    def _solve_batch(self, keywords: Keywords) -> Batch:
        try:
            return super()._solve_batch(keywords)
        except NoLengths:
            if (by_length := self._by_length) is None:
                raise
        return by_length._solve_batch(keywords)

    def _jets_at_start(self, keywords: Keywords) -> list[Array]:
        if keywords["points"] is None:
            integrator = self._integrator
            values = parameter_values(self.parameters, keywords["parameters"])
            jet = initial_values(keywords["initial"], integrator.jet_names)
            return [integrator.whole_jet(jet, np.array([*values.values()]))]
        points = self._integrator.starting_rows(keywords["points"])
        return jets_of_points(points, self._discretization.turns_x)

    @built_once
    def _by_length(self) -> VariationalScheme | None:
        """Collocation of the same order, whose steps are arcs of length h, and not chords."""
        request = self._request
        is_uniform = isinstance(request.mesh, Uniform | None)
        if request.on_jets or not (is_uniform and isinstance(request.lagrangian, Lagrangian)):
            return None
        request = attrs.evolve(request, on_jets=True)
        return VariationalScheme(request, discretize(request))

    @built_once
    def _other_sides(self) -> OtherSides[VariationalScheme]:
        frame = self._discretization.framing.frame
        assert frame is not None
        return OtherSides(
            self._request, frame, self._discretization.rule.widest_section, type(self)
        )

    @built_once
    def _unframed(self) -> VariationalScheme:
        framed = self._discretization
        discretizer = discretizer_for(self._request).with_values(framed.fixed_parameters)
        plain = discretizer.unframed(framed.symmetries)
        return type(self)(self._request, reporting(plain, framed.integrals))

    def __repr__(self) -> str:
        names = [symmetry.name for symmetry in self.symmetries]
        kept = ", ".join(names) if 0 < len(names) <= 8 else f"{len(names)} quantities"
        if lost := ", ".join(self._discretization.not_kept):
            kept += f"; not {lost}, as describe() explains"
        return (
            f"<VariationalScheme in ({listed(self.coordinates)}): order {self.order}, "
            f"mesh {self.mesh}; conserves {kept}>"
        )

    def _repr_latex_(self) -> str:
        return self.describe(latex=True)


def discretization_of(scheme: VariationalScheme) -> Discretization:
    return scheme._discretization
