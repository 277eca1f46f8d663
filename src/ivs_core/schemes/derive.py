"""From a Lagrangian and a group to a scheme."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

from sympy import Expr

from ivs_core.calculus.generators import Symmetry
from ivs_core.calls import advice_for, explaining_wrong_calls
from ivs_core.continuous.jumps import require_no_jumps
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.regularity import require_regular
from ivs_core.discrete.discretizers.choice import discretize
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.discrete.lagrangian import DiscreteLagrangian, jets_of
from ivs_core.discrete.meshes.automatic import LOWEST_ORDER, Automatic
from ivs_core.discrete.meshes.choice import read_mesh
from ivs_core.discrete.meshes.free import Free
from ivs_core.discrete.rules.choice import HIGHEST_ORDER
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.discrete.rules.rule import is_plain
from ivs_core.errors import InputError, shown
from ivs_core.first_use import collector_paused
from ivs_core.groups.action import LieGroupAction
from ivs_core.schemes.collocation import CollocationScheme
from ivs_core.schemes.variational import VariationalScheme

_FOR_SOLVE = advice_for(
    "initial points h dt tol steps until length parameters",
    "`derive` only makes the scheme. Give the start, the step and the end to its `solve`.",
)


@collector_paused()
@explaining_wrong_calls("ivs.derive(L, order=4)", _FOR_SOLVE)
def derive(
    lagrangian: Lagrangian | DiscreteLagrangian,
    group: LieGroupAction | Sequence[Symmetry] | None = None,
    *,
    order: int | None = None,
    mesh: str | Expr | None = None,
    frames: str | None = None,
) -> VariationalScheme:
    """Derive the variational scheme of a Lagrangian that keeps its symmetries exactly.

    A scheme is the discrete form of a Lagrangian: the difference equations that give each point
    from the ones before it. For each symmetry that it keeps, it conserves a discrete quantity to
    round-off. Derive one to choose its order and its mesh, to read its equations, to resume a run,
    to make many runs, or to find a curve between two ends. For a single accurate run, `ivs.solve`
    is shorter.

    Where the plain scheme is invariant already, as under rotations, translations and boosts of a
    mechanical system, no moving frame is used. If a symmetry that ivs found by itself cannot be
    kept, `derive` warns with its name and the reason, and goes on without it. Likewise, a run that
    starts outside the chart of the frame for such symmetries warns and uses no frame.
    `scheme.describe()` lists each symmetry that was found and not kept.

    A run may change the parameters, and nothing is compiled again. The exception is a parameter
    that the symmetry depends on, such as an exponent or the radius of a disc. It is pinned, and
    another value for it is refused.

    Args:
        lagrangian: A `Lagrangian`, or a discrete one such as a `StencilLagrangian`.
        group: The symmetries to keep: a group such as `ivs.get_group("se2")`, or a list of some of
            `lagrangian.symmetries()`, with `[]` for none. By default they are those that ivs finds
            and that leave the step of the independent variable unchanged.
        order: One of 2, 4, … 16. At order p, halving the step divides the error by 2ᵖ. By default
            it is 2, or 16 on the mesh `"auto"`. A discrete Lagrangian has the order of its own
            formula, so leave it out for one.
        mesh: The rule that sets the size of each step. By default it is `"uniform"`, unless the
            group makes that unstable.

            - `"uniform"`: every step has the size `h`, as the group measures length.
            - `"auto"`: the steps are chosen as the run goes. It needs a continuous Lagrangian, and
              order 8 or higher.
            - `"centred"`: the steps of each stencil have the size `h` on average.
            - `"free"`: the independent variable is varied like any other coordinate, so the
              scheme's equations set the steps.
            - A positive formula g in the coordinates and parameters: the steps are about h·g. A
              number counts as such a formula, so give the step itself to `solve`, as `h`.
        frames: For a stencil of three points or more, `"single"` uses one moving frame for the
            whole stencil, and `"mixed"` takes each Δx from the frame of its own edge. By default
            the group's cross-section chooses.

    Returns:
        A `VariationalScheme`, whose `solve` computes a run.

    Raises:
        InputError: If the group is no symmetry of the Lagrangian, with the generator that fails.
            Also if the Lagrangian determines no motion, or if the order, the mesh or `frames` is
            not valid or does not suit the Lagrangian and the group.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> scheme = ivs.derive(L, order=4)
        >>> scheme
        <VariationalScheme in (t, q): order 4, mesh uniform; conserves energy>
        >>> scheme.solve(initial={"q": 1, "q_t": 0}, h=0.01, until=10)
        <Solution: 1001 points of (t, q), t from 0 to 10, finished>
    """
    _require_supported(lagrangian, order, frames)
    if (
        isinstance(group, Sequence)
        and not isinstance(group, str)
        and all(isinstance(each, Symmetry) for each in group)
    ):
        group = tuple(group)
    elif group is not None and not isinstance(group, LieGroupAction):
        raise InputError(_not_a_group(group))
    asked = read_mesh(mesh, jets_of(lagrangian), lagrangian.parameters)
    if isinstance(asked, Automatic):
        order = order or HIGHEST_ORDER
        _require_stages(lagrangian, order)
    if isinstance(asked, Free) and isinstance(lagrangian, Lagrangian) and not is_plain(lagrangian):
        raise InputError(
            "On a free mesh the energy sets each step. It cannot do so where forces change it, "
            "where a step must stop at a kink or at a data point of a measured function, or "
            "where the Lagrangian is linear in the velocities. Use another mesh, or leave out "
            "`mesh`."
        )
    request = Request(lagrangian, group, int(order or 2), asked, frames)
    discretization = discretize(request)
    is_on_jets = isinstance(discretization.rule, Collocation)
    return (CollocationScheme if is_on_jets else VariationalScheme)(request, discretization)


def _not_a_group(given: object) -> str:
    name = shown(given if isinstance(given, str) else "se2")
    message = (
        f"Expected a group such as ivs.get_group({name}), or a list of some of L.symmetries(), "
        f"not {shown(given)}."
    )
    if isinstance(given, Symmetry):
        return f"{message} Put a single symmetry in a list."
    if isinstance(given, str):
        return message
    return f"{message} All other arguments are given by name, such as `order=` or `initial=`."


def _require_stages(lagrangian: object, order: int) -> None:
    reason = 'The mesh "auto" estimates the error of a step from its stages'
    if not isinstance(lagrangian, Lagrangian):
        raise InputError(
            f"{reason}, and a discrete Lagrangian has none. Give an ivs.Lagrangian, or derive the "
            "scheme with another mesh."
        )
    if order < LOWEST_ORDER:
        raise InputError(
            f"{reason}, and order {order} has too few. Use order {LOWEST_ORDER} or higher, or "
            "another mesh with `tol`."
        )


def _require_supported(lagrangian: object, order: object, frames: object) -> None:
    if not isinstance(lagrangian, Lagrangian | DiscreteLagrangian):
        raise InputError(
            "Expected an ivs.Lagrangian or an ivs.StencilLagrangian to derive from, not "
            f'{shown(lagrangian)}. Give it first, as in ivs.derive(ivs.Lagrangian("q_t^2/2 + '
            'cos(q)", "t", ["q"])).'
        )
    is_listed = isinstance(order, Integral) and order in range(2, HIGHEST_ORDER + 1, 2)
    if order is not None and not is_listed:
        raise InputError(f"The order must be one of 2, 4, … {HIGHEST_ORDER}, not {shown(order)}.")
    if frames not in (None, "single", "mixed"):
        raise InputError(f'`frames` must be "single" or "mixed", not {shown(frames)}.')
    if isinstance(lagrangian, Lagrangian):
        require_regular(lagrangian)
        require_no_jumps(lagrangian, lagrangian.parameters)
