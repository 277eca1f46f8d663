"""A polynomial field whose flow is a quotient of linear flows, as for Möbius and projective maps.

For any function μ, let M f = v(f) − μ f. Then z flows to exp(tM) z / exp(tM) 1. If μ is the right
multiple of the field's divergence, the powers of M reach only a few polynomials from z and 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.work import expandable, expanded

_HIGHEST_DEGREE = 2
_MOST_COORDINATES = 8


@attrs.frozen
class Linearization:
    """Polynomials that begin with 1 and z. M sends each to its row of `matrix` times them all."""

    basis: sympy.ImmutableMatrix
    matrix: sympy.ImmutableMatrix


def linearize(field: Mapping[Symbol, Expr], z: Symbol) -> Linearization | None:
    """The linear system behind the flow of z, if there is one."""
    block = [z]
    for coordinate in block:
        block += [w for w in field if field[coordinate].has(w) and w not in block]
    if len(block) > _MOST_COORDINATES or not all(field[w].is_polynomial(*block) for w in block):
        return None
    own = {w: field[w] for w in block}
    systems = (_closure(own, z, weight) for weight in _weights(own))
    return next(filter(None, systems), None)


def _weights(field: Mapping[Symbol, Expr]) -> Iterator[Expr]:
    """In n dimensions, the divergence over n suits conformal maps, and over n + 1 projective."""
    divergence = sympy.Add(*(rate.diff(z) for z, rate in field.items()))
    return (divergence / k for k in range(len(field) + 1, 0, -1))


def _closure(field: Mapping[Symbol, Expr], z: Symbol, weight: Expr) -> Linearization | None:
    """The smallest space that holds 1 and z and is closed under M, if its degree stays low."""
    basis = [sympy.Poly(f, *field, extension=True) for f in (sympy.S.One, z)]
    rows = []
    for f in basis:
        moved = sympy.Add(*(rate * f.diff(w).as_expr() for w, rate in field.items()))
        rest = sympy.Poly(expandable(moved - weight * f.as_expr()), *field, extension=True)
        if rest.total_degree() > _HIGHEST_DEGREE:
            return None
        row = []
        # No member holds the leading monomial of one before it, so one pass reduces fully.
        for member in basis:
            row.append(rest.coeff_monomial(member.monoms()[0]))
            rest -= member * row[-1]
        if not rest.is_zero:
            row.append(rest.LC())
            basis.append(rest.monic())
        rows.append(row)
    return Linearization(
        sympy.ImmutableMatrix([f.as_expr() for f in basis]),
        sympy.ImmutableMatrix([row + [0] * (len(basis) - len(row)) for row in rows]),
    )


def cayley_map(
    fields: Mapping[Symbol, Mapping[Symbol, Expr]], point: Sequence[Symbol]
) -> dict[Symbol, Expr] | None:
    """One rational map for several fields, each with its parameter, if their sum has M³ = cM.

    Such are the fields that carry the centre of a sphere or a hyperbolic ball along geodesics.
    Their flows in turn lock like Euler angles; (1 + M)/(1 − M) is regular everywhere.
    """
    field = {z: sympy.Add(*(a * v[z] for a, v in fields.items())) for z in point}
    field = {z: rate for z, rate in field.items() if rate != 0}
    if len(field) > _MOST_COORDINATES or not all(v.is_polynomial(*point) for v in field.values()):
        return None
    for weight in _weights(field):
        powers = [_powers(field, weight, f) for f in (sympy.S.One, *field)]
        _, first, _, third = powers[0]
        c = sympy.cancel(expandable(third / first)) if first != 0 else sympy.S.Zero
        squares = [c.coeff(a, 2) for a in fields]
        if c.has(*point) or 0 in squares or any(expanded(m[3] - c * m[1]) != 0 for m in powers):
            continue
        # Each parameter becomes the tangent of a half angle, which no unit of length changes.
        units = {a: a / sympy.sqrt(abs(square)) for a, square in zip(fields, squares, strict=True)}
        below, *above = (
            ((1 - c) * m[0] + 2 * m[1] + 2 * m[2]).xreplace(units).expand() for m in powers
        )
        return {z: z for z in point} | {z: top / below for z, top in zip(field, above, strict=True)}
    return None


def _powers(field: Mapping[Symbol, Expr], weight: Expr, f: Expr) -> list[Expr]:
    """f, M f, M² f and M³ f."""
    powers = [f]
    for _ in range(3):
        moved = sympy.Add(*(rate * powers[-1].diff(z) for z, rate in field.items()))
        powers.append(expanded(moved - weight * powers[-1]))
    return powers
