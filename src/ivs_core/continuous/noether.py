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
from ivs_core.errors import InputError, shown
from ivs_core.formulas.jets import JetSpace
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
    """Test whether a generator is a symmetry of a Lagrangian, and of which kind.

    The generator `v = (ξ, φ1, φ2, …)` is a symmetry if `pr v(L) + L·D_x ξ = D_x B` for some
    function B, the boundary term. The left side is the rate at which v changes `L dx`, and `D_x` is
    the total derivative. The symmetry is variational if B is 0, and a divergence symmetry
    otherwise.

    It must hold for all values of the parameters. If it needs a particular value, write that number
    into the Lagrangian. It must also keep the constraints, and the switches of any kinks. Forces
    play no part.

    The verdict is numerical: an identity counts as true if it holds to round-off at random points,
    which are the same in every call. B is then integrated symbolically, and checked in the same
    way.

    Args:
        lagrangian: The `Lagrangian`.
        generator: A formula in the coordinates for each coordinate, the independent variable first.
            It may hold the Lagrangian's parameters.
        name: The name that the result gets.

    Returns:
        A `Symmetry` with its `name`, `generator`, `boundary` and `kind`, or `None` if the generator
        is no symmetry.

    Raises:
        InputError: If `lagrangian` is no `Lagrangian`, or the generator cannot be read, has the
            wrong length or holds a derivative. Also if it is a divergence symmetry for whose B no
            closed form is found within a fixed amount of work.

    Examples:
        >>> falling = ivs.Lagrangian("q_t^2/2 - g*q", "t", "q", {"g": 9.81})
        >>> ivs.classify(falling, [1, 0]).kind  # a shift of t
        'variational'
        >>> ivs.classify(falling, [0, 1], name="lift")  # a shift of q
        Symmetry(name='lift', generator=(0, 1), boundary=-g*t)
        >>> ivs.classify(falling, [0, "q"]) is None  # a scaling of q
        True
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
    """Return the quantity that a symmetry conserves, by Noether's theorem.

    For a Lagrangian of first order and a generator `(ξ, φ)`, it is `ξ·L + Σ Q·∂L/∂u_x − B`, where
    `Q = φ − ξ·u_x` and B is the boundary term. Each higher order adds its momenta. With this sign,
    the generator `[0, 1]` gives the momentum and `[-1, 0]` gives the energy. Bihlo, Jackaman and
    Valiquette use the opposite sign. Forces play no part, so they may change the quantity.

    Args:
        lagrangian: The `Lagrangian`.
        symmetry: A generator as `classify` takes it, which is tested first. Or a `Symmetry`, which
            is not tested: the result is conserved only if it is a symmetry of this Lagrangian, with
            the right boundary term.

    Returns:
        A SymPy expression in the coordinates and their derivatives, unsimplified.

    Raises:
        InputError: If `lagrangian` is no `Lagrangian`, or the generator is no symmetry of it or is
            refused by `classify`.

    Examples:
        >>> spring = ivs.Lagrangian("q_t^2/2 - k*q^2/2", "t", "q", {"k": 4})
        >>> ivs.first_integral(spring, [-1, 0])
        k*q**2/2 + q_t**2/2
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
