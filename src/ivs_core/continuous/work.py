"""What the forces do along a symmetry, and their virtual work."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Add, Expr, Symbol

from ivs_core.algebra.derivation import derivative_along, partial
from ivs_core.calculus.generators import Symmetry, characteristic_of, prolong
from ivs_core.continuous.lagrangian import Lagrangian, is_forced, total_forces
from ivs_core.continuous.noether import change_of_density
from ivs_core.continuous.switches import vanishes_always
from ivs_core.graph.nodes import Node
from ivs_core.graph.translate import translate


def power(lagrangian: Lagrangian, symmetry: Symmetry) -> Expr:
    """The rate at which the forces change the symmetry's first integral."""
    directions = characteristic_of(symmetry.generator, lagrangian.jets)
    return Add(*map(Expr.__mul__, total_forces(lagrangian), directions))


def does_work(lagrangian: Lagrangian, symmetry: Symmetry) -> bool:
    return is_forced(lagrangian) and not vanishes_always(power(lagrangian, symmetry))


def has_invariant_work(lagrangian: Lagrangian, of: Symmetry, under: Sequence[Symmetry]) -> bool:
    """Whether a frame of these symmetries sees the same work as one at rest."""
    density, jets = power(lagrangian, of), lagrangian.jets
    return all(vanishes_always(change_of_density(density, s.generator, jets)) for s in under)


def has_invariant_forces(lagrangian: Lagrangian, symmetry: Symmetry) -> bool:
    """Whether the symmetry's flow takes the virtual work Q·(δu − u_x δx) dx into itself."""
    jets, forces = lagrangian.jets, total_forces(lagrangian)
    field = prolong(symmetry.generator, jets, 1)
    stretch = jets.total_derivative(symmetry.generator[0])
    directions = characteristic_of(symmetry.generator, jets)
    return all(
        vanishes_always(
            derivative_along(force, field)
            + force * stretch
            + Add(*(q * partial(each, u) for q, each in zip(forces, directions, strict=True)))
        )
        for force, u in zip(forces, jets.derivatives(0), strict=True)
    )


def virtual_work(lagrangian: Lagrangian, values: Mapping[Symbol, Node]) -> Node:
    """A node that is 0, and whose variation is Q·(δu − u_x δx) at these values of the symbols."""
    jets = lagrangian.jets
    graph = values[jets.x].graph
    forces = translate(graph, total_forces(lagrangian), values)
    of_x = -graph.dot(forces, [values[velocity] for velocity in jets.derivatives(1)])
    return graph.sum(
        force.unvaried() * (values[z] - values[z].unvaried())
        for force, z in zip([of_x, *forces], jets.coordinates, strict=True)
        if not force.equals(0)
    )
