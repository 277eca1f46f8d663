"""How a group element changes L dx."""

from __future__ import annotations

import math
from collections.abc import Collection

import attrs
import sympy
from sympy import Dummy, Expr, Symbol

from ivs_core.calculus.generators import prolong_action
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.infinitesimal import general_element, image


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

    @property
    def image(self) -> tuple[Expr, ...]:
        """The moved point, without its derivatives."""
        return tuple(self.moved[z] for z in self.jets.coordinates)

    def only(self, parameters: Collection[Dummy]) -> Pullback:
        """The same with all other parameters at the identity."""
        others = {g: value for g, value in self.identity.items() if g not in parameters}
        order = max(map(self.jets.order_of, self.moved))
        point = [z.xreplace(others) for z in self.image] if parameters else self.jets.coordinates
        moved = prolong_action(point, self.jets, order)
        return Pullback(self.jets, {g: self.identity[g] for g in parameters}, moved)

    def change(self, density: Expr) -> Expr:
        """(g·(density dx) − density dx) / dx."""
        stretch = self.jets.total_derivative(self.moved[self.jets.x])
        return density.xreplace(self.moved) * stretch - density

    def adds(self, boundary: Expr, density: Expr) -> bool:
        """Whether the density's change is the total derivative of `boundary`."""
        # A constant of integration may have a pole at the identity, where frames often lie.
        if boundary.xreplace(self.identity).has(sympy.nan, sympy.zoo, sympy.AccumBounds):
            return False
        try:
            return self.vanishes(self.change(density) - self.jets.total_derivative(boundary))
        except InputError:  # It is nowhere finite, or holds a function that cannot be compiled.
            return False

    def vanishes(self, expression: Expr) -> bool:
        """Whether it is zero near the identity. Far from it, an element may reverse a curve."""
        return all(vanishes(expression, fixed=self.near_identity(phase)) for phase in (1.0, 2.5))

    def near_identity(self, phase: float) -> dict[Symbol, float]:
        return {
            parameter: float(value) + 0.03 * math.sin(phase + 1.7 * k)
            for k, (parameter, value) in enumerate(self.identity.items())
        }
