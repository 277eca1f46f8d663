"""From a Lagrangian to its solution in one call."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.automatic import Automatic
from ivs_core.errors import InputError
from ivs_core.formulas.names import shown
from ivs_core.groups.action import LieGroupAction
from ivs_core.runs.solution import Solution
from ivs_core.schemes.calls import explaining_wrong_calls
from ivs_core.schemes.derive import derive
from ivs_core.schemes.stepped import require_solve_keywords
from ivs_core.schemes.variational import VariationalScheme

# A list, since a plugin's group need not have a hash. The newest entry comes first.
_REMEMBERED: deque[tuple[Lagrangian, object, VariationalScheme]] = deque(maxlen=32)
_OF_DERIVE = ("order", "mesh", "frames")


@explaining_wrong_calls('ivs.solve(L, initial={"q": 1, "q_t": 0}, until=10)')
def solve(
    lagrangian: Lagrangian,
    group: LieGroupAction | Sequence[Symmetry] | None = None,
    **keywords: Any,
) -> Solution:
    """The motion of a Lagrangian from `initial` values, `until` an end, to near round-off.

    It is `derive(lagrangian, group, order=16, mesh="auto").solve(**keywords)`, and it remembers the
    scheme. `tol` asks for less accuracy, `at` for output at chosen places, and `max_step` for
    shorter steps. A curve may end at a `length`.
    """
    if not isinstance(lagrangian, Lagrangian):
        raise InputError(
            'Expected an ivs.Lagrangian, such as ivs.Lagrangian("q_t^2/2 + cos(q)", "t", ["q"]), '
            f"not {shown(lagrangian)}.{_advice(lagrangian)}"
        )
    for name in keywords.keys() & _OF_DERIVE:
        raise InputError(
            f"ivs.solve takes no `{name}`. To choose the {name}, use ivs.derive(L, "
            f"{name}=…).solve(…)."
        )
    require_solve_keywords(keywords, lagrangian)
    return _scheme_for(lagrangian, group).solve(**keywords)


def _advice(given: object) -> str:
    """For something that was given in place of a Lagrangian."""
    if isinstance(given, DiscreteLagrangian):
        return " For a discrete one, use ivs.derive(L).solve(…)."
    if hasattr(given, "solve"):
        return " That has a method `solve` of its own, so call that."
    if isinstance(given, LieGroupAction):
        return " The Lagrangian comes first, and the group second."
    if callable(given):
        return " ivs derives the equations of motion itself, from the Lagrangian's formula."
    return ""


def _scheme_for(lagrangian: Lagrangian, group: Any) -> VariationalScheme:
    key = tuple(group) if isinstance(group, Sequence) else group
    for known, its_group, scheme in tuple(_REMEMBERED):
        if known == lagrangian and its_group == key:
            return scheme
    scheme = derive(lagrangian, group, mesh=Automatic())
    _REMEMBERED.appendleft((lagrangian, key, scheme))
    return scheme
