"""Invariantization: a rule evaluated on the stencil as its frame sees it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sympy import Add, Expr

from ivs_core.algebra.tidy import tidy
from ivs_core.discrete.framing import Framing, settled_all
from ivs_core.discrete.probe import depends_on_last_point, on_curves
from ivs_core.discrete.stencil import Vector
from ivs_core.errors import InputError


def invariantize(
    rule: Callable[[Vector, Sequence[Vector]], Expr], framing: Framing, mixed: bool = False
) -> Expr:
    """ι of the rule plus Δζ, less Δζ. Mixed frames take each edge's Δx from its own frame."""
    edges = framing.edges
    if mixed:
        edges = tuple((framing.shifted(edges[0][0], j), *edge[1:]) for j, edge in enumerate(edges))
    return rule(framing.origin, edges) + Add(*framing.zeta) / len(edges)


def tidied(formula: Expr, framing: Framing) -> Expr:
    if framing.frame is None or framing.element:
        return formula
    return settled_all([Add(*map(tidy, Add.make_args(formula)))])[0]


def mesh_lag(framing: Framing) -> int:
    """By how many edges ι(Δx) must be moved on to involve the stencil's last point."""
    spacing, count = framing.edges[0][0], framing.stencil.edge_count
    parts = [part for edge in framing.edges for part in edge]
    long, short = abs(on_curves(framing, parts)).max(axis=0)
    if not (short <= 0.5 * long + 1e-12 * long.max()).all():
        raise InputError(
            "The cross-section has no continuous limit: in its frame, an edge does not shrink with "
            "the step. Let its equations fix the first point and then slopes, such as (u[1] - "
            "u[0])/(x[1] - x[0]), but no distance between points."
        )
    for lag in range(count - 1):
        if depends_on_last_point(framing, framing.shifted(spacing, lag)):
            return lag
    return count - 1
