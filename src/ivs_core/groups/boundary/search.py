"""The order in which the ways to find P_g are tried."""

from __future__ import annotations

from collections.abc import Callable

import sympy
from sympy import Dummy, Expr

from ivs_core.algebra.work import VISIT, attempt, paid
from ivs_core.calculus.divergence import has_root_of_several
from ivs_core.groups.boundary import in_space
from ivs_core.groups.boundary.along_flow import along_flow
from ivs_core.groups.boundary.factors import factors_of
from ivs_core.groups.pullback import Pullback

ALLOWANCE = 20_000_000  # for each way to find P_g

Method = Callable[[Expr, Pullback], Expr | None]


def boundary_of(density: Expr, pullback: Pullback) -> Expr | None:
    """P_g in closed form, verified, or None."""
    if (changing := in_space.changing_part(density, pullback)) == 0:
        return sympy.S.Zero
    for method in _methods(changing, pullback):
        found = attempt(ALLOWANCE, method, changing, pullback)
        if found is not None and pullback.adds(found, density):
            return found
    return None


def _methods(density: Expr, pullback: Pullback) -> list[Method]:
    if all(each.is_polynomial(*pullback.moved) for each in (density, *pullback.image)):
        # The integral is easy, and has no terms g·F − F that nearly cancel.
        return [in_space.integrated, _less_total_derivative, in_space.quadratic, _by_factors]
    angles: list[Method] = [along_flow, in_space.as_angle]
    if len(pullback.identity) > 1:
        angles.reverse()  # The rays of several parameters need not be flows.
    algebraic: list[Method] = [in_space.quadratic, _less_total_derivative]
    # Over the points, only a rational change is integrated or given up quickly.
    if any(has_root_of_several(each, pullback.jets) for each in (density, *pullback.image)):
        return [_by_factors, *angles, *algebraic, in_space.integrated]
    if pullback.change(density).is_rational_function(*pullback.moved):
        return [*algebraic, _by_factors, *angles, in_space.integrated]
    return [_by_factors, *algebraic, *angles, in_space.integrated]


def _less_total_derivative(density: Expr, pullback: Pullback) -> Expr | None:
    """A part D F changes by D(g·F − F), which needs no integration, however hard g·F is."""
    gauge, rest = in_space.split_off_total_derivative(density, pullback.jets)
    if gauge == 0 or (change := boundary_of(rest, pullback)) is None:
        return None
    return change + gauge.xreplace(pullback.moved) - gauge


def _by_factors(density: Expr, pullback: Pullback) -> Expr | None:
    """What each factor adds, at the point to which those before it have moved."""
    if len(factors := factors_of(pullback)) == 1:
        return None
    total = sympy.S.Zero
    earlier: list[Dummy] = []
    for factor in factors:
        if (added := boundary_of(density, pullback.only(factor))) is None:
            return None
        total += paid(added.xreplace(pullback.only(earlier).moved), VISIT)
        earlier += factor
    return total
