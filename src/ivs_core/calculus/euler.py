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


def euler_expressions(expr: Expr, jets: JetSpace, order: int = 0) -> tuple[Expr, ...]:
    """E(expr), or another `variational_derivative`, for each dependent variable."""
    results = [S.Zero] * len(jets.dependent)
    for k in range(jets.order_of(expr), order - 1, -1):
        pairs = zip(partials(expr, jets.derivatives(k)), results, strict=True)
        results = [p if q is S.Zero else p - jets.total_derivative(q) for p, q in pairs]
    return tuple(results)
