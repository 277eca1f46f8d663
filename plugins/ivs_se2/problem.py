"""Euler's elastica, started as in the paper."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

import ivs_core as ivs
from ivs_se2 import comparisons
from ivs_se2.curve import Array, Elastica

FIRST_ARC_LENGTH = -2.0
_EDGE, _SPAN = 0.01, 5.0
_MOST_EDGES = 2_000_000


def lagrangian(mu: float = -1.0, alpha: float = 4.0) -> ivs.Lagrangian:
    """(κ²/2 − αμ) ds. The paper's λ is −αμ plus the mesh multiplier."""
    return ivs.Lagrangian(
        "u_xx^2/(2*(1 + u_x^2)^(5/2)) - alpha*mu*sqrt(1 + u_x^2)",
        independent="x",
        dependent=["u"],
        parameters={"mu": mu, "alpha": alpha},
    )


def elastica(mu: float = -1.0, alpha: float = 4.0) -> ivs.Problem:
    """The curves with κ_ss + κ³/2 + αμκ = 0, for μ < 1 and α > 0. The step h is the edge length."""
    curve, bending, group = Elastica(mu, alpha), lagrangian(mu, alpha), ivs.get_group("se2")

    @cache
    def variational() -> ivs.VariationalScheme:
        return ivs.derive(bending, group)

    def free(regularized: bool = False) -> ivs.Scheme:
        from ivs_se2.regularized import RegularizedScheme

        scheme = ivs.derive(bending, group, mesh="free")
        return RegularizedScheme(scheme) if regularized else scheme

    return ivs.Problem(
        name="elastica",
        description="Euler's elastica: the shape of a bent rod",
        parameters={"mu": mu, "alpha": alpha},
        lagrangian=bending,
        group=group,
        schemes={
            "variational": variational,
            "frozen-multiplier": lambda: comparisons.frozen_multiplier(variational()),
            "free": free,
            "invariant-only": lambda: comparisons.invariant_only(variational()),
            "non-invariant": lambda: comparisons.non_invariant(variational()),
        },
        start=partial(_start, curve),
        exact=partial(_exact, curve, variational),
    )


def _start(curve: Elastica, h: float | None = None) -> dict[str, Any]:
    edge = _EDGE if h is None else h
    if not edge > 0:
        raise ivs.InputError(f"h is the length of an edge, and must be positive, not {edge:g}.")
    return {"points": _inscribed(curve, np.full(3, edge)), "steps": max(round(_SPAN / edge) - 4, 1)}


def _inscribed(curve: Elastica, chords: Array) -> Array:
    return curve(curve.arc_lengths(FIRST_ARC_LENGTH, chords))


def _exact(
    curve: Elastica, variational: Callable[[], ivs.VariationalScheme], solution: ivs.Solution
) -> Array:
    """The polygon in the exact curve whose edges are as long as the solution's."""
    own = {"mu": curve.mu, "alpha": curve.alpha}
    if any(solution.parameters.get(name, value) != value for name, value in own.items()):
        raise ivs.InputError(
            "This run has other parameters than the problem, and so another exact curve. "
            "Give mu and alpha to get_problem."
        )
    every = solution.stats.get("every", 1)
    chords = _chords(solution, every)
    start = _inscribed(curve, chords[:3])
    # A third difference of the points enters the scheme, so they must be right to order ℓ⁵.
    edge = chords[0] if len(chords) else _EDGE
    fineness = min(edge**2 * curve.alpha, 1e-3)
    slack = edge * fineness**2 + 1e-13 * np.abs(start).max()
    kept = start[::every]
    on_curve = np.abs(solution.points[: len(kept)] - kept).max() <= slack
    if on_curve and every > 1:
        # Some starting points are not kept, but their momenta tell them from any others.
        on_curve = all(
            abs(solution.conserved.get(name, [np.nan])[0] - momentum[0]) <= slack / edge**3
            for name, momentum in variational().conserved_on(start).items()
        )
    if not on_curve:
        raise ivs.InputError(
            "This run does not start with four points of the problem's curve at the arc length "
            "s = −2, so there is no exact solution to compare it with. Keep the problem's own "
            "start, or compare with a finer run."
        )
    s = curve.arc_lengths(FIRST_ARC_LENGTH, chords)
    return curve(np.append(s[::every][: len(solution.points) - 1], s[-1]))


def _chords(solution: ivs.Solution, every: int) -> Array:
    """The length of each edge of a run, kept or not."""
    stats = solution.stats
    count = (
        len(solution.points) - 1 if every == 1 else stats["starting_points"] + stats["steps"] - 1
    )
    if count > _MOST_EDGES:
        raise ivs.InputError(
            f"The exact solution is found edge by edge, for at most {_MOST_EDGES:,} edges, "
            f"and this run has {count:,}. Measure a shorter run, or one with a larger h."
        )
    if every == 1:
        return np.hypot(*np.diff(solution.points, axis=0).T)
    is_variational = any(quantity.guarantee == "exact" for quantity in solution.quantities)
    is_free = is_variational and "mesh" not in solution.multipliers
    if is_free or (solution.status == "event" and not stats["steps"]):
        raise ivs.InputError(
            "The exact solution needs the length of each edge, which is lost on a free mesh or "
            "after an event among the starting points. Run with every=1."
        )
    chords = np.full(count, stats["h"])
    chords[-1] *= stats.get("overhang") or 1
    return chords
