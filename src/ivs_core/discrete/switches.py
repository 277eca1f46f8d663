"""The switches at which a scheme's steps stop."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.switches import switches_of
from ivs_core.formulas.formula import write_formula
from ivs_core.graph.nodes import Node
from ivs_core.graph.switches import Switch

# A run that ends on a table's last knot may pass it by its round-off.
_SLACK = 1e-12


@attrs.frozen(eq=False)
class Watched:
    """If only the ends of a table's range matter, the `switch` has no other knots."""

    switch: Switch

    @property
    def last_side(self) -> int:
        return len(self.switch.knots) - 2

    @property
    def slack(self) -> float:
        knots = self.switch.knots
        return 0.0 if self.switch.table is None else _SLACK * max(abs(knots[0]), abs(knots[-1]))

    def bounds(self, side: Node) -> tuple[Node, Node]:
        lower, upper = self.switch.bounds(side)
        return (
            lower - side.where_positive(0, self.slack),
            upper + (self.last_side - side).where_positive(0, self.slack),
        )

    def why_out_of_range(self) -> str:
        table, knots = self.switch.table, self.switch.knots
        name = "" if table is None else table.name
        return (
            f"{write_formula(self.switch.argument)} leaves the range of the measured function "
            f"{name}, which is {knots[0]:.15g} to {knots[-1]:.15g}."
        )


def watched_switches(lagrangian: Lagrangian | None, order: int) -> Sequence[Watched]:
    if lagrangian is None:
        return ()
    return tuple(Watched(each) for each in switches_of(lagrangian))
