"""The collocation scheme that stands for a scheme between two ends.

Its steps share one point with its derivatives, and so each end's conditions are those of one node.
For a first-order Lagrangian with no frame and no constraint, it is the scheme itself.
"""

from __future__ import annotations

import attrs
from sympy import Expr

from ivs_core.continuous.lagrangian import Lagrangian, is_forced
from ivs_core.continuous.linear import is_linear
from ivs_core.continuous.switches import switches_of
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.choice import discretize
from ivs_core.discrete.discretizers.jets import JetDiscretizer
from ivs_core.discrete.discretizers.sides import OtherSides
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.errors import InputError
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.from_generators import action_from_generators


@attrs.frozen(eq=False)
class Collocated:
    """`sides` are its forms with other sections, if it has a frame."""

    lagrangian: Lagrangian
    discretization: Discretization
    length: Expr
    sides: OtherSides[Discretization] | None
    is_named: bool  # whether the user chose its symmetries


def collocated(request: Request, scheme: Discretization) -> Collocated:
    if not isinstance(lagrangian := request.lagrangian, Lagrangian):
        raise InputError(
            "A discrete Lagrangian holds only points, so it does not tell the derivatives at an "
            "end. Derive the scheme from an ivs.Lagrangian to solve between two ends."
        )
    _require_plain_action(lagrangian)
    mesh = scheme.mesh if scheme.mesh.varies_x else None
    request = attrs.evolve(request, mesh=mesh, frames=None, on_jets=True)
    if scheme.mesh.chooses_steps:
        scheme = discretize(attrs.evolve(request, on_jets=isinstance(scheme.rule, Collocation)))
    found = scheme if isinstance(scheme.rule, Collocation) else _on_jets(request, scheme)
    assert isinstance(found.rule, Collocation)
    frame, widest = found.framing.frame, found.rule.widest_section
    sides = None if frame is None else OtherSides(request, frame, widest, lambda _, side: side)
    return Collocated(lagrangian, found, found.rule.length, sides, request.group is not None)


def _require_plain_action(lagrangian: Lagrangian) -> None:
    if is_forced(lagrangian):
        raise InputError(
            "A curve between two ends makes an action stationary, and forces and dissipation have "
            "no action. Write a force that has a potential into the Lagrangian, or use `solve`."
        )
    if switches_of(lagrangian):
        raise InputError(
            "The Lagrangian has a kink or a measured function. The steps between two ends cannot "
            "stop at a kink or at a data point, so they would lose their order there. Use a "
            "smooth formula, or `solve`."
        )
    if is_linear(lagrangian):
        raise InputError(
            "The Lagrangian is linear in the velocities, so one end decides its whole curve. Use "
            "`solve`, or write it in half as many variables with a kinetic term."
        )


def _on_jets(request: Request, scheme: Discretization) -> Discretization:
    def group() -> LieGroupAction:
        if isinstance(request.group, LieGroupAction):
            return request.group
        fields = {each.name: each.generator for each in scheme.symmetries}
        return action_from_generators(scheme.jets.names, fields)

    discretizer = JetDiscretizer.of(request).with_values(scheme.fixed_parameters)
    try:
        found = discretizer.keeping(scheme.symmetries, group)
    except InputError:
        if request.group is not None:
            raise
        found = discretizer.unframed(scheme.symmetries)  # Nobody asked for that frame.
    return attrs.evolve(found, integrals=scheme.integrals)
