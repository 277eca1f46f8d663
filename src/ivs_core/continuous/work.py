"""What the forces do along a symmetry, and their virtual work."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from sympy import Add, Expr, Rational, S, Symbol

from ivs_core.algebra.derivation import derivative_along, partial
from ivs_core.algebra.sums import long_sum
from ivs_core.calculus.generators import Symmetry, characteristic_of, prolong
from ivs_core.continuous.lagrangian import Lagrangian, is_forced, total_forces
from ivs_core.continuous.noether import change_of_density
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Node
from ivs_core.graph.numeric import numeric, sample, sample_of, symbols_in, vanishes_always
from ivs_core.graph.switches import generic
from ivs_core.graph.translate import translate

_DEPENDENT, _LARGEST_DENOMINATOR = 1e-10, 10_000
_MANY_VARIABLES, _POINTS = 49, 96
_PLAIN_WORK = 1e-9  # of its terms, which no round-off explains


@functools.lru_cache(maxsize=64)
def power(lagrangian: Lagrangian, symmetry: Symmetry) -> Expr:
    """The rate at which the forces change the symmetry's first integral."""
    xi, *phi = symmetry.generator
    parts = zip(total_forces(lagrangian), phi, lagrangian.jets.derivatives(1), strict=True)
    return long_sum(q * (f - xi * v if xi != 0 else f) for q, f, v in parts if q is not S.Zero)


@functools.lru_cache(maxsize=256)
def does_work(lagrangian: Lagrangian, symmetry: Symmetry) -> bool:
    if not is_forced(lagrangian):
        return False
    if len(lagrangian.dependent) > _MANY_VARIABLES:
        terms = _terms_of_power(lagrangian, symmetry)
        if (np.abs(terms.sum(axis=1)) > _PLAIN_WORK * np.abs(terms).sum(axis=1)).all():
            return True
    return not vanishes_always(power(lagrangian, symmetry))


def _terms_of_power(lagrangian: Lagrangian, symmetry: Symmetry) -> Array:
    """Each force's share at seeded points, with no long formula built for their sum."""
    symbols, points, forces = _sampled_forces(lagrangian)
    field, count = numeric(symmetry.generator, symbols)(points), len(lagrangian.dependent)
    return forces * (field[:, 1:] - field[:, :1] * points[:, 1 + count : 1 + 2 * count])


@functools.lru_cache(maxsize=4)
def _sampled_forces(lagrangian: Lagrangian) -> tuple[list[Symbol], Array, Array]:
    forces = list(map(generic, total_forces(lagrangian)))
    named = [*lagrangian.jets.symbols(1), *map(Symbol, lagrangian.parameters)]
    symbols = list(dict.fromkeys([*named, *symbols_in(forces)]))
    function = numeric(forces, symbols)
    points = sample_of(function, forces, symbols, _POINTS, {})
    return symbols, points, function(points)


def with_respected_sums(lagrangian: Lagrangian, listed: Sequence[Symmetry]) -> tuple[Symmetry, ...]:
    """The symmetries, and the sums of them that the forces respect though they work on each term.

    A damper between two free bodies changes the momentum of each, and not that of both.
    """
    worked = [
        each for each in listed if each.generator[0].is_number and does_work(lagrangian, each)
    ]
    if len(worked) < 2:
        return tuple(listed)
    if len(lagrangian.dependent) > _MANY_VARIABLES and 2 * len(worked) <= _POINTS:
        values = np.column_stack([_terms_of_power(lagrangian, each).sum(axis=1) for each in worked])
    else:
        powers = [generic(power(lagrangian, each)) for each in worked]
        symbols = symbols_in(powers)
        values = numeric(powers, symbols)(sample(powers, symbols, 2 * len(worked) + 8))
    sums = (_combined(worked, weights) for weights in _relations(values))
    return (*listed, *(each for each in sums if not does_work(lagrangian, each)))


def _relations(values: Array) -> Iterator[dict[int, Rational]]:
    """For each column that is a combination of earlier ones: simple weights whose sum is 0."""
    values = values / (np.abs(values).max(axis=1, keepdims=True) + np.finfo(float).tiny)
    sizes = np.linalg.norm(values, axis=0) + np.finfo(float).tiny
    independent: list[int] = []
    for k, column in enumerate((units := values / sizes).T):
        weights = np.linalg.lstsq(units[:, independent], column)[0]
        if np.linalg.norm(units[:, independent] @ weights - column) > _DEPENDENT:
            independent.append(k)
            continue
        pairs = zip(
            [*independent, k], [*(-weights * sizes[k] / sizes[independent]), 1], strict=True
        )
        simple = {j: Rational(float(w)).limit_denominator(_LARGEST_DENOMINATOR) for j, w in pairs}
        first = next(weight for weight in simple.values() if weight)
        yield {j: weight / first for j, weight in simple.items() if weight}


def _combined(symmetries: Sequence[Symmetry], weights: Mapping[int, Rational]) -> Symmetry:
    rows = [
        [w * part for part in (*symmetries[k].generator, symmetries[k].boundary)]
        for k, w in weights.items()
    ]
    *generator, boundary = map(Add, *rows)
    name = " ".join(
        f"{'+' if w > 0 else '-'} {f'{abs(w)}*' * (abs(w) != 1)}{symmetries[k].name}"
        for k, w in weights.items()
    )
    return Symmetry(name.removeprefix("+ "), tuple(generator), boundary)


def has_invariant_work(lagrangian: Lagrangian, of: Symmetry, under: Sequence[Symmetry]) -> bool:
    """Whether a frame of these symmetries sees the same work as one at rest."""
    if not under:
        return True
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
