"""Infinitesimal generators ξ ∂/∂x + Σ φ ∂/∂u, as tuples (ξ, *φ), and prolongation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal

import attrs
import numpy as np
from sympy import Expr, S, Symbol

from ivs_core.errors import InputError, listed, shown
from ivs_core.formulas.formula import read_in
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import as_items
from ivs_core.formulas.scope import Scope
from ivs_core.graph.numeric import vanishes


@attrs.frozen(init=False)
class Symmetry:
    """A symmetry of a Lagrangian: a generator with its name and its boundary term.

    The generator is the velocity with which a family of transformations starts to move each point.
    It is written `(ξ, φ1, φ2, …)`, where ξ moves the independent variable x and each φ moves a
    dependent one. It is a symmetry if it changes the Lagrangian only by the total derivative of a
    function B, the boundary term: `pr v(L) + L·D_x ξ = D_x B`. Here `pr v(L)` is the rate at which
    L changes as the points and their derivatives move.

    `Lagrangian.symmetries` and `classify` return symmetries that are checked, and `derive` takes a
    list of them as its group. One that you build yourself is stored as you give it, and is not
    checked here.

    Args:
        name: The name, which a scheme also gives to the symmetry's conserved quantity.
        generator: A formula for each coordinate, the independent variable first.
        boundary: The boundary term B.

    Attributes:
        name: The name.
        generator: The components of the generator, as a tuple.
        boundary: The boundary term B, which is 0 for a variational symmetry.

    Raises:
        InputError: If `generator` is a single formula and not a list of them.

    Examples:
        >>> free = ivs.Lagrangian("q_t^2/2", "t", "q")
        >>> boost = ivs.classify(free, ["0", "t"], name="boost")
        >>> boost
        Symmetry(name='boost', generator=(0, t), boundary=q)
        >>> boost.kind
        'divergence'
    """

    name: str
    generator: tuple[Expr, ...]
    boundary: Expr

    def __init__(
        self, name: str, generator: Iterable[str | Expr], boundary: str | Expr = S.Zero
    ) -> None:
        if isinstance(generator, str) or not np.iterable(generator):
            raise InputError(
                f"A generator is a list with a formula for each coordinate, not "
                f"{shown(generator)}. Give the name first, as in Symmetry('shift', [0, 1])."
            )
        self.__attrs_init__(name, tuple(generator), boundary)

    @property
    def kind(self) -> Literal["variational", "divergence"]:
        """`"variational"` if the boundary term is 0, and `"divergence"` otherwise."""
        return "variational" if self.boundary in (0, "0") else "divergence"


def energy_symmetry(jets: JetSpace) -> Symmetry:
    """The translation of the independent variable whose first integral is the energy."""
    return Symmetry("energy", (-S.One, *[S.Zero] * len(jets.dependent)))


def read_components(
    components: object, jets: JetSpace, names: Iterable[str], what: str = "the generator"
) -> tuple[Expr, ...]:
    """A generator or a point transformation: a formula in (x, u) for each coordinate."""
    items, names = as_items(components, what), tuple(names)
    if len(items) != len(jets.names):
        is_lone = len(items) == 1 and items[0] is components
        came = f", not as {shown(components)}." if is_lone else f"; it has {len(items)}."
        if isinstance(components, Symmetry):
            came = ". A Symmetry has that list as its `generator`."
        raise InputError(
            f"Give {what} as a list of {len(jets.names)} formulas, one for each of "
            f"{listed(jets.names)}{came}"
        )
    scope = Scope(names, jets, (), {})
    exprs = tuple(
        read_in(scope, item, f"the {name} component of {what}")
        for name, item in zip(jets.names, items, strict=True)
    )
    if any(map(jets.order_of, exprs)):
        raise InputError(
            f"There is a derivative in {what}, but a group moves points only. Write it in "
            f"{listed(jets.names)} alone."
        )
    return exprs


def read_symmetry(symmetry: Symmetry, jets: JetSpace, names: Iterable[str]) -> Symmetry:
    """One that a user built may hold text or plain numbers, or be another Lagrangian's."""
    parts, names = (*symmetry.generator, symmetry.boundary), tuple(names)
    if len(parts) == len(jets.names) + 1 and all(isinstance(part, Expr) for part in parts):
        return symmetry
    what = f"the generator {symmetry.name}"
    generator = read_components(symmetry.generator, jets, names, what)
    scope = Scope(names, jets, (), {})
    boundary = read_in(scope, symmetry.boundary, f"the boundary term of {what}", piecewise=True)
    return Symmetry(symmetry.name, generator, boundary)


def characteristic_of(generator: Sequence[Expr], jets: JetSpace) -> tuple[Expr, ...]:
    """Q = φ − ξ·u_x."""
    xi, *phi = generator
    return tuple(f - xi * slope for f, slope in zip(phi, jets.derivatives(1), strict=True))


def prolong(generator: Sequence[Expr], jets: JetSpace, order: int) -> dict[Symbol, Expr]:
    """The components of pr v, by the coordinates of the jet space up to `order`."""
    field = dict(zip(jets.coordinates, generator, strict=True))
    stretch = jets.total_derivative(generator[0])
    # This recursion equals D^k Q + ξ·u_{k+1}, without the terms of order k + 1 that cancel there.
    for k in range(order):
        for lower, higher in zip(jets.derivatives(k), jets.derivatives(k + 1), strict=True):
            field[higher] = jets.total_derivative(field[lower]) - higher * stretch
    return field


def prolong_action(action: Sequence[Expr], jets: JetSpace, order: int) -> dict[Symbol, Expr]:
    """The prolonged action, by the lifted derivative D_X = D_x / D_x(X)."""
    images = dict(zip(jets.coordinates, action, strict=True))
    stretch = jets.total_derivative(action[0])
    if vanishes(stretch):
        raise InputError(
            f"The action sends {jets.x} to {shown(action[0])}, which is constant, so the moved "
            f"curve has no derivatives. Give the new value of each coordinate, and {jets.x} itself "
            f"if {jets.x} does not move."
        )
    for k in range(order):
        for lower, higher in zip(jets.derivatives(k), jets.derivatives(k + 1), strict=True):
            images[higher] = jets.total_derivative(images[lower]) / stretch
    return images
