"""The action on ζ, which turns a divergence symmetry of L into a variational one of L + ζ_x.

With g·(L dx) − L dx = D P_g dx, the element g adds −P_g to ζ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import attrs
import sympy
from sympy import Dummy, Expr, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.calculus.jets import JetSpace
from ivs_core.calculus.lagrangian import Lagrangian
from ivs_core.calculus.noether import classify
from ivs_core.errors import InputError
from ivs_core.graph.deadline import OutOfTime, time_limit
from ivs_core.graph.numeric import vanishes
from ivs_core.symmetry.action import Element, LieGroupAction, Point
from ivs_core.symmetry.infinitesimal import (
    derived_generators,
    expressions,
    general_element,
    image,
    symmetries_of,
)
from ivs_core.symmetry.primitive import linear_part, primitive

_SECONDS_AN_ATTEMPT = 4.0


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


@attrs.frozen
class Pullback:
    """A general element of a group, acting on the jets of a Lagrangian."""

    jets: JetSpace
    identity: dict[Dummy, Expr]
    moved: dict[Symbol, Expr]

    @classmethod
    def of(cls, group: LieGroupAction, lagrangian: Lagrangian) -> Pullback:
        jets, identity = lagrangian.jets, general_element(group)
        new_x, *level = image(group, identity, jets.coordinates)
        moved = dict(zip(jets.coordinates, (new_x, *level), strict=True))
        stretch = jets.total_derivative(new_x)
        for order in range(1, lagrangian.order + 1):
            level = [jets.total_derivative(component) / stretch for component in level]
            moved.update(zip(jets.derivatives(order), level, strict=True))
        return cls(jets, identity, moved)

    def change(self, density: Expr) -> Expr:
        """(g·(density dx) − density dx) / dx."""
        stretch = self.jets.total_derivative(self.moved[self.jets.x])
        return density.xreplace(self.moved) * stretch - density

    def vanishes(self, expression: Expr) -> bool:
        """Whether it is zero near the identity. Far from it, an element may reverse a curve."""
        return all(vanishes(expression, fixed=self._near_identity(phase)) for phase in (1.0, 2.5))

    def _near_identity(self, phase: float) -> dict[Symbol, float]:
        return {
            parameter: float(value) + 0.03 * math.sin(phase + 1.7 * k)
            for k, (parameter, value) in enumerate(self.identity.items())
        }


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
    divergent = [symmetry for symmetry in symmetries if symmetry.kind == "divergence"]
    if not divergent:
        return None
    for symmetry in divergent:
        if lagrangian.jets.order_of(symmetry.boundary) > 0:
            raise InputError(
                f"The generator {symmetry.name!r} changes the Lagrangian by the derivative of "
                f"{symmetry.boundary}, which holds derivatives, and ζ can only move by a "
                "function of the point. Use a group without this generator, or remove the "
                "total derivative that causes it from the Lagrangian."
            )
    pullback = Pullback.of(group, lagrangian)
    for zeta in _candidates(group, lagrangian, pullback):
        if fits(zeta, lagrangian, pullback):
            return ZetaAction(tuple(pullback.identity), tuple(lagrangian.jets.coordinates), zeta)
    raise InputError(
        f"The generator {divergent[0].name!r} is a divergence symmetry, and no closed form was "
        "found for the group's action on ζ. Declare it as the group's `zeta`: minus the function "
        "P with g·(L dx) − L dx = dP. Or remove any total derivative from the Lagrangian, or use "
        "a group without this generator."
    )


def fits(zeta: Expr, lagrangian: Lagrangian, pullback: Pullback) -> bool:
    """Whether adding this to ζ makes (L + ζ_x) dx invariant."""
    # A constant of integration may have a pole at the identity, where frames often lie.
    if zeta.xreplace(pullback.identity).has(sympy.nan, sympy.zoo, sympy.AccumBounds):
        return False
    defect = pullback.change(lagrangian.expression) + lagrangian.jets.total_derivative(zeta)
    try:
        return pullback.vanishes(defect)
    except InputError:  # It is nowhere finite, or holds a function that cannot be compiled.
        return False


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


def _candidates(
    group: LieGroupAction, lagrangian: Lagrangian, pullback: Pullback
) -> Iterator[Expr]:
    if (declared := declared_zeta(group, lagrangian, pullback)) is not None:
        yield declared
    density = _changing_part(lagrangian, pullback)
    for attempt in (_in_simplest_gauge, _integrated):
        # The first coordinate integrated decides which constant of integration comes out.
        for order in (pullback.jets.coordinates[::-1], pullback.jets.coordinates):
            try:
                with time_limit(_SECONDS_AN_ATTEMPT):
                    change = attempt(density, pullback, order)
            except OutOfTime:
                break
            if change is not None:
                yield -change


def _changing_part(lagrangian: Lagrangian, pullback: Pullback) -> Expr:
    """L without its invariant terms, whose roots SymPy would not cancel."""
    jets = lagrangian.jets
    rates = jets.symbols(lagrangian.order)[len(jets.coordinates) :]
    kinds: dict[tuple[bool, bool], list[Expr]] = {}
    for term in _terms(lagrangian.expression):
        kinds.setdefault((term.has(*rates), bool(term.is_polynomial(*rates))), []).append(term)

    def changes(density: Expr) -> bool:
        return not pullback.vanishes(pullback.change(density))

    changing = [terms for terms in kinds.values() if changes(sympy.Add(*terms))]
    return sympy.Add(*(term for terms in changing for term in terms if changes(term)))


def _terms(expression: Expr) -> Iterator[Expr]:
    """The summands, with a common factor multiplied into a single sum."""
    for term in sympy.Add.make_args(expression):
        sums = [factor for factor in sympy.Mul.make_args(term) if factor.is_Add]
        if len(sums) == 1:
            yield from (term / sums[0] * inner for inner in _terms(sums[0]))
        else:
            yield term


def _integrated(density: Expr, pullback: Pullback, order: Sequence[Symbol]) -> Expr | None:
    """P_g, by integrating the change of the density."""
    form = linear_part(pullback.change(density), pullback.jets)
    return None if form is None else primitive(form, order)


def _in_simplest_gauge(density: Expr, pullback: Pullback, order: Sequence[Symbol]) -> Expr | None:
    """P_g, after taking a total derivative D F out of the density.

    That part changes by D(g·F − F), which needs no integration, however hard g·F is.
    """
    jets = pullback.jets
    form = linear_part(density, jets)
    if form is None:
        return None
    gauge, terms = sympy.S.Zero, sympy.Add.make_args(sympy.expand(density))
    for z in order:
        whole = sympy.expand(form[z] - gauge.diff(z))
        for piece in (whole, *sympy.Add.make_args(whole)):
            if (part := primitive({z: piece}, [z])) is None:
                continue
            rest = sympy.expand(density - jets.total_derivative(gauge + part))
            kept = [term for term in sympy.Add.make_args(rest) if term != 0]
            # Only a total derivative that is really there shortens the density.
            if len(kept) < len(terms):
                gauge, terms = gauge + part, tuple(kept)
    if gauge == 0:
        return None
    change = _integrated(sympy.Add(*terms), pullback, order)
    return None if change is None else change + gauge.xreplace(pullback.moved) - gauge
