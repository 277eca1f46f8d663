"""Properties of a moving frame."""

from __future__ import annotations

from functools import partial

import numpy as np
import sympy
from hypothesis import assume

from ivs_core.formulas.indexed import point_symbols
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric
from ivs_core.groups.infinitesimal import expressions
from ivs_core.testing.falsify import Violation, agree, for_all, show
from ivs_core.testing.strategies import elements, stencils
from ivs_core.testing.subject import Subject


def frame_lands(subject: Subject) -> str:
    """The frame sends its stencil onto the cross-section."""
    frame, motion = subject.chart.frame, subject.motion
    symbols = [point_symbols(subject.group.coordinates, j) for j in range(frame.width)]
    equations = expressions(frame.section.equations(symbols))
    residuals = numeric(equations, [symbol for point in symbols for symbol in point])

    def holds(stencil: Array) -> None:
        element = subject.chart.element(stencil)
        landed = motion(element, stencil)
        for equation, value in zip(equations, residuals(landed.ravel()), strict=True):
            if not abs(value) <= 1e-8 * max(1.0, np.abs(landed).max()):
                raise Violation(
                    f"The frame of {show(stencil)} is {motion.show(element)}, which sends it to "
                    f"{show(landed)}. There {equation} is {show(value)}, not 0."
                )

    return for_all(holds, subject.examples, stencils(subject.group))


def frame_is_equivariant(subject: Subject) -> str:
    """The frame sends a stencil, and any copy that the group has moved, to the same points."""
    motion, invariants = subject.motion, partial(_invariants, subject)
    has_atan = any(formula.has(sympy.atan) for formula in subject.chart.frame.formulas or ())
    hint = " An angle needs atan2, not atan." if has_atan else ""

    def holds(g: Array, stencil: Array) -> None:
        assume(motion.carries(g, stencil))
        here, there = invariants(stencil), invariants(motion(g, stencil))
        if not agree(there, here, 1e-7):
            raise Violation(
                f"The frame sends {show(stencil)} to {show(here.round(9))}, but its image under "
                f"g = {motion.show(g)} to {show(there.round(9))}.{hint}"
            )

    # A formula's wrong branch shows only when the stencil is moved across its cut.
    examples = subject.examples * (1 if subject.chart.frame.formulas is None else 4)
    return for_all(holds, examples, elements(subject.group), stencils(subject.group))


def frame_has_a_continuous_limit(subject: Subject) -> str:
    """As a stencil closes up along a curve, the edges in its frame shrink in proportion."""
    width = subject.chart.frame.width

    def holds(stencil: Array) -> None:
        nodes = np.arange(len(stencil))
        curve = np.polynomial.polynomial.polyfit(nodes, stencil, len(stencil) - 1)

        def slope(spacing: float) -> Array:
            near = np.polynomial.polynomial.polyval(nodes * spacing, curve).T
            return np.diff(_invariants(subject, near), axis=0) / spacing

        coarse, middle, fine = [slope(spacing) for spacing in (1e-2, 1e-3, 1e-4)]
        first, second = np.abs(middle - coarse).max(), np.abs(fine - middle).max()
        if second > first and not agree(fine, middle, 0.01):
            raise Violation(
                f"On the curve through {show(stencil)}, the edges in the frame, divided by the "
                f"spacing, are {show(middle.round(4))} at spacing 0.001 and {show(fine.round(4))} "
                "at 0.0001."
            )

    return for_all(holds, subject.examples, stencils(subject.group, max(width, 2)))


def _invariants(subject: Subject, stencil: Array) -> Array:
    """The stencil in its own frame. Outside the chart there is nothing to test."""
    landed = subject.motion(subject.chart.element(stencil), stencil)
    assume(np.isfinite(landed).all())
    return landed
