"""The hooks that a plugin may implement. Each takes no argument and returns a dict by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Protocol

import pluggy

if TYPE_CHECKING:
    from ivs_core.analysis.experiment import Experiment
    from ivs_core.continuous.lagrangian import Lagrangian
    from ivs_core.groups.action import CrossSection, LieGroupAction, Point
    from ivs_core.schemes.problem import Problem

hookimpl = pluggy.HookimplMarker("ivs")
hookspec = pluggy.HookspecMarker("ivs")


class Hooks(Protocol):
    @hookspec
    def ivs_group_actions(self) -> Mapping[str, LieGroupAction]:
        """Groups, for `get_group`."""

    @hookspec
    def ivs_frames(self) -> Mapping[str, CrossSection]:
        """The cross-section that defines a group's moving frame, by the group's name."""

    @hookspec
    def ivs_generators(self) -> Mapping[str, Callable[[Point], Mapping[str, Point]]]:
        """A function from a point to a group's named generators, by the group's name."""

    @hookspec
    def ivs_lagrangians(self) -> Mapping[str, Lagrangian]:
        """Lagrangians, for `get_lagrangian`."""

    @hookspec
    def ivs_problems(self) -> Mapping[str, Callable[..., Problem]]:
        """Functions from keyword parameters, each with a default, to a problem."""

    @hookspec
    def ivs_experiments(self) -> Mapping[str, Experiment]:
        """Tables and figures, for `ivs reproduce`."""


# What each hook registers, and the public class of its values (None for a function).
KINDS: dict[str, tuple[str, str | None]] = {
    "group": ("ivs_group_actions", "LieGroupAction"),
    "frame": ("ivs_frames", "CrossSection"),
    "generators": ("ivs_generators", None),
    "Lagrangian": ("ivs_lagrangians", "Lagrangian"),
    "problem": ("ivs_problems", None),
    "experiment": ("ivs_experiments", "Experiment"),
}
