"""The hooks that a plugin may implement. Each takes no argument and returns a dict by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, overload

import pluggy

from ivs_core.errors import InputError

if TYPE_CHECKING:
    from ivs_core.analysis.experiment import Experiment
    from ivs_core.continuous.lagrangian import Lagrangian
    from ivs_core.groups.action import CrossSection, LieGroupAction, Point
    from ivs_core.schemes.problem import Problem

_Function = TypeVar("_Function", bound=Callable[..., object])

_mark = pluggy.HookimplMarker("ivs")
hookspec = pluggy.HookspecMarker("ivs")


@overload
def hookimpl(function: _Function, **options: Any) -> _Function: ...
@overload
def hookimpl(function: None = None, **options: Any) -> Callable[[_Function], _Function]: ...
def hookimpl(function: Any = None, **options: Any) -> Any:
    """Mark a function of a plugin as a hook, through which ivs finds what the plugin offers.

    A plugin is a module that an installed package names as an entry point in the group `ivs`. The
    command `ivs new-plugin NAME` writes one to start from. Each hook is a function that takes no
    argument and returns a dict by name. All are optional, and ivs calls each at most once.

    | Hook | Values of its dict | Read by |
    |---|---|---|
    | `ivs_group_actions` | a `LieGroupAction` | `get_group` |
    | `ivs_frames` | a `CrossSection`, under a group's name | `get_group` |
    | `ivs_generators` | a function from a point to a dict, under a group's name | `get_group` |
    | `ivs_lagrangians` | a `Lagrangian` | `get_lagrangian` |
    | `ivs_problems` | a function that returns a `Problem` | `get_problem`, `ivs run` |
    | `ivs_experiments` | an `Experiment` | `ivs reproduce` |

    The dict that a function of `ivs_generators` returns holds each generator under its name. A
    function of `ivs_problems` takes the problem's parameters as keywords, each with a default.

    The mark alone registers nothing: the function must be in an installed plugin. The command
    `ivs plugins` lists what each plugin offers, and reports a hook that is misspelt or unmarked.

    Args:
        function: The function to mark. Its name says which hook it is.
        **options: The options of pluggy's `HookimplMarker`. With `specname="ivs_problems"`, for
            example, a function of another name serves as that hook.

    Returns:
        The same function. If only options are given, a decorator that marks a function with them.

    Raises:
        InputError: If the name of a hook is given in the place of the function.
        TypeError: If pluggy has no such option.

    Examples:
        >>> @ivs.hookimpl
        ... def ivs_lagrangians():
        ...     return {"swing": ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})}
        >>> list(ivs_lagrangians())
        ['swing']
        >>> @ivs.hookimpl(specname="ivs_lagrangians")
        ... def more_lagrangians():
        ...     return {"free": ivs.Lagrangian("q_t^2/2", "t", ["q"])}
    """
    if isinstance(function, str):
        raise InputError(
            f"hookimpl marks a function, and got the text {function[:60]!r}. Write @ivs.hookimpl "
            'above a function that is named after the hook, or @ivs.hookimpl(specname="…").'
        )
    return _mark(function, **options)


hookimpl.project_name = _mark.project_name  # type: ignore[attr-defined]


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
