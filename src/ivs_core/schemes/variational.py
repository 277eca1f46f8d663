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
from ivs_core.calls import WrongCall, explaining_wrong_calls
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
from ivs_core.schemes.starting import Keywords
from ivs_core.schemes.stepped import SteppedScheme
from ivs_core.schemes.two_ends import ONE_END_ONLY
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
    """The scheme that `derive` returns. It is not built directly.

    Its equations are the Euler–Lagrange equations of an invariant discrete Lagrangian. So for each
    symmetry that it keeps, it conserves a discrete quantity to round-off. It compiles itself to
    machine code on its first run.

    - `solve` computes a run from one end, and `resume` continues it.
    - `solve_many` and `solve_batch` compute many runs.
    - `solve_between` finds a curve between two ends, and `follow` varies a parameter of it.
    - `describe`, `lagrangian`, `equations` and `conserved` show its formulas.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme = ivs.derive(L, order=4)
        >>> scheme.coordinates, scheme.order, scheme.mesh
        (('t', 'q'), 4, 'uniform')
        >>> [symmetry.name for symmetry in scheme.symmetries]
        ['energy']
        >>> sol = scheme.solve(initial={"q": 1, "q_t": 0}, h=0.01, until=10)
        >>> print(sol["q"][-1].round(4))
        -0.4633
    """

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
        """The order p that `derive` was given or chose: half the step gives 1/2ᵖ of the error.

        It is higher than the one asked for if the group's moving frame needs that.
        """
        return self._integrator.order

    @property
    def mesh(self) -> str:
        """The mesh that `derive` was given or chose.

        It is `"auto"`, `"uniform"`, `"centred"` or `"free"`, or the text of a formula.
        """
        return str(self._discretization.mesh)

    @property
    def group(self) -> LieGroupAction | None:
        """The group that `derive` was given, or `None` if it was given a list or nothing."""
        return self._request.group if isinstance(self._request.group, LieGroupAction) else None

    @property
    def symmetries(self) -> tuple[Symmetry, ...]:
        """The symmetries that the scheme keeps, one for each conserved quantity."""
        return self._discretization.symmetries

    @property
    def lagrangian(self) -> DiscreteLagrangian:
        """The invariant `DiscreteLagrangian`, with its multipliers and without the term Δζ.

        Called on the points of a stencil, it reads `h` off them and solves for the unknowns within
        the step. That of a collocation scheme refuses such a call.
        """
        return self._lagrangian

    @property
    def equations(self) -> Sequence[Expr]:
        """The scheme's equations, as a tuple of SymPy expressions that vanish on solutions.

        They are centred on point 0, and `q[1]` is `q` at the next point. There is one for each
        coordinate, and then one for each further unknown of a step, such as a multiplier.
        """
        return self._equations

    @property
    def conserved(self) -> Mapping[str, Expr]:
        """The discrete quantities that the scheme conserves, as SymPy expressions by name.

        Each has the name of its symmetry. A run has their values in `sol.conserved`.
        """
        return self._conserved

    def describe(self, latex: bool = False) -> str:
        """Write out the discrete Lagrangian, its equations and its conserved quantities.

        The formulas are in differences and named invariants, and each name is defined once. Where
        the equations would fill more than about a page, and for every order above 2, their general
        form is given. The text also lists each symmetry that was found and not kept.

        Args:
            latex: Whether to write one display for MathJax, or for pdflatex with amsmath. A
                notebook shows that for the scheme itself.

        Returns:
            The description, as text to print.

        Examples:
            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> print(ivs.derive(L).describe())
            Discrete Lagrangian
              L[k] = g*Δt[k]*cos(q[k+1/2]) + Δq[k]^2/(2*Δt[k]) + λ[k]*(Δt[k] - h)
            ...
            Conserved quantities
              energy: -p_t[k]
        """
        return describe(self._discretization, latex)

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """Compute this scheme's discrete quantities from any consecutive points.

        Use it to check a run from its rounded points alone, or to see how well the points of
        another method keep the quantities. The multiplier of the mesh is taken as 0, unless a
        solution brings its own. That multiplier absorbs the error in the energy, so without it the
        energy is only nearly constant.

        Args:
            points: A `Solution` that has kept every step, or an array with a row for each point and
                a column for each coordinate. It needs `starting_points` rows at least.

        Returns:
            A dict with an array for each quantity's name, which has a value for each point.

        Raises:
            InputError: If the points are too few or have the wrong shape, or if the run was thinned
                by `every` or `at`. Also if points alone do not tell the quantities, as under
                collocation, or for a Lagrangian that has switches or is linear in the velocities.

        Examples:
            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> scheme = ivs.derive(L, order=4)
            >>> sol = scheme.solve(initial={"q": 1, "q_t": 0}, h=0.01, steps=3)
            >>> print(scheme.conserved_on(sol.points)["energy"].round(4))
            [-5.3004 -5.3004 -5.3004 -5.3004]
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

    @explaining_wrong_calls(
        'scheme.solve_between(start={"t": 0, "q": 0}, end={"t": 1, "q": 2})', ONE_END_ONLY
    )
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
        """Find the curve between two ends that makes the action stationary.

        A rod, a chain or a shortest path is given by its two ends, and not by all its derivatives
        at one. What an end does not name is free, and gets its natural condition: the momentum that
        belongs to it vanishes, or balances the slope of `end_cost`. Unlike in `solve`, that holds
        for the independent variable too, so name it at each end where it is fixed.

        Each number in `start`, `end`, `length` and `integrals` may also be a formula in the
        parameters. Derive the scheme with a high order, such as 16: it costs little here, and a few
        steps then give all digits.

        Args:
            start: A dict with any of the coordinates, and of the derivatives below the Lagrangian's
                order. `"tangent": (dx, du)` may stand for the slopes. Under a group with rotations,
                a slope means that the curve heads the way in which x runs from the start to the
                end, so give a tangent for any other direction.
            end: The same for the other end. `{}` leaves it wholly free.
            length: The length that the curve must have. It is arc length under rotations and
                shifts, and the advance in the independent variable with no such group.
            end_cost: A formula in what an end may fix. Its value at the end is added to the action,
                as the potential of a load at the tip of a rod is.
            integrals: A dict of integrands, with the value that the integral of each must have,
                such as `{"sqrt(1 + u_x^2)": 3}`. A multiplier holds each one.
            guess: A rough curve, which selects one of several solutions. It is a dict of formulas
                in the independent variable, such as `{"u": "x*(1 - x)"}`, or rows of points, or an
                earlier `Solution`. With none, the search starts from a line or a cubic between the
                ends, and as a rule prefers a local minimum.
            steps: The number of equal steps, two at least. Beside `tol`, it gives the first mesh.
            tol: Steps are split until an estimate of the error, relative to the curve's extent, is
                below it. With neither `steps` nor `tol`, it is 1e-8.
            parameters: A dict of other values for the Lagrangian's parameters, and of new
                parameters that only these keywords use.

        Returns:
            The curve, as a `Solution` that also has an `action` and an `index`. It cannot be
                resumed. It comes with an `IVSWarning` if `tol` was not met, or if the given steps
                do not resolve the curve.

        Raises:
            InputError: If there are too many conditions, such as a velocity at an end of a
                first-order problem, or too few. Also if an end lies off a constraint, or the ends
                lie as far apart as the length or farther. A discrete Lagrangian is refused, and so
                is one that has forces or switches, or is linear in the velocities.
            ConvergenceError: If no single curve is found. The error's `solution` holds the last
                curve that was tried.

        Examples:
            How fast must a pendulum leave the bottom, to be at 1 radian half a second later?

            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> scheme = ivs.derive(L, order=4)
            >>> sol = scheme.solve_between(start={"t": 0, "q": 0}, end={"t": 0.5, "q": 1})
            >>> print(sol["q_t"][0].round(4), sol.index)
            3.0173 0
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
        """Follow a curve between two ends as a parameter changes.

        A branch is a family of solutions along which the parameter changes. The walk along it
        passes a fold, where the parameter turns back, and notes each bifurcation, where another
        branch crosses. It ends where the parameter reaches an end of the interval, or comes within
        a millionth of the interval while the curve grows without bound. It also ends where the
        branch closes to a loop.

        A solution with `steps` is followed on that mesh, and its folds, bifurcations and indices
        are those of these steps. One with `tol` is followed at order 16, on meshes that keep to
        `tol` and have a step for each way in which the curve is unstable. A step of the walk is at
        most a twentieth of the interval, and two folds or bifurcations that undo each other within
        one step go unseen.

        Args:
            solution: A result of `solve_between`, from which the walk sets out.
            parameter: The name of a parameter of the Lagrangian, or of one that was given to
                `solve_between`.
            between: The two ends of the parameter's interval, which must hold the solution's value.
            direction: 1 to set out upward, or -1 for downward. By default it is upward, unless the
                value is at the top of the interval.
            progress: Whether to show a progress bar. By default one appears after half a second,
                and only in a terminal or a notebook.

        Returns:
            A `Branch`. If the walk cannot go on, it has the solutions so far and the status
                `"stopped"`, and an `IVSWarning` says why.

        Raises:
            InputError: If the solution is not from `solve_between`, the parameter is unknown, its
                value lies outside the interval, or `direction` leaves the interval at once. Also if
                the problem is singular at the first value, or the Lagrangian at an end of the
                curve.
            Interrupted: If Ctrl-C ends the walk. Its `solution` is the branch so far.

        Examples:
            A pendulum is at the bottom at t = 0 and at t = 1. It may simply hang there. Other
            solutions branch off at g = π², where half a small swing takes just that time.

            >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
            >>> scheme = ivs.derive(L, order=4)
            >>> ends = {"start": {"t": 0, "q": 0}, "end": {"t": 1, "q": 0}}
            >>> hanging = scheme.solve_between(**ends, steps=8, parameters={"g": 1})
            >>> branch = scheme.follow(hanging, "g", between=(1, 12))
            >>> print(branch.status, np.round(branch.bifurcations, 2))
            finished [9.87]
        """
        from ivs_core.between.following.branch import follow

        return follow(self._between, solution, parameter, between, direction, progress)

    @built_once
    def _lagrangian(self) -> DiscreteLagrangian:
        return DerivedLagrangian(self._discretization)

    @built_once
    def _equations(self) -> Sequence[Expr]:
        return euler_expressions(self._discretization.written_action())

    @built_once
    def _conserved(self) -> Mapping[str, Expr]:
        return noether_expressions(self._discretization.written_action(), self.symmetries)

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
