"""The Euler operator, and the momenta that integration by parts leaves at the ends."""

from __future__ import annotations

from sympy import Expr, S

from ivs_core.algebra.derivation import partial, partials
from ivs_core.formulas.jets import JetSpace


def variational_derivative(expr: Expr, jets: JetSpace, name: str, order: int = 0) -> Expr:
    """Σ_k (−D_x)^k ∂expr/∂u_{order+k} for the dependent variable u of this name.

    Order 0 is the Euler operator. Order j + 1 is Ostrogradsky's momentum conjugate to u_j.
    """
    result = S.Zero
    for k in range(jets.order_of(expr), order - 1, -1):
        result = partial(expr, jets.derivative(name, k)) - jets.total_derivative(result)
    return result


def euler_expressions(expr: Expr, jets: JetSpace) -> tuple[Expr, ...]:
    """E(expr), one expression for each dependent variable."""
    results = [S.Zero] * len(jets.dependent)
    for k in range(jets.order_of(expr), -1, -1):
        pairs = zip(partials(expr, jets.derivatives(k)), results, strict=True)
        results = [slope - jets.total_derivative(result) for slope, result in pairs]
    return tuple(results)
