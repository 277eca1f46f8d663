"""The action on ζ, which turns a divergence symmetry of L into a variational one of L + ζ_x.

With g·(L dx) − L dx = D P_g dx, the element g adds −P_g to ζ.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import sympy
from sympy import Expr, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.noether import classify
from ivs_core.errors import InputError
from ivs_core.graph.numeric import vanishes
from ivs_core.groups.action import Element, LieGroupAction, Point
from ivs_core.groups.boundary.search import boundary_of
from ivs_core.groups.infinitesimal import (
    derived_generators,
    expressions,
    symmetries_of,
)
from ivs_core.groups.pullback import Pullback


class BoundaryHoldsDerivatives(InputError):
    """A generator's B is no function of the point, so neither is the action on ζ."""


@attrs.frozen
class ZetaAction:
    """What an element adds to ζ at a point. Call it with (element, point)."""

    element: tuple[Symbol, ...]
    point: tuple[Symbol, ...]
    expression: Expr

    def __call__(self, element: Element, point: Point) -> Expr:
        if (len(element), len(point)) != (len(self.element), len(self.point)):
            raise InputError(
                f"Expected {len(self.element)} parameter values and {len(self.point)} "
                f"coordinates, but got {len(element)} and {len(point)}."
            )
        values = expressions([*element, *point])
        return self.expression.xreplace(dict(zip(self.element + self.point, values, strict=True)))


def zeta_action(
    group: LieGroupAction, lagrangian: Lagrangian, symmetries: Sequence[Symmetry] | None = None
) -> ZetaAction | None:
    """The function (element, point) ↦ g·ζ − ζ that makes (L + ζ_x) dx invariant.

    It is None if L dx is invariant already. The group's own ζ is used, times a constant, if it
    fits; otherwise the function is derived. It is defined up to a function of the element.
    `symmetries` spares classifying the group's generators again.
    """
    if symmetries is None:
        symmetries = symmetries_of(group, lagrangian)
    for symmetry in symmetries:
        if lagrangian.jets.order_of(symmetry.boundary) > 0:
            raise BoundaryHoldsDerivatives(
                f"The generator {symmetry.name!r} has the boundary term {symmetry.boundary}, which "
                "holds derivatives, and the extra coordinate ζ can only absorb a function of the "
                "point. Use a group without this generator, or remove the total derivative that "
                "causes it from the Lagrangian."
            )
    return _zeta_on(lagrangian.jets.coordinates, group, lagrangian, symmetries)


def zeta_on_jets(
    group: LieGroupAction, lagrangian: Lagrangian, symmetries: Sequence[Symmetry]
) -> ZetaAction | None:
    """As `zeta_action`, but its point is x, u, u_x, … below the Lagrangian's order."""
    return _zeta_on(lagrangian.jets.symbols(lagrangian.order - 1), group, lagrangian, symmetries)


def _zeta_on(
    point: tuple[Symbol, ...],
    group: LieGroupAction,
    lagrangian: Lagrangian,
    symmetries: Sequence[Symmetry],
) -> ZetaAction | None:
    divergent = [symmetry for symmetry in symmetries if symmetry.kind == "divergence"]
    if not divergent:
        return None
    pullback = Pullback.of(group, lagrangian)
    declared = declared_zeta(group, lagrangian, pullback)
    if declared is not None and fits(declared, lagrangian, pullback):
        return ZetaAction(tuple(pullback.identity), point, declared)
    if (boundary := boundary_of(lagrangian.expression, pullback)) is not None:
        return ZetaAction(tuple(pullback.identity), point, -boundary)
    raise InputError(
        f"The generator {divergent[0].name!r} is a divergence symmetry, and no closed form was "
        "found for the group's action on ζ. Declare it as the group's `zeta`: that is −P, if an "
        "element adds the total derivative of P to the Lagrangian. Or remove any total derivative "
        "from the Lagrangian, or use a group without this generator."
    )


def fits(zeta: Expr, lagrangian: Lagrangian, pullback: Pullback) -> bool:
    """Whether adding this to ζ makes (L + ζ_x) dx invariant."""
    return pullback.adds(-zeta, lagrangian.expression)


def declared_zeta(group: LieGroupAction, lagrangian: Lagrangian, pullback: Pullback) -> Expr | None:
    """The group's own ζ, times the one constant with which it could fit this Lagrangian."""
    point = lagrangian.jets.coordinates
    declared = group.zeta(tuple(pullback.identity), point)
    if declared is None:
        return None
    (zeta,) = expressions([declared])
    fields = derived_generators(group, point).values()
    for parameter, field in zip(pullback.identity, fields, strict=True):
        rate = zeta.diff(parameter).xreplace(pullback.identity)
        along = next((z for z in point if not vanishes(rate.diff(z))), None)
        if along is not None and (symmetry := classify(lagrangian, field)) is not None:
            factor = sympy.factor(-symmetry.boundary.diff(along) / rate.diff(along))
            return None if factor.has(*point) else factor * zeta
    return None
