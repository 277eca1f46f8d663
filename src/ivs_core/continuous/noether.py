"""The symmetry test and Noether's theorem."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Add, Expr, S

from ivs_core.algebra.derivation import derivative_along, partials
from ivs_core.algebra.sums import long_sum
from ivs_core.calculus.divergence import boundary_term, is_total_derivative
from ivs_core.calculus.euler import variational_derivative
from ivs_core.calculus.generators import (
    Symmetry,
    characteristic_of,
    prolong,
    read_components,
    read_symmetry,
)
from ivs_core.continuous.constraints import keeps_constraints
from ivs_core.continuous.lagrangian import Lagrangian, kinetic_part, require_lagrangian
from ivs_core.continuous.switches import keeps_switches
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import shown
from ivs_core.graph.numeric import vanishes, vanishes_always
from ivs_core.graph.switches import generic


def variation(lagrangian: Lagrangian, generator: Sequence[Expr]) -> Expr:
    """pr v(L) + L·D_x ξ: the rate at which the generator changes L dx."""
    return change_of_density(lagrangian.expression, generator, lagrangian.jets)


def change_of_density(density: Expr, generator: Sequence[Expr], jets: JetSpace) -> Expr:
    field = prolong(generator, jets, jets.order_of(density))
    return derivative_along(density, field) + density * jets.total_derivative(generator[0])


def classify(
    lagrangian: Lagrangian, generator: Sequence[str | Expr], name: str = "v"
) -> Symmetry | None:
    """The generator (ξ, *φ) as a variational or a divergence symmetry, or None if it is neither.

    It must be one for all values of the parameters, and must keep the constraints and the kinks.
    """
    require_lagrangian(lagrangian)
    jets = lagrangian.jets
    components = read_components(generator, jets, lagrangian.parameters, f"the generator {name}")
    if not (keeps_constraints(lagrangian, components) and keeps_switches(lagrangian, components)):
        return None
    change = variation(lagrangian, components)
    in_general = generic(change)
    if vanishes(in_general):
        return Symmetry(name, components, S.Zero)
    if not is_total_derivative(in_general, jets):
        return None
    boundary = boundary_term(change, jets)
    if boundary is None or not vanishes_always(jets.total_derivative(boundary) - change):
        raise InputError(
            f"The generator {name} is a divergence symmetry, but no closed form was found for its "
            "boundary term B. Leave it out, or drop any total derivative from the Lagrangian."
        )
    return Symmetry(name, components, boundary)


def first_integral(lagrangian: Lagrangian, symmetry: Symmetry | Sequence[str | Expr]) -> Expr:
    """Noether's constant of motion ξL + Σ_j p_j·D^j Q − B, for a Symmetry or a generator.

    The p_j are the momenta conjugate to u, u_x, …. With this sign ∂/∂u gives the momentum, and
    −∂/∂x gives the energy.
    """
    require_lagrangian(lagrangian)
    found = (
        read_symmetry(symmetry, lagrangian.jets, lagrangian.parameters)
        if isinstance(symmetry, Symmetry)
        else classify(lagrangian, symmetry)
    )
    if found is None:
        raise InputError(
            f"The generator {shown(symmetry)} is no symmetry of the Lagrangian, so it has no first "
            "integral. L.symmetries() lists the symmetries that ivs finds."
        )
    jets, expr = lagrangian.jets, lagrangian.expression
    terms = [found.generator[0] * term for term in Add.make_args(expr)]
    if lagrangian.order == 1:
        momenta = partials(kinetic_part(lagrangian), jets.derivatives(1))
        directions = characteristic_of(found.generator, jets)
        return long_sum([*terms, *map(Expr.__mul__, momenta, directions), -found.boundary])
    for name, q in zip(jets.dependent, characteristic_of(found.generator, jets), strict=True):
        for j in range(lagrangian.order if q != 0 else 0):
            momentum = variational_derivative(expr, jets, name, j + 1)
            terms.append(momentum * jets.total_derivative(q, j))
    return Add(*terms, -found.boundary)
