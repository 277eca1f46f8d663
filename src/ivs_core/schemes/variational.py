"""The scheme that `derive` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from sympy import Expr

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.points import read_points
from ivs_core.discrete.symbolic.written_out import DerivedLagrangian
from ivs_core.errors import InputError, warn
from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.groups.action import LieGroupAction
from ivs_core.integrators.integrator import Start
from ivs_core.integrators.starts import edges as starts
from ivs_core.integrators.starts.finite_invariance import require_reversible
from ivs_core.integrators.starts.series import SeriesStart
from ivs_core.integrators.variational import VariationalDynamics
from ivs_core.runs.solution import Solution
from ivs_core.schemes.choice import on_uniform_mesh, without_frame
from ivs_core.schemes.recipe import Recipe
from ivs_core.schemes.stepped import SteppedScheme


class VariationalScheme(SteppedScheme):
    """The Euler–Lagrange equations of an invariant discrete Lagrangian, ready to step."""

    def __init__(self, recipe: Recipe, plan: Discretization, integrals: Sequence[Symmetry]) -> None:
        super().__init__(recipe, plan, integrals)
        self._recipe, self._plan = recipe, plan
        self._stepping = VariationalDynamics(plan, integrals)
        self._order = recipe.order
        if plan.stages and not plan.mesh.free:
            self._better_order = next((order for order in (8, 16) if order > recipe.order), None)
        self._steps_are_h = plan.framing.frame is None and not (
            plan.mesh.free or plan.mesh.adaptive
        )

    @property
    def _dynamics(self) -> VariationalDynamics:
        return self._stepping

    def _definition(self) -> Mapping[str, Any]:
        from ivs_core.storage.definition.writer import variational_definition

        return variational_definition(self._recipe, self._plan)

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._plan.parameters)

    @property
    def order(self) -> int:
        return self._order

    @property
    def mesh(self) -> str:
        """The word "uniform", "centred" or "free", or the formula of an adaptive mesh."""
        return str(self._plan.mesh)

    @property
    def group(self) -> LieGroupAction | None:
        """The group that `derive` was given, if any."""
        return self._recipe.group if isinstance(self._recipe.group, LieGroupAction) else None

    @property
    def symmetries(self) -> tuple[Symmetry, ...]:
        """The symmetries that the scheme keeps, one for each conserved quantity."""
        return self._plan.symmetries

    @built_once
    def lagrangian(self) -> DiscreteLagrangian:
        """The invariant discrete Lagrangian, with its multipliers and without Δζ."""
        return DerivedLagrangian(self._plan)

    @built_once
    def equations(self) -> Sequence[Expr]:
        """The discrete Euler–Lagrange expressions of the coordinates, then of local unknowns."""
        from ivs_core.theory.discrete import euler_expressions

        return euler_expressions(self._plan)

    @built_once
    def conserved(self) -> Mapping[str, Expr]:
        """The discrete Noether quantities, by name."""
        from ivs_core.theory.discrete import noether_expressions

        return noether_expressions(self._plan)

    def describe(self, latex: bool = False) -> str:
        """The scheme and its conserved quantities, in differences and named invariants."""
        from ivs_core.display.description import describe

        return describe(self._plan, latex)

    def conserved_on(self, points: Solution | ArrayLike) -> dict[str, Array]:
        """This scheme's discrete quantities at any consecutive points, from the points alone.

        The mesh multiplier is taken as 0, unless a solution brings its own.
        """
        width, count = self.starting_points, self._plan.stencil.edge_count
        values, shortened = self.parameters, 0
        multipliers: Array | float = 0.0
        if isinstance(points, Solution):
            if points.stats.get("every", 1) > 1:
                raise InputError("The quantities need consecutive points. Run with every=1.")
            values = {name: points.parameters.get(name, value) for name, value in values.items()}
            if (
                "mesh" in points.multipliers
                and not self._plan.mesh.free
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
        found = starts.conserved_on(
            self._stepping, runs, np.diff(runs, axis=1), numbers, multipliers
        )
        return {
            name: np.pad(column, (width - 1, shortened), mode="edge")
            for name, column in found.items()
        }

    def _from_points(self, points: Array, parameters: Array) -> Start:
        advances = np.diff(points[:, 0])
        if not self._plan.turns_x and not ((advances > 0).all() or (advances < 0).all()):
            raise InputError(f"{self.coordinates[0]} must rise from point to point, or fall.")
        start = starts.from_points(self._stepping, points, parameters)
        if len(points) > 2 and not self._plan.mesh.free:
            spread = starts.spacing_spread(self._stepping, points, start.space["h"], parameters)
            if spread > 1e-3:
                warn(
                    f"The starting points' invariant spacings differ by {spread:.1%}, and the mesh "
                    "goes on with the last. That costs accuracy: space them equally."
                )
        return start

    @built_once
    def _unframed(self) -> VariationalScheme | None:
        if self._recipe.group is not None or self._plan.framing.frame is None:
            return None
        return VariationalScheme(
            self._recipe, without_frame(self._recipe, self._plan), self._stepping.integrals
        )

    def _maker_of(self, definition: Mapping[str, Any]) -> SteppedScheme:
        """The same call of `derive` may have made a run with no frame, or on a uniform mesh."""
        if definition.get("frames") is None and self._unframed is not None:
            return self._unframed
        if self._recipe.mesh is None and definition.get("mesh") == "uniform" != self.mesh:
            plan = on_uniform_mesh(self._recipe)
            return VariationalScheme(self._recipe, plan, self._stepping.integrals)
        return self

    def _initial_names(self) -> Sequence[str]:
        return self._jet_names if self._plan.continuous is not None else super()._initial_names()

    @built_once
    def _jet_names(self) -> list[str]:
        return [symbol.name for symbol in self._plan.jets.symbols(self.starting_points - 1)]

    @built_once
    def _from_series(self) -> SeriesStart:
        return SeriesStart(self._stepping)

    def _from_initial(self, jet: Array, h: float, parameters: Array) -> Start:
        if h < 0 and self._plan.turns_x:
            require_reversible(self._plan)
        if self._stepping.phase is not None:
            return starts.from_velocity(self._stepping, jet, h, parameters)
        return self._from_series(jet, h, parameters)

    def _parameter_values(self, given: object) -> dict[str, float]:
        values = super()._parameter_values(given)
        for name in self._recipe.pinned:
            if values[name] != self._plan.parameters[name]:
                raise InputError(
                    f"The scheme keeps its symmetries only with {name} = "
                    f"{self._plan.parameters[name]:g}. Derive a scheme for the new value."
                )
        return values

    def __repr__(self) -> str:
        names = [symmetry.name for symmetry in self.symmetries]
        kept = ", ".join(names) if 0 < len(names) <= 8 else f"{len(names)} quantities"
        return (
            f"<VariationalScheme in ({', '.join(self.coordinates)}): order {self._order}, "
            f"mesh {self._plan.mesh}; conserves {kept}>"
        )

    def _repr_latex_(self) -> str:
        return self.describe(latex=True)
