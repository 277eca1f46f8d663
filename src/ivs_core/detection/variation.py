"""How a Lagrangian and its constraints change along a generator, as forms."""

from collections.abc import Sequence
from contextlib import suppress
from math import comb
from typing import Protocol

from sympy import Expr

from ivs_core.calculus.divergence import antiderivative
from ivs_core.formulas.jets import JetSpace
from ivs_core.ring.ansatz import by_ansatz
from ivs_core.ring.atoms import Ring
from ivs_core.ring.calculator import Calculator
from ivs_core.ring.forms import Form, OutOfReach, accumulate, add, monomial, multiply
from ivs_core.ring.manifold import Manifold


class Density(Protocol):
    """What the search needs of a Lagrangian."""

    @property
    def expression(self) -> Expr: ...
    @property
    def constraints(self) -> tuple[Expr, ...]: ...
    @property
    def jets(self) -> JetSpace: ...


class Variation(Calculator):
    """pr v(L) + L Dξ = Σ weights[a][k] · Dᵏ v[a], where v = (ξ, φ)."""

    def __init__(self, lagrangian: Density, complete: bool) -> None:
        jets, formulas = lagrangian.jets, [lagrangian.expression, *lagrangian.constraints]
        ring = Ring(jets, max(jets.order_of(lagrangian.expression), 1))
        super().__init__(ring, formulas, bool(lagrangian.constraints), complete)
        density = self.read(lagrangian.expression)
        self.weights = [[ring.derivative(density, 0), dict(density)]]
        self.weights[0] += [{} for _ in range(ring.order - 1)]
        for a in ring.derivatives(0):
            jet = range(a, ring.derivatives(ring.order).stop, ring.dependents)
            partials = [ring.derivative(density, variable) for variable in jet]
            self.weights.append(partials)
            # φᵏ = Dᵏφ − Σⱼ C(k, j)·u_{k−j+1}·Dʲξ, for j from 1 to k.
            for k in range(1, ring.order + 1):
                for j in range(1, k + 1):
                    factor = monomial(jet[k - j + 1])
                    accumulate(self.weights[0][j], partials[k], factor, -comb(k, j))
        constraints = [self.read(constraint) for constraint in lagrangian.constraints]
        self.normals = [
            [ring.derivative(constraint, a) for a in range(1 + ring.dependents)]
            for constraint in constraints
        ]
        relations = [form for constraint in constraints for form in self.prolonged(constraint)]
        self.manifold = Manifold(relations, self.read, complete) if relations else None

    def prolonged(self, form: Form) -> list[Form]:
        """A form and its total derivatives up to the Lagrangian's order."""
        forms = [form]
        for _ in range(self.ring.order):
            forms.append(self.ring.derivative(forms[-1]))
        return forms

    def of_lagrangian(self, generator: Sequence[Form]) -> Form:
        return add(
            *(
                multiply(weight, rate)
                for weights, component in zip(self.weights, generator, strict=True)
                for weight, rate in zip(weights, self.prolonged(component), strict=True)
            )
        )

    def of_constraints(self, generator: Sequence[Form]) -> list[Form]:
        return [add(*map(multiply, normal, generator)) for normal in self.normals]

    def boundary_term(self, change: Form) -> Expr | None:
        """A B in closed form whose total derivative is exactly `change`, if one is found."""
        ring = self.ring
        if (found := by_ansatz(change, self)) is not None:
            return found
        # B may hold new functions, such as a logarithm.
        with suppress(OutOfReach):
            rate = ring.expression(change)
            found = antiderivative(rate, ring.jets, lambda f: self.vanishes(self.read(f)))
            return None if found is None else ring.expression(self.read(found))
        return None
