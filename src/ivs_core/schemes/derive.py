"""From a Lagrangian and a group to a scheme."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

from sympy import Expr

from ivs_core.calculus.generators import Symmetry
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
from ivs_core.errors import InputError
from ivs_core.first_use import collector_paused
from ivs_core.formulas.names import shown
from ivs_core.groups.action import LieGroupAction
from ivs_core.schemes.calls import explaining_wrong_calls
from ivs_core.schemes.collocation import CollocationScheme
from ivs_core.schemes.variational import VariationalScheme


@collector_paused()
@explaining_wrong_calls("ivs.derive(L, order=4)")
def derive(
    lagrangian: Lagrangian | DiscreteLagrangian,
    group: LieGroupAction | Sequence[Symmetry] | None = None,
    *,
    order: int | None = None,
    mesh: str | Expr | None = None,
    frames: str | None = None,
) -> VariationalScheme:
    """The variational scheme of a Lagrangian that keeps a group's symmetry exactly.

    `group` is a group, or some of `lagrangian.symmetries()`; with None, the scheme keeps the
    symmetries it finds that leave the step alone. `order` is even, up to 16; by default it is 2,
    or 16 on the mesh "auto". `mesh` is "auto" for steps that are chosen as the run goes, "uniform",
    "centred", "free" or a formula g for steps of h·g; by default it is uniform, unless the group
    makes that unstable. `frames` is "single" or "mixed", and by default is the cross-section's
    choice.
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
