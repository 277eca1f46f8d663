"""Steps two to four of the method: discretize, take the moving frame, invariantize."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import inf

import attrs

from ivs_core.algebra.decimals import exact_values
from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.blocks import Mixing
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.domain import frame_in_domain
from ivs_core.discrete.discretizers.frameable import require_alike_in_frame, require_few_variables
from ivs_core.discrete.discretizers.subgroup import without_whole_frame
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariantize import mesh_lag
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.centred import Centred
from ivs_core.discrete.meshes.free import Free
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.meshes.uniform import Uniform
from ivs_core.discrete.probe import depends_on_inner_point
from ivs_core.discrete.rules.choice import rule_for
from ivs_core.discrete.rules.rule import Rule
from ivs_core.errors import InputError, warn
from ivs_core.first_use import built_once
from ivs_core.frames.moving_frame import (
    MovingFrame,
    Side,
    StencilTooShort,
    frame_on_side,
    moving_frame,
)
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.from_generators import action_from_generators
from ivs_core.groups.zeta import zeta_action


@attrs.frozen(eq=False)
class Request:
    """What `derive` was asked for. None leaves the choice to it."""

    lagrangian: Lagrangian | DiscreteLagrangian
    group: LieGroupAction | tuple[Symmetry, ...] | None
    order: int
    mesh: Mesh | None
    frames: str | None
    side: Side | None = None  # for a start that the group's usual section does not serve
    on_jets: bool = False  # for collocation where another rule would be the choice


@attrs.frozen(eq=False, slots=False)
class Discretizer:
    """Builds the discretizations that answer a request, for any symmetries."""

    request: Request
    rule: Rule
    mesh: Mesh
    fixed_parameters: tuple[str, ...] = ()

    @classmethod
    def of(cls, request: Request) -> Discretizer:
        return cls(request, rule_for(request.lagrangian, request.order), request.mesh or Uniform())

    def with_values(self, names: tuple[str, ...]) -> Discretizer:
        """The same, with these parameters' values put into the continuous Lagrangian."""
        rule = self.rule
        if names and rule.lagrangian is not None:
            rule = attrs.evolve(rule, lagrangian=with_values(rule.lagrangian, names))
        return attrs.evolve(self, rule=rule, fixed_parameters=names) if names else self

    def needs_no_frame(self, symmetry: Symmetry) -> bool:
        mesh = self.mesh
        return mesh.needs_no_frame(symmetry, self.rule.jets) and self._plain.keeps(symmetry, mesh)

    def unframed(self, symmetries: Iterable[Symmetry]) -> Discretization:
        """With no frame, and with those of the symmetries that need none."""
        kept = tuple(filter(self.needs_no_frame, symmetries))
        return self._assembled(self._plain, Framing.identity(self.rule.stencil), kept)

    def keeping(
        self, symmetries: tuple[Symmetry, ...], group: Callable[[], LieGroupAction]
    ) -> Discretization:
        """The discretization that keeps these symmetries, in the frame of `group()` if need be."""
        try:
            return self._keeping(symmetries, group)
        except InputError as error:
            if not self.mesh.chooses_steps:
                raise
            reason = error
        even = attrs.evolve(self, mesh=Uniform())._keeping(symmetries, group)
        warn(
            "The scheme keeps the group's quantities, but a run that the group has moved will take "
            f"other steps. The same steps need a moving frame, and none was found: {reason}"
        )
        return attrs.evolve(even, mesh=self.mesh)

    def _keeping(
        self, symmetries: tuple[Symmetry, ...], group: Callable[[], LieGroupAction]
    ) -> Discretization:
        self.mesh.require_invariant(self.rule.jets, symmetries)
        plain = self.unframed(symmetries)
        if plain.symmetries == symmetries and self.has_invariant_steps(plain):
            return plain
        require_few_variables(self.rule.jets)
        stencil, lagrangian = self.rule.stencil, self.rule.lagrangian
        if lagrangian is not None:
            require_alike_in_frame(lagrangian, symmetries)
        action = group()
        try:
            frame = self.frame(action, self.rule.widest_section)
        except StencilTooShort as error:
            return without_whole_frame(
                self.rule, self.request.mesh, symmetries, self._in_subgroup_frame, error
            )
        zeta = None if lagrangian is None else zeta_action(action, lagrangian, symmetries)
        framing = Framing.of(stencil, frame, zeta)
        framing = attrs.evolve(framing, lag=mesh_lag(framing))
        framed = self._framed(symmetries, framing)
        if self.request.mesh is not None or not self.mesh.has_growing_mode(framing):
            return framed
        # A rule that sees where the inner point lies determines the mesh by itself. One that sees
        # only the edges' mean does not, but that mean can be held.
        is_free = stencil.edge_count > 2 or depends_on_inner_point(framing, framed.rule.formula)
        return attrs.evolve(self, mesh=Free() if is_free else Centred())._framed(
            symmetries, framing
        )

    def has_invariant_steps(self, plain: Discretization) -> bool:
        """Steps that are chosen from an estimate need a frame if the group changes its norms."""
        return not self.mesh.chooses_steps or self.mixing(plain).keeps_norms()

    def mixing(self, plain: Discretization) -> Mixing:
        return Mixing.of(plain)

    def frame(self, group: LieGroupAction, width: int | None) -> MovingFrame:
        """The frame for a stencil of so many points, or of as many as the section takes."""
        side, lagrangian = self.request.side, self.rule.lagrangian
        if side is not None and side.group == group and side.width <= (width or inf):
            return frame_on_side(side)
        frame = moving_frame(group, width)
        if lagrangian is None or group.cross_section() is not None:
            return frame
        return frame_in_domain(frame, lagrangian)

    def _in_subgroup_frame(self, rule: Rule, symmetries: tuple[Symmetry, ...]) -> Discretization:
        fields = {each.name: each.generator for each in symmetries}
        group = partial(action_from_generators, rule.jets.names, fields)
        return attrs.evolve(self, rule=rule).keeping(symmetries, group)

    def _framed(self, symmetries: tuple[Symmetry, ...], framing: Framing) -> Discretization:
        rule, frames = self.rule, self.request.frames
        if rule.is_users_own and all(self._plain.keeps(each, self.mesh) for each in symmetries):
            return self._assembled(self._plain, framing, symmetries)
        assert framing.frame is not None
        mixes = frames == "mixed" if frames else framing.frame.mixed and not rule.is_users_own
        if mixes and rule.stencil.edge_count > 1:
            mixed = attrs.evolve(framing, mixed=True)
            if not mixed.length_spans_edges and (seen := rule.invariantized(mixed, self.mesh)):
                return self._assembled(seen, mixed, symmetries)
            if frames:
                raise InputError(
                    "With mixed frames, the discrete Lagrangian would not tend to this Lagrangian "
                    "as the step shrinks. They suit a cross-section that sets the slope to zero on "
                    'one edge. Use frames="single".'
                )
        return self._assembled(self._in_one_frame(framing), framing, symmetries)

    def _in_one_frame(self, framing: Framing) -> Rule:
        rule = self.rule.invariantized(framing, self.mesh)
        assert rule is not None
        return rule

    @built_once
    def _plain(self) -> Rule:
        return self._in_one_frame(Framing.identity(self.rule.stencil))

    def _assembled(
        self, rule: Rule, framing: Framing, symmetries: tuple[Symmetry, ...]
    ) -> Discretization:
        # A length that several edges share reaches the stencil's last point sooner.
        latest = rule.stencil.edge_count - self.mesh.edges_in_length(rule.stencil)
        framing = attrs.evolve(framing, lag=min(framing.lag, latest))
        parameters = dict(self.request.lagrangian.parameters)
        return Discretization(
            rule, framing, self.mesh, parameters, symmetries, self.fixed_parameters
        )


def with_values(lagrangian: Lagrangian, names: Sequence[str]) -> Lagrangian:
    """The Lagrangian with these parameters' values in its formulas."""
    values = exact_values({name: lagrangian.parameters[name] for name in names})
    return Lagrangian(
        lagrangian.expression.xreplace(values),
        lagrangian.independent,
        lagrangian.dependent,
        lagrangian.parameters,
        [constraint.xreplace(values) for constraint in lagrangian.constraints],
        forces={name: force.xreplace(values) for name, force in lagrangian.forces.items()},
        dissipation=lagrangian.dissipation.xreplace(values),
    )
