"""Which first integrals a run reports, and the work that forces do along them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from sympy import Symbol

from ivs_core.algebra.degree import polynomial_degree
from ivs_core.calculus.generators import Symmetry, energy_symmetry
from ivs_core.continuous.lagrangian import Lagrangian, is_forced
from ivs_core.continuous.linear import is_linear
from ivs_core.continuous.noether import first_integral
from ivs_core.continuous.work import does_work, has_invariant_work
from ivs_core.detection.search import find_rigid_motions, find_symmetries, plain_energy
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Function
from ivs_core.graph.numeric import numeric, sample_of

_FEW_VARIABLES, _SOME_VARIABLES = 6, 12
_HIDDEN = (
    "The forces change its first integral, and the scheme's moving frame does not see by how much. "
    "To have that work reported, name it alone in a list of L.symmetries()."
)


def _lists_energy(symmetries: Iterable[Symmetry], jets: JetSpace) -> bool:
    return any(
        s.name == "energy" or (leaves_steps_alone(s, jets) and not any(s.generator[1:]))
        for s in symmetries
    )


def worth_keeping(lagrangian: Lagrangian) -> tuple[Symmetry, ...]:
    """The symmetries that are found, but for repeated ones of a linear Lagrangian.

    Equations of first order have a symmetry for each function of their first integrals, and those
    that are functions of simpler ones say nothing new.
    """
    if not is_linear(lagrangian):
        return tuple(lagrangian.symmetries())
    jets = lagrangian.jets
    if len(jets.dependent) > _SOME_VARIABLES:
        return tuple(find_rigid_motions(lagrangian))
    # With no kinetic term, nothing rules out the quadratic generators at little cost.
    found = find_symmetries(lagrangian, 2 if len(jets.dependent) <= _FEW_VARIABLES else 1)
    dependent = dict.fromkeys(jets.derivatives(0), 1)
    degrees = {
        each: max(polynomial_degree(part, dependent) for part in each.generator)
        for each in found
        if leaves_steps_alone(each, jets)
    }

    # Affine ones are kept at no cost, and so are the functions of their first integrals.
    exact = [each for each in degrees if not degrees[each] and each.generator[0] == 0]
    repeated = []
    for symmetry in sorted((each for each in degrees if degrees[each]), key=degrees.__getitem__):
        known = [exact, [energy_symmetry(jets)] * (degrees[symmetry] > 1)]
        if any(each and implies(lagrangian, each, [symmetry]) for each in known):
            repeated.append(symmetry)
        elif degrees[symmetry] == 1 and symmetry.generator[0] == 0:
            exact.append(symmetry)
    return tuple(each for each in degrees if each not in repeated)


def implies(lagrangian: Lagrangian, known: Sequence[Symmetry], rest: Sequence[Symmetry]) -> bool:
    """Whether the first integrals of the rest are functions of the known ones."""
    integrals = [first_integral(lagrangian, symmetry) for symmetry in [*known, *rest]]
    jet = lagrangian.jets.symbols(2 * lagrangian.order - 1)
    symbols = [*jet, *map(Symbol, lagrangian.parameters)]
    function = numeric(integrals, symbols)
    (point,) = sample_of(function, integrals, symbols, 1, {})
    gradients = [
        s for each in function.outputs for s in gradient(each, function.inputs[: len(jet)])
    ]
    slopes = Function(function.inputs, gradients)(point).reshape(len(integrals), -1)
    slopes /= np.abs(slopes).max(axis=1, keepdims=True) + np.finfo(float).tiny
    return bool(
        np.linalg.matrix_rank(slopes, 1e-11) == np.linalg.matrix_rank(slopes[: len(known)], 1e-11)
    )


def reporting(scheme: Discretization, integrals: Sequence[Symmetry]) -> Discretization:
    """The scheme with these first integrals, and with the work that changes them or the energy."""
    lagrangian = scheme.rule.lagrangian
    if lagrangian is None or not is_forced(lagrangian):
        return attrs.evolve(scheme, integrals=tuple(integrals))
    along = list(integrals)
    if not _lists_energy(integrals, scheme.jets):
        along.append(energy_symmetry(scheme.jets))
    worked = [each for each in along if does_work(lagrangian, each)]
    moving = () if scheme.framing.frame is None else scheme.symmetries
    hidden = [each for each in worked if not has_invariant_work(lagrangian, each, moving)]
    return attrs.evolve(
        scheme,
        integrals=tuple(each for each in integrals if each not in hidden),
        worked=tuple(each for each in worked if each not in hidden),
        not_kept={**scheme.not_kept, **{each.name: _HIDDEN for each in hidden}},
    )


def with_energy(lagrangian: Lagrangian, symmetries: tuple[Symmetry, ...]) -> tuple[Symmetry, ...]:
    """The energy belongs beside the group's own integrals wherever it is one."""
    if _lists_energy(symmetries, lagrangian.jets):
        return symmetries
    return (*symmetries, *plain_energy(lagrangian))
