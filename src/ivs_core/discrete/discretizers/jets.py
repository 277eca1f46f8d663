"""The collocation rule's length, and its frame if it needs one."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress

import attrs

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.blocks import Mixing
from ivs_core.discrete.discretization import Discretization, turns_x
from ivs_core.discrete.discretizers.frameable import require_few_variables
from ivs_core.discrete.discretizers.stencils import Discretizer, Request
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.invariance import leaves_steps_alone
from ivs_core.discrete.meshes.uniform import Uniform
from ivs_core.discrete.rules.collocation.charts import Chart
from ivs_core.discrete.rules.collocation.length import invariant_length
from ivs_core.discrete.rules.collocation.normalization import isotropy_is_affine
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.discrete.rules.rule import is_plain
from ivs_core.discrete.stencil import Stencil
from ivs_core.discrete.switches import watched_switches
from ivs_core.errors import InputError
from ivs_core.frames.moving_frame import MovingFrame, StencilTooShort, is_partial
from ivs_core.groups.action import LieGroupAction


def chart_of(discretization: Discretization) -> Chart:
    """The one that its steps are taken in."""
    rule, is_plain = discretization.rule, discretization.framing.frame is None
    assert isinstance(rule, Collocation)
    chart = rule.chart(discretization.mesh, turns=is_plain and discretization.turns_x)
    assert chart is not None
    return chart


class JetDiscretizer(Discretizer):
    rule: Collocation

    @classmethod
    def of(cls, request: Request) -> JetDiscretizer:
        mesh = request.mesh or Uniform()
        if not (isinstance(mesh, Uniform) or mesh.varies_x):
            raise InputError(
                f'The mesh "{mesh}" belongs to schemes on a stencil of points. This scheme steps '
                "from one point and its derivatives to the next, with a uniform mesh or a formula. "
                "Leave out `mesh`."
            )
        rule = Collocation.of(request.lagrangian, request.order)
        switches = watched_switches(rule.lagrangian, rule.order)
        if mesh.varies_x and any(each.changes_energy for each in switches):
            raise InputError(
                f"The Lagrangian jumps at a value of {rule.jets.x}, and its energy with it. With "
                'higher derivatives, an adaptive mesh cannot follow that. Use mesh="auto".'
            )
        return cls(request, rule, mesh)

    def needs_no_frame(self, symmetry: Symmetry) -> bool:
        return self.rule.graph_chart(self.mesh).keeps(symmetry, self.rule.lanes)

    def unframed(self, symmetries: Iterable[Symmetry]) -> Discretization:
        return self._plainly(self.rule, tuple(filter(self.needs_no_frame, symmetries)))

    def _keeping(
        self, symmetries: tuple[Symmetry, ...], group: Callable[[], LieGroupAction]
    ) -> Discretization:
        jets = self.rule.jets
        self.mesh.require_invariant(jets, symmetries)
        plain = self.unframed(symmetries)
        if plain.symmetries == symmetries and self.has_invariant_steps(plain):
            return plain
        require_few_variables(jets)
        if not is_plain(self.rule.continuous):
            raise InputError(
                "With higher derivatives, forces and switches are followed on a graph over "
                f"{jets.x} only, with steps in {jets.x}. This group needs a moving frame, or "
                "measures steps by a length of its own. Use group=[], or a list of those of "
                "L.symmetries() that are shifts."
            )
        action = group()
        frame, rule = self._shortest_frame(action), self.rule
        if not all(leaves_steps_alone(each, jets) for each in symmetries):
            rule = attrs.evolve(rule, length=invariant_length(frame, rule.continuous, symmetries))
            chart = rule.chart(self.mesh, turns=turns_x(symmetries, jets))
            if chart is not None and all(chart.keeps(each, rule.lanes) for each in symmetries):
                plain = self._plainly(rule, symmetries)
                if self.has_invariant_steps(plain):
                    return plain
        if rule.continuous.constraints or not isotropy_is_affine(frame, jets, symmetries):
            frame = self._whole_frame(action)
        return self._in_frame(rule, frame, symmetries)

    def mixing(self, plain: Discretization) -> Mixing:
        return Mixing.of(plain, chart_of(plain))

    def _shortest_frame(self, group: LieGroupAction) -> MovingFrame:
        """A partial frame of two points, such as a space curve's, is regular at an inflection."""
        side = self.request.side
        with suppress(InputError):
            if is_partial(frame := self.frame(group, 2)) and (not side or side.width <= 2):
                return frame
        return self._whole_frame(group)

    def _whole_frame(self, group: LieGroupAction) -> MovingFrame:
        with suppress(StencilTooShort):
            return self.frame(group, self.rule.widest_section)
        return self.frame(group, None)

    def _plainly(self, rule: Collocation, symmetries: tuple[Symmetry, ...]) -> Discretization:
        stencil = Stencil(rule.jets.names, 1)
        return self._on(rule, Framing.identity(stencil), symmetries)

    def _in_frame(
        self, rule: Collocation, frame: MovingFrame, symmetries: tuple[Symmetry, ...]
    ) -> Discretization:
        """The framing has one edge more than the section, to see any further point through."""
        order, highest = rule.continuous.order, frame.width - 1
        if frame.width > rule.widest_section:
            raise InputError(
                f"This group's frame needs derivatives of order {highest}, and the two ends of a "
                f"step tell those up to order {2 * order - 1}. Use a subgroup, or a list of some "
                "of L.symmetries()."
            )
        # Each stage adds one derivative to those of the state, and the frame must find its own.
        rule = attrs.evolve(rule, order=max(rule.order, 2 * (highest - order + 1)))
        framing = Framing.of(Stencil(rule.jets.names, frame.width), frame, None)
        return self._on(rule, framing, symmetries)

    def _on(
        self, rule: Collocation, framing: Framing, symmetries: tuple[Symmetry, ...]
    ) -> Discretization:
        rule = attrs.evolve(rule, stencil=framing.stencil)
        parameters = dict(self.request.lagrangian.parameters)
        return Discretization(
            rule, framing, self.mesh, parameters, symmetries, self.fixed_parameters
        )
