"""What the momenta say of a first-order Lagrangian's continuous motion at a point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian, total_forces
from ivs_core.continuous.mechanics import Mechanics
from ivs_core.errors import InputError, IVSError
from ivs_core.first_use import built_once
from ivs_core.formulas.formula import write_formula
from ivs_core.formulas.names import symbol_named
from ivs_core.graph.derivatives import gradient, tangent
from ivs_core.graph.function import EPSILON, Array, Function, joined
from ivs_core.graph.newton import Mask
from ivs_core.graph.nodes import Graph, Node, ancestors
from ivs_core.graph.roots import find_roots, solve_linearized
from ivs_core.graph.sparse import jacobians
from ivs_core.integrators.derived import CONSTRAINT_MARGIN

_LARGEST_MISFIT = 1e-5
_SMALLEST_STRIDE = 1e-6


class PhaseJet:
    """A fresh graph with a point, a velocity and the parameters as inputs."""

    def __init__(self, lagrangian: Lagrangian) -> None:
        graph = self.graph = Graph()
        self.point = graph.inputs(len(lagrangian.jets.names))
        self.velocity = graph.inputs(len(lagrangian.dependent))
        self.parameters = graph.inputs(len(lagrangian.parameters))
        self.inputs = [*self.point, *self.velocity, *self.parameters]
        by_symbol = dict(
            zip(map(symbol_named, lagrangian.parameters), self.parameters, strict=True)
        )
        self.mechanics = Mechanics(lagrangian, by_symbol)
        self.constraints = self.mechanics.at(lagrangian.constraints, self.point)
        self.motion = dict(zip(self.point, [graph.lift(1), *self.velocity], strict=True))
        self.constraint_rates = tangent(self.constraints, self.motion)
        self.multipliers = graph.inputs(len(self.constraints))

    @built_once
    def momenta(self) -> list[Node]:
        return self.mechanics.own_momenta(self.point, self.velocity)

    def reaction(self) -> list[Node]:
        return gradient(self.graph.dot(self.multipliers, self.constraints), self.point[1:])

    def unbalanced(self, motion: Mapping[Node, Node]) -> list[Node]:
        """The rates of the momenta along a motion, less all forces."""
        mechanics, jet = self.mechanics, [*self.point, *self.velocity]
        of_potential = gradient(mechanics.value(self.point, self.velocity), self.point[1:])
        applied = mechanics.at(total_forces(mechanics.lagrangian), jet)
        terms = tangent(self.momenta, motion), of_potential, self.reaction(), applied
        return [a - b - c - d for a, b, c, d in zip(*terms, strict=True)]


class PhaseSpace:
    """Arrays have a row for each state; a `jet` is a point and its velocity."""

    def __init__(self, lagrangian: Lagrangian, symmetries: Sequence[Symmetry]) -> None:
        self.lagrangian, self.symmetries = lagrangian, symmetries

    def velocities(self, points: Array, momenta: Array, guesses: Array, parameters: Array) -> Array:
        """The inverse Legendre transform, projected onto the constraints."""
        padded = np.hstack([guesses, np.zeros((len(points), len(self.lagrangian.constraints)))])
        given = joined(points, momenta[:, 1:], parameters)
        return self._followed(padded, given, points.shape[1])[:, : guesses.shape[1]]

    @np.errstate(all="ignore")
    def _followed(self, guesses: Array, given: Array, size: int) -> Array:
        """Where Newton's method fails, the momenta are moved from the guess's to the given ones.

        At the edge of the domain, such as the speed of light, any misfit passes for round-off.
        """
        equations, columns = self._inverse_legendre, slice(size, 2 * size - 1)
        misses = equations(np.hstack([guesses, given]))[:, : size - 1]
        scales = (np.abs(misses) + np.abs(given[:, columns])).max(axis=1)
        roots, left, stride = guesses.copy(), np.ones(len(given)), np.ones(len(given))
        rows = np.arange(len(given))
        while len(rows):
            tried, nearer = np.maximum(left[rows] - stride[rows], 0), given[rows]
            nearer[:, columns] += np.where(tried[:, None] > 0, tried[:, None] * misses[rows], 0)
            found, is_root = find_roots(equations, roots[rows], nearer)
            misfits = np.abs(equations(np.hstack([found, nearer]))[:, : size - 1]).max(axis=1)
            is_root &= misfits <= _LARGEST_MISFIT * scales[rows]
            roots[rows[is_root]], left[rows[is_root]] = found[is_root], tried[is_root]
            stride[rows] *= np.where(is_root, 2, 0.25)
            rows = rows[left[rows] > 0]
            for row in rows[stride[rows] < _SMALLEST_STRIDE][:1]:
                raise self._no_fit("velocity", given[row, 0])
        return roots

    def require_on_constraints(self, jets: Array, parameters: Array, *, moving: bool) -> None:
        if not (constraints := self.lagrangian.constraints):
            return
        function, arguments = self._constraints, joined(jets, parameters)
        values, bounds = function.with_bounds(arguments)
        if not (np.abs(values) <= CONSTRAINT_MARGIN * EPSILON * bounds).all():
            # A component such as cos(π/2) is zero only to the round-off of the whole vector.
            size = len(self.lagrangian.jets.names)
            for row, slopes in enumerate(jacobians(function, arguments)):
                for part in (slice(1, size), slice(size, 2 * size - 1)):
                    bounds[row] += abs(slopes[:, part]).sum(axis=1) * np.abs(jets[row, part]).max()
        violated = ~(np.abs(values) <= CONSTRAINT_MARGIN * EPSILON * bounds)
        for row, column in np.argwhere(violated[:, : len(constraints) * (1 + moving)]):
            in_velocity, index = divmod(column, len(constraints))
            raise InputError(
                f"The start violates the constraint {write_formula(constraints[index])} = 0 "
                f"in {'velocity: its rate' if in_velocity else 'position: its value'} is "
                f"{values[row, column]:.3g}. "
                + ("Give a velocity tangent to it" if in_velocity else "Give a point on it")
                + ", to full precision."
            )

    def require_regular(self, jet: Array, parameters: Array) -> None:
        """Refuse new parameter values that make the mass matrix singular."""
        if not self.are_regular(jet[None], parameters[None]).all():
            raise InputError(
                "With these parameter values the Lagrangian is degenerate at the start: its "
                "momenta do not determine the velocities. Give other values."
            )

    def are_regular(self, jets: Array, parameters: Array) -> Mask:
        """Each start has its own row of parameters. The defaults were checked with the scheme."""
        is_changed = parameters != [*self.lagrangian.parameters.values()]
        is_regular = np.ones(len(jets), bool)
        if is_changed.any() and (rows := is_changed[:, self._is_inertial].any(axis=1)).any():
            points, velocities = np.split(jets[rows], [len(self.lagrangian.jets.names)], axis=1)
            multipliers = np.zeros((len(points), len(self.lagrangian.constraints)))
            unknowns = np.hstack([velocities, multipliers])
            arguments = np.hstack([unknowns, points, velocities, parameters[rows]])
            solved, _ = solve_linearized(self._inverse_legendre, arguments, np.ones_like(unknowns))
            is_regular[rows] = np.isfinite(solved).all(axis=1)
        return is_regular

    @built_once
    def _is_inertial(self) -> Mask:
        """Whether the mass matrix or the constraints hold each parameter."""
        jet = PhaseJet(self.lagrangian)
        used = set(ancestors(jet.momenta + jet.constraint_rates))
        return np.array([each in used for each in jet.parameters], bool)

    def first_integrals(self, jets: Array, parameters: Array) -> Array:
        return self._integrals(joined(jets, parameters))

    def multipliers(self, jets: Array, parameters: Array) -> Array:
        """The λ of L + λ·c: a constraint's force is λ times its gradient."""
        return self._continued(jets, parameters)[:, len(self.lagrangian.dependent) :]

    def accelerations(self, jets: Array, parameters: Array) -> Array:
        return self._continued(jets, parameters)[:, : len(self.lagrangian.dependent)]

    def _continued(self, jets: Array, parameters: Array) -> Array:
        guesses = np.zeros((len(jets), len(self._motion.unknowns)))
        roots, found = find_roots(self._motion, guesses, joined(jets, parameters))
        if not found.all():
            raise self._no_fit("acceleration", jets[np.argmin(found), 0])
        return roots

    @built_once
    def _constraints(self) -> Function:
        """The constraints and then their rates, from a jet and the parameters."""
        jet = PhaseJet(self.lagrangian)
        return Function(jet.inputs, jet.constraints + jet.constraint_rates)

    @built_once
    def _inverse_legendre(self) -> Function:
        jet = PhaseJet(self.lagrangian)
        given = jet.graph.inputs(len(jet.velocity))
        unknowns = [*jet.velocity, *jet.multipliers]
        inputs = [*unknowns, *jet.point, *given, *jet.parameters]
        return Function(inputs, jet.mechanics.misfits(jet.point, unknowns, given), unknowns)

    @built_once
    def _integrals(self) -> Function:
        jet = PhaseJet(self.lagrangian)
        integrals, momenta = [], jet.mechanics.momenta(jet.point, jet.velocity)
        for symmetry in self.symmetries:
            *field, boundary = jet.mechanics.at([*symmetry.generator, symmetry.boundary], jet.point)
            integrals.append(jet.graph.dot(momenta, field) - boundary)
        return Function(jet.inputs, integrals)

    @built_once
    def _motion(self) -> Function:
        jet = PhaseJet(self.lagrangian)
        acceleration = jet.graph.inputs(len(jet.velocity))
        motion = jet.motion | dict(zip(jet.velocity, acceleration, strict=True))
        balance = jet.unbalanced(motion)
        unknowns = [*acceleration, *jet.multipliers]
        return Function(
            [*unknowns, *jet.inputs], balance + tangent(jet.constraint_rates, motion), unknowns
        )

    def _no_fit(self, what: str, x: float) -> IVSError:
        return IVSError(
            f"No {what} fits the momenta at {self.lagrangian.independent} = {x:.6g}. Use a "
            "smaller h. If that does not help, the Lagrangian is degenerate there: its momenta "
            "do not determine the velocities."
        )
