"""Lagrangians Σ m u_x²/2 − V(x, u) with constant masses, whose symmetries have a known shape."""

from collections.abc import Sequence
from itertools import combinations

from sympy import Add, Expr, S

from ivs_core.algebra.derivation import partials
from ivs_core.detection.determining import Generator, Slot, in_order
from ivs_core.detection.screening import can_screen
from ivs_core.detection.variation import Density
from ivs_core.graph.parts import symbols_of


def masses_of(lagrangian: Density) -> dict[int, Expr] | None:
    """By the coordinates' numbers. None if the Lagrangian has another form."""
    if not can_screen(lagrangian):
        return None
    jets, masses = lagrangian.jets, {}
    velocities, varying = jets.derivatives(1), set(jets.symbols(1))
    momenta = partials(lagrangian.expression, velocities)
    for a, (velocity, momentum) in enumerate(zip(velocities, momenta, strict=True), 1):
        masses[a] = Add(*(term / velocity for term in Add.make_args(momentum)))
        if masses[a] is S.Zero or not varying.isdisjoint(symbols_of(masses[a])):
            return None
    return masses


def flat_slots(degree: int, size: int) -> list[Slot]:
    """All that the Killing equations leave: ξ(x), and φ = ξ'u/2 + Au + b(x) with A constant."""
    slots = [(a, (0,) * power) for a in range(size) for power in range(3)]
    slots += [(a, (b,)) for a in range(1, size) for b in range(1, size)]
    slots += [(a, (0, a)) for a in range(1, size)]
    return in_order(slot for slot in slots if len(slot[1]) <= degree)


def galilean(axes: Sequence[tuple[int, ...]], masses: dict[int, Expr]) -> list[Generator]:
    """What isolated bodies have, with the rotations of their centre of mass alone."""
    found: list[Generator] = [{(0, ()): S.One}]
    found += [{(a, by): S.One for a in axis} for axis in axes for by in ((), (0,))]
    for xs, ys in combinations(axes, 2):
        if len(xs) == len(ys):
            sides = (xs, ys, S.One), (ys, xs, S.NegativeOne)
            found.append({(a, (b,)): s for p, q, s in sides for a, b in zip(p, q, strict=True)})
            found.append({(a, (b,)): s * masses[b] for p, q, s in sides for a in p for b in q})
    return found
