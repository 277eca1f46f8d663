"""How a group element changes L dx, and the function P_g whose differential that change is."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import sympy
from sympy import Dummy, Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import attempt, degree_in, expanded, factored
from ivs_core.calculus.divergence import antiderivative
from ivs_core.calculus.generators import prolong_action
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.infinitesimal import general_element, image
from ivs_core.groups.swept_angle import swept_angle

ALLOWANCE = 20_000_000  # for each way to find P_g


@attrs.frozen
class Pullback:
    """A general element of a group, acting on the jets of a Lagrangian."""

    jets: JetSpace
    identity: dict[Dummy, Expr]
    moved: dict[Symbol, Expr]

    @classmethod
    def of(cls, group: LieGroupAction, lagrangian: Lagrangian) -> Pullback:
        jets, identity = lagrangian.jets, general_element(group)
        moved = prolong_action(image(group, identity, jets.coordinates), jets, lagrangian.order)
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


def boundary_candidates(lagrangian: Lagrangian, pullback: Pullback) -> Iterator[Expr]:
    """Closed forms that may be P_g. The caller verifies them."""
    density = _changing_part(lagrangian, pullback)
    methods = [_quadratic, _without_total_derivative, _as_angle, _integrated]
    formulas = [density, *(pullback.moved[z] for z in lagrangian.jets.coordinates)]
    if all(each.is_polynomial(*pullback.moved) for each in formulas):
        methods.reverse()  # The integral is easy, and has no terms g·F − F that nearly cancel.
    for method in methods:
        if (change := attempt(ALLOWANCE, method, density, pullback)) is not None:
            yield change


def _changing_part(lagrangian: Lagrangian, pullback: Pullback) -> Expr:
    """L without its invariant terms, whose roots SymPy would not cancel."""
    jets = lagrangian.jets
    rates = jets.symbols(lagrangian.order)[len(jets.coordinates) :]
    kinds: dict[int | None, list[Expr]] = {}
    for term in _terms(lagrangian.expression):
        degree = degree_in(term, *rates) if term.is_polynomial(*rates) else None
        kinds.setdefault(degree, []).append(term)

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


def _integrated(density: Expr, pullback: Pullback) -> Expr | None:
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


def _quadratic(density: Expr, pullback: Pullback) -> Expr | None:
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


def _as_angle(density: Expr, pullback: Pullback) -> Expr | None:
    change = pullback.change(density)
    # A turn that acts last and changes nothing only swells the formula.
    idle = {g: at for g, at in pullback.identity.items() if pullback.vanishes(partial(change, g))}
    return swept_angle(density, change.xreplace(idle), pullback.jets, tuple(pullback.identity))


def _without_total_derivative(density: Expr, pullback: Pullback) -> Expr | None:
    """P_g, after taking a total derivative D F out of the density, or None if it holds none.

    That part changes by D(g·F − F), which needs no integration, however hard g·F is.
    """
    jets = pullback.jets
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
    if gauge == 0 or (change := _integrated(sympy.Add(*terms), pullback)) is None:
        return None
    return change + gauge.xreplace(pullback.moved) - gauge
