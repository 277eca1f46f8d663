"""A solution's error, from the same solution on another mesh; and a mesh that keeps to a bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from ivs_core.between.actions.whole import Curve
from ivs_core.between.guesses.search import NotSolved
from ivs_core.between.mesh import FIRST_PART, can_split, split, split_in_two
from ivs_core.graph.function import Array
from ivs_core.runs.summary import place

# From a solution and a mesh to the same solution on that mesh
Resolve: TypeAlias = Callable[[Curve, Array], Curve]

FIRST_STEPS = (8, 64)  # of the meshes that are tried, if only a tolerance is given
_MOST_STEPS_TO_HALVE = 4096  # Past that, a mesh is compared with a coarser one, which costs less.
_MARKED = 0.1  # of the largest local error
_PATIENCE = 16  # times the steps, within which the error must fall
_NEAR_ROUNDOFF = 1e-7
_LEAST_LEAP = 1e-6
_SINGULAR = 1e-8  # a step's share of the whole


@attrs.frozen(eq=False)
class Estimate:
    """`shortfall` says why the error is too large, if it is."""

    curve: Curve
    error: float
    shortfall: str | None = None
    # For a curve whose ends were approached: the action that lies between it and them, and an
    # earlier curve of the approach, whose index the steep steps have not yet spoilt
    action_beyond: float = 0.0
    milder: Curve | None = None


def _extents(curve: Curve) -> Array:
    """Where the curve may turn, its extent is the same in all directions."""
    own = curve.points
    if curve.posed.action.integrator.curve.is_graph:
        extents = own.max(axis=0) - own.min(axis=0)
        extents[1:] = np.maximum(extents[1:], extents[1:].max() / 100)
    else:
        extents = _sizes(own - own[0]).max()
    # A coordinate that hardly moves is known only to the round-off of its value.
    return extents + 1e-5 * np.abs(own).max(axis=0) + np.finfo(float).tiny


def _sizes(rows: Array) -> Array:
    return np.sqrt((rows * rows).sum(axis=1))


def distance(curve: Curve, points: Array) -> float:
    """The largest between its nodes and these points, relative to its extent."""
    return float(_sizes((curve.points - points) / _extents(curve)).max())


def distance_across(curve: Curve, points: Array) -> float:
    """The same without the part along the curve, which is nearly all where a graph is steep."""
    extents = _extents(curve)
    gaps, tangents = (curve.points - points) / extents, np.gradient(curve.points / extents, axis=0)
    tangents /= _sizes(tangents)[:, None]
    return float(_sizes(gaps - tangents * (gaps * tangents).sum(axis=1, keepdims=True)).max())


@attrs.frozen(eq=False)
class _Comparison:
    """Of a solution with the same on a finer mesh.

    `local` is what each step adds to the error. A leap within one step hides from the nodes, and
    shows as a highest term that shorter steps leave as it is.
    """

    error: float
    local: Array
    leaps: bool

    @classmethod
    def of(cls, coarse: Curve, fine: Curve, shared: NDArray[np.intp] | slice) -> _Comparison:
        extents, terms = _extents(fine), coarse.posed.action.highest_terms
        differences = (coarse.points - fine.points[shared]) / extents
        error = float(_sizes(differences).max())
        rough, left = _sizes(terms(coarse) / extents), _sizes(terms(fine) / extents).max()
        if left > max(0.9 * rough.max(), _LEAST_LEAP):
            return cls(max(error, min(left, 1.0)), rough, True)
        return cls(error, _sizes(differences[1:] - differences[:-1]), False)


def finished(curve: Curve, resolve: Resolve, tol: float | None) -> Estimate:
    return estimated(curve, resolve) if tol is None else refined(curve, resolve, tol)


def estimated(curve: Curve, resolve: Resolve) -> Estimate:
    order = curve.posed.action.integrator.order
    try:
        if curve.steps > _MOST_STEPS_TO_HALVE:
            shared = np.append(np.arange(0, curve.steps - 1, 2), curve.steps)
            found = _Comparison.of(resolve(curve, curve.mesh[shared]), curve, shared)
            error = found.error / 3  # as at order 2, since round-off or a singularity may prevail
        else:
            found = _Comparison.of(curve, resolve(curve, split_in_two(curve.mesh)), np.s_[::2])
            error = found.error / (1 - FIRST_PART ** (order + 1) - (1 - FIRST_PART) ** (order + 1))
    except NotSolved:
        error = math.inf
    # What a step leaves that is as long as the curve's features, at that order
    if error <= 10 ** (-1 - order / 4):
        return Estimate(curve, error)
    cause = (
        f"its error is about {error:.1g} of its extent"
        if error < math.inf
        else "no solution lies near it on another mesh"
    )
    return Estimate(
        curve,
        error,
        f"{curve.steps} steps do not resolve the curve: {cause}. Give more steps, or give `tol`, "
        "which puts them where they are needed.",
    )


def _singular_within(curve: Curve) -> str | None:
    shares = np.diff(curve.mesh)
    row = int(shares.argmin())
    if shares[row] > _SINGULAR or min(curve.mesh[row], 1 - curve.mesh[row]) < _SINGULAR**0.5:
        return None
    return (
        f"The curve meets a singularity of the Lagrangian near "
        f"{place(curve.posed.action.integrator.coordinates, curve.points[row].tolist())}, and is "
        "no true solution there. Give a `guess` that goes round it."
    )


def _staggered(fine: Curve, resolve: Resolve) -> _Comparison:
    """With the mesh of the other nodes, as no stage sees a sudden change beside a shared one."""
    shared = np.r_[0, 1 : fine.steps : 2, fine.steps]
    found = _Comparison.of(resolve(fine, fine.mesh[shared]), fine, shared)
    return attrs.evolve(found, local=np.maximum(found.local[:-1], found.local[1:]))


def refined(curve: Curve, resolve: Resolve, tol: float) -> Estimate:
    """The finer of two solutions that agree. Steps are split where their difference grows most."""
    order, best, steps_at_best = curve.posed.action.integrator.order, math.inf, 0
    most_steps = curve.posed.action.most_steps() / 4  # It is no user's wish to fill the memory.
    while True:
        fine = resolve(curve, split_in_two(curve.mesh))
        found = _Comparison.of(curve, fine, np.s_[::2])
        if found.error <= tol / 2:
            found = max(found, _staggered(fine, resolve), key=lambda each: each.error)
        if (error := found.error) < 0.7 * best:
            best, steps_at_best = error, curve.steps
        if error <= tol / 2:
            return Estimate(fine, error, _singular_within(fine))
        # The fault of a step beside a fixed end may show only in its neighbour.
        is_marked = np.convolve(found.local >= _MARKED * found.local.max(), [1, 1, 1])[1:-1] > 0
        mesh = split(curve.mesh, np.where(is_marked, 2 if error < tol * 2**order else 4, 1))
        if 2 * len(mesh) > most_steps:
            cause = "more steps would not fit in memory" + ". Use a higher order" * (order < 16)
        elif not can_split(mesh):
            if found.leaps:
                raise NotSolved(fine)
            cause = "the curve is singular at a place where its steps can be no shorter"
        elif curve.steps >= _PATIENCE * steps_at_best and error < _NEAR_ROUNDOFF:
            cause = "shorter steps do no better, because of round-off"
        else:
            curve = resolve(fine, mesh)
            continue
        shortfall = f"The estimated error is {error:.1e}, and not below tol = {tol:g}: {cause}."
        return Estimate(fine, error, shortfall if error > tol else None)
