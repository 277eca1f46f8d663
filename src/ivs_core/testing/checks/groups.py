"""Properties of an action alone: the axioms, its generators and its action on ζ."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from hypothesis import assume

from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.groups.composition import compose, inverse
from ivs_core.groups.infinitesimal import expressions, generators_of
from ivs_core.testing.falsify import NotApplicable, Violation, agree, for_all, show
from ivs_core.testing.strategies import elements, points
from ivs_core.testing.subject import Subject

# Products and inverses of such elements stay inside any ordinary chart of the group.
_RADIUS = 0.4


def identity(subject: Subject) -> str:
    """The identity moves no point."""
    motion = subject.motion

    def holds(z: Array) -> None:
        if not agree(moved := motion(motion.identity, z), z, 1e-12):
            raise Violation(f"{motion.show(motion.identity)} moves {show(z)} to {show(moved)}.")

    return for_all(holds, subject.examples, points(subject.group))


def composition(subject: Subject) -> str:
    """Two elements in a row act as one element."""
    group, motion = subject.group, subject.motion
    product_of = _searcher(partial(compose, group))

    def holds(g: Array, h: Array, z: Array) -> None:
        assume(motion.carries(h, z) and motion.carries(g, motion(h, z)))
        product, twice = product_of(tuple(g), tuple(h)), motion(g, motion(h, z))
        if product is None or not agree(motion(product, z), twice):
            raise Violation(
                f"No element acts as h = {motion.show(h)} followed by g = {motion.show(g)}, "
                f"which take {show(z)} to {show(twice)}."
            )

    element = elements(group, _RADIUS)
    return for_all(holds, subject.examples, element, element, points(group))


def inverses(subject: Subject) -> str:
    """Each element is undone by another."""
    group, motion = subject.group, subject.motion
    inverse_of = _searcher(partial(inverse, group))

    def holds(g: Array, z: Array) -> None:
        assume(motion.carries(g, z))
        undo = inverse_of(tuple(g))
        if undo is None or not agree(motion(undo, motion(g, z)), z):
            raise Violation(
                f"No element undoes g = {motion.show(g)}, which takes {show(z)} to "
                f"{show(motion(g, z))}."
            )

    return for_all(holds, subject.examples, elements(group, _RADIUS), points(group))


def generators(subject: Subject) -> str:
    """Each parameter of the group moves points along a constant combination of the generators."""
    group, motion = subject.group, subject.motion
    fields = generators_of(group, motion.point)
    evaluate = numeric([part for field in fields.values() for part in field], motion.point)
    # With more points than generators, a combination that fits them all is no accident.
    shape = (len(fields) + 1, len(motion.point))
    nearby = np.random.default_rng(0).uniform(-0.2, 0.2, shape)

    def holds(g: Array, z: Array) -> None:
        cloud = z + nearby
        assume(motion.carries(g, cloud))
        rates = motion.jacobian(g, cloud)
        by_field = evaluate(motion(g, cloud)).reshape(len(cloud), len(fields), -1)
        basis = by_field.transpose(0, 2, 1).reshape(-1, len(fields))
        assume(np.isfinite(basis).all() and np.isfinite(rates).all())
        fitted = basis @ np.linalg.lstsq(basis, rates)[0]
        for name, fit, rate in zip(motion.names, fitted.T, rates.T, strict=True):
            if not agree(fit, rate):
                raise Violation(
                    f"At g = {motion.show(g)}, near the point {show(z)}, the derivative of the "
                    f"action by {name} is not a constant combination of the generators."
                )

    return for_all(holds, subject.examples, elements(group), points(group))


def zeta_is_a_cocycle(subject: Subject) -> str:
    """ζ moves by the same amount under two elements in a row as under their product.

    ζ is the extra coordinate that the group's `zeta` moves. So, up to a constant,
    zeta(gh, z) = zeta(g, hz) + zeta(h, z).
    """
    group, motion = subject.group, subject.motion
    declared = group.zeta(motion.element, motion.point)
    if declared is None:
        raise NotApplicable("the group declares no `zeta`, its action on ζ")
    gain, product_of = motion.gain(*expressions([declared])), _searcher(partial(compose, group))

    def holds(g: Array, h: Array, first: Array, second: Array) -> None:
        pair = np.array([first, second])
        between = np.linspace(first, second, 9)
        assume(motion.carries(h, between) and motion.carries(g, motion(h, between)))
        product = product_of(tuple(g), tuple(h))
        assume(product is not None)
        once, twice = gain(np.asarray(product), pair), gain(h, pair) + gain(g, motion(h, pair))
        assume(np.isfinite([once, twice]).all())
        if not agree(once, twice):
            raise Violation(
                f"Between the points {show(pair)}, h = {motion.show(h)} followed by "
                f"g = {motion.show(g)} adds {show(twice)} to Δζ, but their product adds "
                f"{show(once)}."
            )

    element = elements(group, _RADIUS)
    return for_all(holds, subject.examples, element, element, points(group), points(group))


def _searcher(find: Callable[..., Array | None]) -> Callable[..., Array | None]:
    """A thorough search that fails is slow, and one settles the verdict.

    Shrinking then moves towards the identity, where a look nearby is enough.
    """
    failed = False

    @cache
    def search(*given: tuple[float, ...]) -> Array | None:
        nonlocal failed
        found = find(*given, nearby=failed)
        failed = failed or found is None
        return found

    return search
