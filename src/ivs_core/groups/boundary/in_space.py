"""P_g from the change of L dx, integrated over the points for a fixed element."""

from __future__ import annotations

from collections.abc import Iterator

import sympy
from sympy import Expr

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import degree_in, expanded, factored
from ivs_core.calculus.divergence import antiderivative
from ivs_core.formulas.jets import JetSpace
from ivs_core.groups.boundary.swept_angle import swept_angle
from ivs_core.groups.pullback import Pullback


def changing_part(density: Expr, pullback: Pullback) -> Expr:
    """The density without its invariant terms, whose roots SymPy would not cancel."""
    jets = pullback.jets
    rates = jets.symbols(jets.order_of(density))[len(jets.coordinates) :]
    kinds: dict[int | None, list[Expr]] = {}
    for term in _terms(density):
        degree = degree_in(term, *rates) if term.is_polynomial(*rates) else None
        kinds.setdefault(degree, []).append(term)

    def changes(part: Expr) -> bool:
        return not pullback.vanishes(pullback.change(part))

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


def integrated(density: Expr, pullback: Pullback) -> Expr | None:
    """P_g, by integrating the change of the density."""
    change = antiderivative(pullback.change(density), pullback.jets)
    if change is None:
        return None

    def regular(ratio: Expr) -> Expr:
        """The two differ by a constant; the first is undefined where the ratio has a pole."""
        ratio = factored(ratio)
        has_pole = sympy.denom(ratio).xreplace(pullback.identity) == 0
        return -sympy.atan(1 / ratio) if has_pole else sympy.atan(ratio)

    return sympy.Add(*map(factored, sympy.Add.make_args(change.replace(sympy.atan, regular))))


def quadratic(density: Expr, pullback: Pullback) -> Expr | None:
    """P_g for a quadratic density under maps that are linear in u, whatever they do to x.

    It is then a quadratic form, Σ u·∂P/∂u / 2, and ∂P/∂u is the change's coefficient of u_x.
    """
    jets = pullback.jets
    point, rates = jets.derivatives(0), jets.derivatives(1)
    if jets.order_of(density) != 1 or not density.is_polynomial(*point, *rates):
        return None
    slopes = [partial(pullback.moved[u], w) for u in point for w in point]
    if sympy.Tuple(pullback.moved[jets.x], *slopes).has(*point):
        return None
    change, at_rest = pullback.change(density), dict.fromkeys(rates, sympy.S.Zero)
    gradient = [partial(change, rate).xreplace(at_rest) for rate in rates]
    return tidy(sympy.Add(*(u * slope / 2 for u, slope in zip(point, gradient, strict=True))))


def as_angle(density: Expr, pullback: Pullback) -> Expr | None:
    change = pullback.change(density)
    # A turn that acts last and changes nothing only swells the formula.
    idle = {g: at for g, at in pullback.identity.items() if pullback.vanishes(partial(change, g))}
    return swept_angle(density, change.xreplace(idle), pullback.jets, tuple(pullback.identity))


def split_off_total_derivative(density: Expr, jets: JetSpace) -> tuple[Expr, Expr]:
    """F and the rest, if the density is shorter without D F. F is 0 otherwise."""
    gauge, terms = sympy.S.Zero, sympy.Add.make_args(expanded(density))
    for z in reversed(jets.coordinates):
        quotients = (term / jets.total_derivative(z) for term in terms)
        pieces = [piece for piece in quotients if jets.order_of(piece) == 0]
        for piece in dict.fromkeys([sympy.Add(*pieces), *pieces]):
            if (part := antiderivative(piece, JetSpace(z.name, ()))) is None:
                continue
            rest = expanded(density - jets.total_derivative(gauge + part))
            kept = tuple(term for term in sympy.Add.make_args(rest) if term != 0)
            # Only a total derivative that is really there shortens the density.
            if len(kept) < len(terms):
                gauge, terms = gauge + part, kept
    return gauge, sympy.Add(*terms)
