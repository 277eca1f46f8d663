"""Properties of a Lagrangian and of its discretization."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from hypothesis import assume, reject
from sympy import S, Symbol

from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.groups.infinitesimal import symmetries_of
from ivs_core.groups.pullback import Pullback
from ivs_core.groups.zeta import declared_zeta, fits, zeta_action
from ivs_core.registry.catalogue import installed
from ivs_core.registry.group import RegisteredGroup
from ivs_core.testing.falsify import TOLERANCE, NotApplicable, Violation, for_all, show
from ivs_core.testing.motion import motion_of
from ivs_core.testing.projection import projection
from ivs_core.testing.strategies import elements, offsets
from ivs_core.testing.subject import Subject


def symmetry(subject: Subject) -> str:
    """Each generator leaves the Lagrangian's action unchanged, but for terms at its ends."""
    kinds = [each.kind for each in symmetries_of(subject.group, subject.lagrangian)]
    return ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))


def zeta_fits(subject: Subject) -> str:
    """The group's `zeta`, times a constant, cancels the total derivative that it adds to L.

    That is, (L + ζ_x) dx is invariant, where ζ is the extra coordinate that `zeta` moves.
    """
    group, motion = subject.group, subject.motion
    if group.zeta(motion.element, motion.point) is None:
        raise NotApplicable("the group declares no `zeta`, its action on ζ")
    lagrangian = subject.lagrangian
    divergent = [each for each in symmetries_of(group, lagrangian) if each.kind == "divergence"]
    if not divergent:
        raise NotApplicable("the Lagrangian has no divergence symmetry here, so it needs no ζ")
    pullback = Pullback.of(group, lagrangian)
    zeta = declared_zeta(group, lagrangian, pullback)
    if zeta is not None and fits(zeta, lagrangian, pullback):
        return f"on the problem {subject.problem.name}"
    if _has_a_borrowed_group(subject):
        raise NotApplicable(
            "the group's `zeta` is for another plugin's Lagrangian, so ivs derives one for this"
        )
    needed = zeta_action(group, lagrangian)
    assert needed is not None
    element = [Symbol(name) for name in group.parameters]
    raise Violation(
        f"The group adds {group.zeta(element, motion.point)} to ζ, but L = {lagrangian.expression} "
        f"needs {needed(element, motion.point)}."
    )


def invariance(subject: Subject) -> str:
    """The discrete Lagrangian keeps its value when the group moves the stencil.

    For a divergence symmetry, the change of ζ over the step is counted with it.
    """
    discrete, group = _discrete(subject), subject.kept_group
    motion, run = motion_of(group), subject.trial[1].points
    window = run[: discrete.width]
    reach = np.abs(np.diff(window, axis=0)).max(axis=0)
    reach = np.where(reach > 0, reach, reach.max())
    gain = _zeta_gain(subject)
    size = max(abs(discrete(run[k : k + len(window)])) for k in (0, (len(run) - len(window)) // 2))

    def holds(g: Array, offset: Array) -> None:
        stencil = window + offset * reach
        assume(motion.carries(g, stencil))
        here, there, added = (
            _value(discrete, stencil),
            _value(discrete, motion(g, stencil)),
            gain(g, stencil),
        )
        # Rounding the moved points changes the edges by this part of their length.
        blur = 1e-13 * (1 + np.abs(stencil).max()) / reach.min()
        allowed = (TOLERANCE + blur) * max(size, abs(here), abs(added))
        if not abs(there + added - here) <= allowed:
            raise Violation(
                f"It is {show(here)} on {show(stencil)}, and {show(there + added)} on the image "
                f"under g = {motion.show(g)}."
            )

    return for_all(holds, subject.examples, elements(group), offsets(window.shape, 0.2))


def continuous_limit(subject: Subject) -> str:
    """On points of a smooth curve, h apart, the discrete Lagrangian divided by h tends to L."""
    lagrangian, discrete = subject.lagrangian, _discrete(subject)
    density = numeric([lagrangian.expression], lagrangian.jets.symbols(2))
    run = subject.trial[1].points
    edges = np.diff(run[:-1], axis=0)  # The last edge may be cut short.
    # L speaks of graphs over the independent variable, so start where the run is most like one.
    k = np.argmax(np.abs(edges[:, 0]) / np.linalg.norm(edges, axis=1))
    origin, step, slope = run[k], abs(edges[k, 0]), edges[k, 1:] / edges[k, 0]
    span = np.ptp(run, axis=0)
    pace = np.where(span[1:] > 0, span[1:], span[1:].max()) / span[0]

    along_constraints = projection(lagrangian, 2)

    def holds(offset: Array) -> None:
        jet = np.array([origin[1:], slope + offset[0] * pace, (1 + offset[1]) * pace / span[0]])
        jet = along_constraints(origin[0], jet)
        (limit,) = density([origin[0], *np.ravel(jet)])
        assume(np.isfinite(limit))

        def quotient(h: float) -> float:
            x = h * np.arange(discrete.width)[:, None]
            u = sum(term * x**order / math.factorial(order) for order, term in enumerate(jet))
            return _value(discrete, np.hstack([origin[0] + x, u])) / h

        coarse, fine = quotient(step / 3), quotient(step / 100)
        if abs(fine - limit) > max(0.2 * abs(coarse - limit), 1e-4 * abs(limit)):
            raise Violation(
                f"At {show(origin)}, with first and second derivatives {show(jet[1:])}, L is "
                f"{show(limit)}. The quotient is {show(coarse)} at h = {step / 3:.3g} and "
                f"{show(fine)} at h = {step / 100:.3g}."
            )

    return for_all(holds, subject.examples, offsets((2, len(slope)), 0.5))


def _discrete(subject: Subject) -> DiscreteLagrangian:
    scheme, run = subject.trial
    discrete = getattr(scheme, "lagrangian", None)
    if not isinstance(discrete, DiscreteLagrangian):
        raise NotApplicable("the scheme has no discrete Lagrangian")
    try:
        discrete(run.points[: discrete.width])
    except InputError as error:
        raise NotApplicable(str(error)) from None
    return discrete


def _value(discrete: DiscreteLagrangian, stencil: Array) -> float:
    try:
        return discrete(stencil)
    except InputError:
        reject()


def _zeta_gain(subject: Subject) -> Callable[[Array, Array], float]:
    group, zeta = subject.kept_group, None
    with suppress(NotApplicable):
        zeta = zeta_action(group, subject.lagrangian)
    motion = motion_of(group)
    return motion.gain(S.Zero if zeta is None else zeta(motion.element, motion.point))


def _has_a_borrowed_group(subject: Subject) -> bool:
    group, owner = subject.group, installed().owner
    return isinstance(group, RegisteredGroup) and owner("group", group.name) is not owner(
        "problem", subject.problem.name
    )
