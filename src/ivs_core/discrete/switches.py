"""The switches at which a scheme's steps stop."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import attrs
import numpy as np
from sympy import Expr

from ivs_core.continuous.jumps import changes_energy
from ivs_core.continuous.lagrangian import Lagrangian, formulas_of
from ivs_core.continuous.ranges import argument_in_force, slack_of
from ivs_core.continuous.switches import calls_of, is_timed, switches_of
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import Node
from ivs_core.graph.switches import TIE, Switch, switches_in
from ivs_core.graph.tables import Table


@attrs.frozen(eq=False)
class Watched:
    """The stepper follows `argument`, which is the switch's own wherever that counts."""

    switch: Switch
    argument: Expr
    changes_energy: bool

    @property
    def last_side(self) -> int:
        return len(self.switch.knots) - 2

    def side_at(self, argument: Array) -> Array:
        side = np.searchsorted(self.switch.knots[1:-1], argument, side="right")
        return np.where((argument == 0) & (self.switch.table is None), TIE, side)

    def bounds(self, side: Node) -> tuple[Node, Node]:
        lower, upper = self.switch.bounds(side)
        slack = 0.0 if self.switch.table is None else slack_of(self.switch.table)
        return (
            lower - side.where_positive(0, slack),
            upper + (self.last_side - side).where_positive(0, slack),
        )


@functools.lru_cache(maxsize=64)
def watched_switches(lagrangian: Lagrangian | None, order: int) -> Sequence[Watched]:
    """For a scheme of this order."""
    if lagrangian is None:
        return ()
    watched, formulas = [], formulas_of(lagrangian)
    for switch in switches_of(lagrangian):
        argument = argument_in_force(switch, formulas)
        jumps = changes_energy(lagrangian, switch)
        if (table := switch.table) is not None and not _knots_matter(lagrangian, switch, order):
            switch = Switch(switch.argument, Table(table.name, table.knots[[0, -1]], [[0.0]]))
        watched.append(Watched(switch, argument, jumps))
    return tuple(watched)


def _knots_matter(lagrangian: Lagrangian, switch: Switch, order: int) -> bool:
    """If not, only the ends of the table's range are watched.

    Steps that stop where the motion says are not symplectic, so that is done only for the order's
    sake. Knots in the independent variable cost nothing of the kind.
    """
    assert switch.table is not None
    if is_timed(lagrangian, switch):
        return True
    highest = max(call.order for call in calls_of(switch, formulas_of(lagrangian)))
    is_constraint = switch in switches_in(lagrangian.constraints)
    return is_constraint or order > switch.table.smoothness - highest
