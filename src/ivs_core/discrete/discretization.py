"""All that defines a variational scheme, in SymPy."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
from sympy import Expr, Symbol

from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.actions.action import Action, Known
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.rules.rule import Rule
from ivs_core.discrete.stencil import Stencil
from ivs_core.discrete.switches import Watched, watched_switches
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import symbol_named


@attrs.frozen(eq=False)
class Discretization:
    """A rule, seen through a frame, on a mesh.

    It keeps `symmetries` exactly, but only while the `fixed_parameters` keep their values. Its
    runs report the continuous first integrals of `integrals`, and the work against the forces along
    each of `worked`.
    """

    rule: Rule
    framing: Framing
    mesh: Mesh
    parameters: Mapping[str, float]
    symmetries: tuple[Symmetry, ...]
    fixed_parameters: tuple[str, ...] = ()
    integrals: tuple[Symmetry, ...] = ()
    not_kept: Mapping[str, str] = attrs.Factory(dict)  # why, for each one that was found
    worked: tuple[Symmetry, ...] = ()

    @property
    def jets(self) -> JetSpace:
        return self.rule.jets

    @property
    def stencil(self) -> Stencil:
        return self.rule.stencil

    @property
    def parameter_symbols(self) -> list[Symbol]:
        return list(map(symbol_named, self.parameters))

    @property
    def switches(self) -> Sequence[Watched]:
        return watched_switches(self.rule.lagrangian, self.rule.order)

    @property
    def turns_x(self) -> bool:
        return self.rule.turns_x or turns_x(self.symmetries, self.jets)

    @property
    def last_spacing(self) -> Expr:
        """The spacing whose constraint fixes a stencil's last point."""
        return self.framing.shifted(self.mesh.spacing(self.framing), self.framing.lag)

    def action(self, known: Known) -> Action:
        return self.rule.action(self.framing, self.mesh, known)

    def written_action(self) -> WrittenAction:
        action = WrittenAction(self.framing, self.mesh, self.parameters)
        self.rule.write(action)
        action.add_frames()
        return action


def turns_x(symmetries: Iterable[Symmetry], jets: JetSpace) -> bool:
    """Whether the group mixes u into x, so that a curve need not be a graph over x."""
    return any(jets.has_dependent(symmetry.generator[0]) for symmetry in symmetries)
