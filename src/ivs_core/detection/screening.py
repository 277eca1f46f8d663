"""Rules out terms of a generator numerically, so that few are left for exact arithmetic.

A symmetry changes a first-order L by DB, whose integral is the same on two paths with the same
ends. Each small triangle in (x, u) thus gives one linear equation for the generator's coefficients.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from ivs_core.detection.determining import Slot, in_order
from ivs_core.detection.variation import Density
from ivs_core.errors import InputError
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Array, Function
from ivs_core.graph.numeric import numeric, sample_of, symbols_in
from ivs_core.graph.switches import may_switch

MOST_SLOTS = 3000
_MOST_LEFT = 40  # independent generators
_SIDE = 0.02
_NODES = 5
_LARGEST_ERROR = 1e-10  # of a triangle's quadrature and round-off, for the size of its terms
_NEGLIGIBLE = 1e-6
_NOISE = 1e-6  # of a round-off bound: the least size that a term is taken to have
_BLUR = 1e-12  # A combination whose squared misfit is below this is not ruled out.


class Survivors(NamedTuple):
    """There are at most `dimension` independent symmetries, and they seem to need these terms."""

    slots: list[Slot]
    dimension: int
    axes: list[tuple[int, ...]]  # of coordinates that seem to be shifted together


def can_screen(lagrangian: Density) -> bool:
    is_smooth = not (lagrangian.constraints or may_switch(lagrangian.expression))
    return is_smooth and lagrangian.jets.order_of(lagrangian.expression) == 1


@np.errstate(all="ignore")
def survivors(lagrangian: Density, slots: Sequence[Slot]) -> Survivors | None:
    """None if the numbers cannot tell."""
    try:
        matrix = _equations(lagrangian, slots)
    except InputError:
        return None
    return None if matrix is None else _left_by(matrix, [[slot] for slot in slots])


@np.errstate(all="ignore")
def flat_survivors(lagrangian: Density, degree: int) -> Survivors | None:
    """For Σ m u_x²/2 + U(x, u), whose generators are ξ(x) and φ = ξ'u/2 + Au + b(x).

    With mA antisymmetric, ξ U_x + φ·∇U + ξ'U − m b''·u must be the same at any two points with the
    same x. That needs no quadrature, and half as many unknowns.
    """
    size = len(lagrangian.jets.names)
    powers, moved = range(degree + 1), range(1, size)
    planes = list(combinations(moved, 2)) if degree else []
    columns = [[(0, (0,) * k), *((a, (*(0,) * (k - 1), a)) for a in moved if k)] for k in powers]
    columns += [[(a, (0,) * k)] for k in powers for a in moved]
    columns += [[(a, (b,)), (b, (a,))] for a, b in planes]
    try:
        _, function, starts = _sampled(lagrangian, len(columns) * 3 // 2 + 50)
    except InputError:
        return None
    starts[:, size : 2 * size - 1] = 1
    masses = function(starts[0])[1 + size :]
    starts[:, size : 2 * size - 1] = 0
    points = np.array([starts, np.roll(starts, 1, axis=0)])
    points[1, :, 0] = starts[:, 0]
    points[:, ::8, 1:size] *= 10  # Where bodies are crowded, their forces drown the term in b''.
    values, noise = function.with_bounds(points)
    kept = np.isfinite(values + noise).all(axis=(0, 2))
    if kept.sum() < len(columns) + 20:
        return None
    points, values, noise = points[:, kept], values[:, kept], noise[:, kept]
    first, second = np.array(planes, dtype=int).reshape(-1, 2).T - 1

    def changes(points: Array, values: Array, masses: Array, minus: int) -> Array:
        x, u, forces = points[..., :1], points[..., 1:size], values[..., 2 : 1 + size]
        virial = (u * forces).sum(axis=-1, keepdims=True) / 2 + values[..., :1]
        parts = [x**k * values[..., 1:2] + k * x ** max(k - 1, 0) * virial for k in powers]
        parts += [x**k * forces + minus * k * (k - 1) * masses * u for k in powers]
        pulls = forces / masses
        parts.append(
            u[..., second] * pulls[..., first] + minus * u[..., first] * pulls[..., second]
        )
        return np.concatenate(parts, axis=-1)

    here, there = changes(points, values, masses, -1)
    sizes = changes(abs(points), abs(values) + _NOISE * noise, abs(masses), 1).sum(axis=0)
    matrix = _in_units(here - there, sizes)
    return None if matrix is None else _left_by(matrix, columns)


def _left_by(matrix: Array, columns: Sequence[Sequence[Slot]]) -> Survivors | None:
    """The null space of equations for unknowns, each of which stands for some slots."""
    # Each round leaves the null space as it is, and all but removes the rest.
    inverse = np.linalg.inv(matrix.T @ matrix + _BLUR * np.eye(len(columns)))
    left = np.random.default_rng(0).normal(size=(len(columns), _MOST_LEFT))
    for _ in range(4):
        left -= inverse @ (matrix.T @ (matrix @ left))
    basis, sizes, _ = np.linalg.svd(left, full_matrices=False)
    basis = basis[:, sizes > 1e-4]
    if len(basis.T) == _MOST_LEFT:
        return None
    needed = np.flatnonzero(np.linalg.norm(basis, axis=1) > _NEGLIGIBLE).tolist()
    slots = [column[0] for column in columns]
    shifts = [k for k in needed if slots[k][0] and not slots[k][1]]
    linked = abs(basis[shifts] @ basis[shifts].T) > _NEGLIGIBLE
    axes = {tuple(slots[k][0] for k in compress(shifts, row)) for row in linked}
    return Survivors(in_order(s for k in needed for s in columns[k]), len(basis.T), sorted(axes))


def _equations(lagrangian: Density, slots: Sequence[Slot]) -> Array | None:
    """A row for each triangle and a column for each slot, in units of their terms' sizes."""
    size = len(lagrangian.jets.names)
    points, weights, values, noise = _on_triangles(lagrangian, len(slots) * 5 // 4 + 50)
    if len(points) < len(slots) + 20:
        return None
    places, rates = points[..., :size], np.insert(points[..., size : 2 * size - 1], 0, 1, axis=-1)
    forces, momenta = values[..., 1 : 1 + size], values[..., 1 + size :]
    energy = (momenta * rates[..., 1:]).sum(axis=-1) - values[..., 0]
    momenta = np.concatenate([-energy[..., None], momenta], axis=-1)
    # A product of up to two coordinates, with a 1 in the last place for those that it lacks
    products = sorted({product for _, product in slots})
    first, second = np.array([(*product, size, size)[:2] for product in products]).T
    places, rates = np.insert(places, size, 1, axis=-1), np.insert(rates, size, 0, axis=-1)
    field = places[..., first] * places[..., second]
    slopes = rates[..., first] * places[..., second] + places[..., first] * rates[..., second]
    left = np.concatenate([forces * weights[:, None], momenta * weights[:, None]], axis=1)
    left, right = left.swapaxes(1, 2), np.concatenate([field, slopes], axis=1)
    # A derivative that cancels to round-off must not pass for a small one.
    on_places, on_rates = noise[:, 1 : 1 + size], noise[:, 1 + size :]
    on_rates = np.column_stack([noise[:, 0] + on_rates.sum(axis=1), on_rates])
    floors = np.repeat(np.stack([on_places, on_rates], axis=-1), len(weights), axis=-1)
    number = {product: k for k, product in enumerate(products)}
    columns = [a * len(products) + number[product] for a, product in slots]
    matrix, sizes = (
        (a @ b).reshape(len(points), -1)[:, columns]
        for a, b in ((left, right), (abs(left) + _NOISE * floors, abs(right)))
    )
    return _in_units(matrix, sizes)


def _in_units(matrix: Array, sizes: Array) -> Array | None:
    tiny = np.finfo(float).tiny
    rows = (sizes / (np.median(sizes[:100], axis=0) + tiny)).max(axis=1, keepdims=True) + tiny
    matrix = matrix / rows / (np.linalg.norm(sizes / rows, axis=0) + tiny)
    return matrix if np.isfinite(matrix).all() else None


def _sampled(lagrangian: Density, count: int) -> tuple[Function, Function, Array]:
    """L, L with its gradient, and points of its domain."""
    expression, jet = lagrangian.expression, lagrangian.jets.symbols(1)
    symbols = list(dict.fromkeys([*jet, *symbols_in([expression])]))
    plain = numeric([expression], symbols)
    # A generator may depend on the parameters, so all triangles share their values.
    (some,) = sample_of(plain, [expression], symbols, 1, {})
    fixed = dict(zip(symbols[len(jet) :], some[len(jet) :], strict=True))
    starts = sample_of(plain, [expression], symbols, count, fixed)
    if len(np.unique(starts[:, 0])) < count:
        raise InputError("The domain is too small.")
    slopes = gradient(plain.outputs[0], plain.inputs[: len(jet)])
    return plain, Function(plain.inputs, [*plain.outputs, *slopes]), starts


def _on_triangles(lagrangian: Density, count: int) -> tuple[Array, Array, Array, Array]:
    """`points[triangle, node]`, signed weights, and L and its gradient with round-off bounds."""
    size = len(lagrangian.jets.names)
    plain, function, starts = _sampled(lagrangian, count)
    sides = np.repeat(starts[:, None], 3, axis=1)
    velocities, moving = sides[..., size : 2 * size - 1], slice(size)
    velocities[:, 1] = np.roll(velocities[:, 0], 1, axis=0)
    velocities[:, 2] = velocities[:, :2].mean(axis=1)
    edges = np.zeros_like(sides)
    edges[..., moving] = _SIDE * np.insert(velocities, 0, 1, axis=-1) * [[1], [1], [2]]
    sides[:, 1] += edges[:, 0]
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    points = sides[:, :, None] + edges[:, :, None] * (1 + nodes[:, None]) / 2
    values, noise = function(points), function.with_bounds(starts)[1]
    # The same quadrature must give the change of L along each side.
    terms = values[..., 1 : 1 + size] * edges[:, :, None, moving] * weights[:, None] / 2
    before, after = plain(np.array([sides, sides + edges]))[..., 0]
    errors = abs(terms.sum(axis=(2, 3)) - (after - before))
    sound = errors <= _LARGEST_ERROR * abs(terms).sum(axis=(2, 3)) + 1e-14 * abs(before)
    kept = sound.all(axis=1) & np.isfinite(values).all(axis=(1, 2, 3))
    points, values = (
        each[kept].reshape(-1, 3 * _NODES, each.shape[-1]) for each in (points, values)
    )
    return points, np.outer([1, 1, -2], weights).ravel(), values, noise[kept]
