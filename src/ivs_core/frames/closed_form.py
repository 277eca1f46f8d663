"""Settle on a section for a group, and on the closed form of its frame if it has one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress

from sympy import Expr

from ivs_core.algebra.work import attempt
from ivs_core.errors import InputError
from ivs_core.frames.elimination import closed_elements
from ivs_core.frames.normalization import Normalization
from ivs_core.frames.sections import natural_sections
from ivs_core.frames.stages import Stage, staged_frames
from ivs_core.frames.verification import is_frame, require_landing
from ivs_core.groups.action import CrossSection, LieGroupAction
from ivs_core.groups.infinitesimal import expressions

ALLOWANCE = 30_000_000  # for the search for a closed form

Solved = tuple[CrossSection, tuple[Stage, ...] | None, Normalization]


def sections_of(group: LieGroupAction) -> tuple[CrossSection, ...]:
    """The one that the group declares, or else those to choose from, the best first."""
    declared = group.cross_section()
    return tuple(natural_sections(group)) if declared is None else (declared,)


def solve_frame(group: LieGroupAction, sections: Sequence[CrossSection], verify: bool) -> Solved:
    """A section, the stages of its frame (None without a closed form) and its equations."""
    first = Normalization.of(group, sections[0])
    if (stated := sections[0].frame(first.action.points)) is not None:
        element = expressions(stated)
        if len(element) != len(group.parameters):
            raise InputError(
                f"The frame has {len(element)} formulas for {len(group.parameters)} parameters. "
                f"Give one for each of {', '.join(group.parameters)}, in that order."
            )
        if verify:
            require_landing(first, element)
        return sections[0], (Stage(element, first.fixed),), first
    candidates = (
        (section, first if section is sections[0] else Normalization.of(group, section))
        for section in sections
    )
    return _first_closed(candidates) or (sections[0], None, first)


def solve_partial_frame(group: LieGroupAction, sections: Iterable[CrossSection]) -> Solved | None:
    """A closed frame for a stencil that part of the group leaves in place, if one is found.

    Two points in space keep the turn about their edge. Their invariants do not depend on it.
    """
    with suppress(InputError):
        return _first_closed(
            (section, Normalization.of(group, section, free=False)) for section in sections
        )
    return None


def single_element(normalization: Normalization) -> tuple[Expr, ...] | None:
    """The frame as one element of the group's own chart, if that has a closed form."""
    equations, unknowns = normalization.moved_equations, normalization.action.element
    frames = (
        element
        for element in closed_elements(normalization, equations, unknowns)
        if is_frame(normalization, [Stage(element, normalization.fixed)])
    )
    return attempt(ALLOWANCE / 3, next, frames, None)


def _first_closed(candidates: Iterable[tuple[CrossSection, Normalization]]) -> Solved | None:
    """The first candidate whose frame is found within the allowance."""
    solved = (
        (section, stages, normalization)
        for section, normalization in candidates
        for stages in staged_frames(normalization)
        if is_frame(normalization, stages)
    )
    return attempt(ALLOWANCE, next, solved, None)
