"""From a Lagrangian to its solution in one call."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any

from ivs_core.calculus.generators import Symmetry
from ivs_core.calls import explaining_wrong_calls
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.automatic import Automatic
from ivs_core.errors import InputError, shown
from ivs_core.groups.action import LieGroupAction
from ivs_core.runs.solution import Solution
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
    """Compute the motion of a Lagrangian from its initial values, in one call.

    Give the start as `initial` and the end as `until`. The steps are chosen as the run goes, and
    the result is accurate to near round-off unless `tol` asks for less. The steps are long, often
    fewer than ten to a period. So to draw a smooth curve, give the places that you want as `at`, or
    call the result as `sol(t)`.

    The call is short for `ivs.derive(lagrangian, group, order=16, mesh="auto").solve(…)`. Use
    `derive` yourself to choose the order or a fixed step, to resume a run, or to make many runs.
    The schemes of the last 32 Lagrangians are remembered, so a second call derives and compiles
    nothing. To vary a parameter, pass `parameters`: a Lagrangian with other default values is
    derived anew.

    Args:
        lagrangian: The `Lagrangian` that states the problem.
        group: The symmetries to keep exactly: a group such as `ivs.get_group("se2")`, or a list of
            some of `lagrangian.symmetries()`, with `[]` for none. By default ivs finds them itself.
        **keywords: The start, the end and the output of the run. These are the common ones, and
            `help(ivs.VariationalScheme.solve)` has them all.

            - `initial`: a dict of the dependent variables and their velocities at the start, such
              as `{"q": 1, "q_t": 0}`. The independent variable starts at 0 unless it is in the dict
              too. A Lagrangian of order n needs the derivatives up to order 2n − 1.
            - `until`: the value of the independent variable at which the run ends. If it lies
              before the start, the run goes backward.
            - `length`: in place of `until`, the length of the curve, as the group measures it. Use
              it for a curve that may turn back.
            - `steps`: in place of `until`, the number of steps to take.
            - `at`: the values of the independent variable at which to keep the solution, such as
              `np.linspace(0, 10, 201)`. With no end given, the last one is the end.
            - `tol`: the relative error to aim at, by default 1e-16. A larger one is quicker.
            - `parameters`: a dict of other values for some of the Lagrangian's parameters.
            - `events`: an `Event` or a formula, or a list of them. The run locates their zeros, and
              can stop at one.
            - `max_step`: a bound on the size of the steps.
            - `h`: the first step to try. It does not fix the later ones.
            - `every`: keep only each n-th point and the last.
            - `progress`: whether to show a progress bar.
            - `checkpoint`: an `.npz` file to which the run is saved as it goes on.

    Returns:
        The run, as a `Solution`. `sol["q"]` is a column, `sol(t)` is the point at any `t` on the
            way, and `sol.summary()` tells how well the conserved quantities were kept.

    Raises:
        InputError: If an argument cannot be used. For example, a keyword is unknown, an initial
            value is missing, or the group is no symmetry of the Lagrangian.
        StepError: If the run cannot go on, as at a collision. The error's `solution` holds the
            points so far.
        Interrupted: If Ctrl-C ends the run. Its `solution` holds the points so far.

    Examples:
        A pendulum is let go from an angle of 1 radian.

        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> sol = ivs.solve(L, initial={"q": 1, "q_t": 0}, until=10)
        >>> print(sol["t"][-1], sol["q"][-1].round(6))
        10.0 -0.463253
        >>> print(np.ptp(sol.first_integrals["energy"]) < 1e-12)
        True

        Here is the same pendulum on the Moon, at chosen times.

        >>> moon = ivs.solve(L, initial={"q": 1, "q_t": 0}, at=[0, 1, 2], parameters={"g": 1.62})
        >>> print(moon["q"].round(4))
        [ 1.      0.3754 -0.7362]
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
