"""P_g as the integral of the boundary term B along the flow that leads to the element g."""

from __future__ import annotations

import sympy
from sympy import Add, Dummy, Expr, Symbol, cos, sin

from ivs_core.algebra.derivation import derivative_along, partial
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import expandable
from ivs_core.calculus.divergence import boundary_term
from ivs_core.calculus.generators import prolong
from ivs_core.graph.numeric import vanishes
from ivs_core.groups.boundary.swept_angle import angle_of
from ivs_core.groups.flows.flow import flow_of, integral_from_zero
from ivs_core.groups.flows.polar import Lift, lift
from ivs_core.groups.pullback import Pullback


def along_flow(density: Expr, pullback: Pullback) -> Expr | None:
    """A candidate, which is right if the parameters' rays from the identity are flows."""
    s, jets, point = Symbol("(s)"), pullback.jets, pullback.jets.coordinates
    amounts = {g: g - at for g, at in pullback.identity.items()}
    # A single parameter is itself the measure along its ray.
    directions = amounts if len(amounts) > 1 else dict.fromkeys(amounts, sympy.S.One)
    end = sympy.S.One if len(amounts) > 1 else Add(*amounts.values())
    field, boundary = [sympy.S.Zero] * len(point), sympy.S.Zero
    for g, weight in directions.items():
        generator = [tidy(partial(z, g).xreplace(pullback.identity)) for z in pullback.image]
        change = derivative_along(density, prolong(generator, jets, jets.order_of(density)))
        change += density * jets.total_derivative(generator[0])
        if (term := boundary_term(change, jets)) is None:
            return None
        field = [total + weight * rate for total, rate in zip(field, generator, strict=True)]
        boundary += weight * term
    ray = {g: at + s * directions[g] for g, at in pullback.identity.items()}
    moved = {z: image.xreplace(ray) for z, image in pullback.moved.items()}
    z, rate = next((z, rate) for z, rate in zip(point, field, strict=True) if rate != 0)
    speed = partial(moved[z], s) / rate.xreplace(moved)
    if len(amounts) == 1 and (polar := lift({s: dict(zip(point, field, strict=True))}, point)):
        return _in_cartesian_coordinates(boundary, polar, speed, s, end)
    return _sum_of_integrals(boundary, moved, _without_point(speed, point), s, end)


def _in_cartesian_coordinates(
    boundary: Expr, polar: Lift, speed: Expr, s: Symbol, end: Expr
) -> Expr | None:
    """There the flow is affine, and nothing is a sine of an inverse function."""
    # The parameter is the flow's time, or else its scale factor.
    times = (t for t in (s, sympy.log(1 + s)) if vanishes(speed - t.diff(s), fixed={s: 0.02}))
    time, raised, flow = next(times, None), polar.raised(boundary), flow_of(polar.fields[s], s)
    if time is None or raised is None or flow is None:
        return None
    moved = {z: tidy(image.xreplace({s: time})) for z, image in flow.items()}
    found = _sum_of_integrals(raised, moved, time.diff(s), s, end)
    return None if found is None else tidy(found.xreplace(polar.embedding))


def _sum_of_integrals(
    boundary: Expr, moved: dict[Symbol, Expr], speed: Expr, s: Symbol, end: Expr
) -> Expr | None:
    rates = [speed * term.xreplace(moved) for term in Add.make_args(boundary)]
    if (whole := _as_angle(Add(*rates), s, end)) is not None:
        return whole
    parts = [_integral(rate, s, end) for rate in rates]
    return None if None in parts else Add(*parts)


def _without_point(speed: Expr, point: tuple[Symbol, ...]) -> Expr:
    """The flow's time by the ray's measure is the same at all points, so take it at one."""
    for place in (sympy.S.Zero, sympy.S.One):
        if not (value := speed.xreplace(dict.fromkeys(point, place))).has(sympy.nan, sympy.zoo):
            return tidy(value)
    return tidy(speed.xreplace({z: sympy.Rational(1, k) for k, z in enumerate(point, 2)}))


def _integral(rate: Expr, s: Symbol, end: Expr) -> Expr | None:
    if (angle := _as_angle(rate, s, end)) is not None:
        return angle
    found = integral_from_zero(tidy(rate), s)
    if found is None:
        return None

    def turn(slope: Expr) -> Expr:
        """atan(slope) less its start, with no jump where the slope is infinite."""
        if not slope.has(s):
            return sympy.S.Zero
        y, x = sympy.fraction(sympy.together(slope))
        y0, x0 = (part.xreplace({s: sympy.S.Zero}) for part in (y, x))
        return sympy.atan2(x0 * y - y0 * x, x0 * x + y0 * y)

    # The two ends may have poles that cancel, just where a frame puts the point.
    return tidy(found.replace(sympy.atan, turn).xreplace({s: end}))


def _as_angle(rate: Expr, s: Symbol, end: Expr) -> Expr | None:
    """The integral from 0 to `end`, if it is an angle. Unlike atan(tan s), it has no jump."""
    t = Dummy("t")
    if not any(wave.has(s) for wave in rate.atoms(sin, cos)):
        if (found := angle_of(rate := tidy(rate), s, end)) is not None:
            return found
        # The rate may be that of the square of a scale factor, 1 + t.
        scale = sympy.sqrt(1 + t)
        return angle_of(tidy(rate.xreplace({s: scale - 1}) / (2 * scale)), t, end * (end + 2))
    rate = sympy.expand_trig(expandable(rate))
    square = 1 + t**2
    # t is the tangent of half the angle or, if the rate has period π, of the angle itself.
    for share, cosine, sine in (
        (sympy.S.Half, (1 - t**2) / square, 2 * t / square),
        (sympy.S.One, 1 / sympy.sqrt(square), t / sympy.sqrt(square)),
    ):
        rational = tidy(rate.xreplace({cos(s): cosine, sin(s): sine}) / (share * square))
        found = (
            None if rational.has(s) else angle_of(rational, t, sin(share * end), cos(share * end))
        )
        if found is not None:
            return found
    return None
