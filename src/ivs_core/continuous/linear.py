"""Lagrangians ϑ·u_x − H, which are linear in the velocities. Their equations are of first order."""

from __future__ import annotations

import functools

from sympy import Expr

from ivs_core.algebra.degree import polynomial_degree
from ivs_core.algebra.derivation import partials
from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian, kinetic_part


@functools.lru_cache(maxsize=64)
def is_linear(lagrangian: Lagrangian) -> bool:
    velocities = dict.fromkeys(lagrangian.jets.derivatives(1), 1)
    return lagrangian.order == 1 and polynomial_degree(kinetic_part(lagrangian), velocities) == 1


@functools.lru_cache(maxsize=64)
def one_form(lagrangian: Lagrangian) -> tuple[Expr, ...]:
    """ϑ: the momenta, which are functions of the point."""
    return tuple(partials(kinetic_part(lagrangian), lagrangian.jets.derivatives(1)))


def projection_keeps(lagrangian: Lagrangian, symmetry: Symmetry) -> bool:
    """Whether the jumps onto p = ϑ keep the symmetry's momentum with no frame.

    They vanish if ϑ is linear. Otherwise the flow must leave a jump as it is.
    """
    jets = lagrangian.jets
    coordinates = dict.fromkeys(jets.coordinates, 1)
    if all(polynomial_degree(p, coordinates) <= 1 for p in one_form(lagrangian)):
        return True
    dependent = dict.fromkeys(jets.derivatives(0), 1)
    return polynomial_degree(symmetry.boundary, dependent) <= 1 and not any(
        polynomial_degree(part, dependent) for part in symmetry.generator
    )
