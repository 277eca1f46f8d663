"""What the stepper needs to know of a scheme: one step's equations, as a graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs

from ivs_core.graph.elimination import uncoupled_corrections
from ivs_core.graph.nodes import Node
from ivs_core.solver.choice.estimate import Estimate
from ivs_core.solver.gauges import Gauges
from ivs_core.solver.state import Inputs
from ivs_core.solver.switches.watch import Watch


@attrs.frozen(eq=False)
class StepSystem:
    """`residuals` vanish at the right `unknowns`, which give the state's `change`."""

    inputs: Inputs
    unknowns: Sequence[Node]
    residuals: Sequence[Node]
    change: Sequence[Node]  # added to the point and to p, and in place of the other parts
    guards: Mapping[Node, str]  # each is positive on a good step; with what it means if not
    gauges: Gauges | Estimate  # to screen steps of a given length, or to choose their lengths
    guesses: Sequence[Node]  # of the unknowns, from the state and from their `previous` values
    previous: Sequence[Node] = ()
    eliminate: Callable[..., list[Node] | None] = uncoupled_corrections  # for a sweep
    floored: Callable[[Sequence[Node]], Sequence[Node]] = list  # for the round-off bounds
    # In a frame, the unknowns that give the edge. They are found first, with the stages held.
    edge_rates: Sequence[Node] = ()
    # Whether the stages of an equation share their mean round-off bound. It changes less from step
    # to step than each one's own, which may pass through zero.
    pools_bounds: bool = False
    mesh_is_free: bool = False
    mesh_is_adaptive: bool = False
    # Whether the Jacobian's determinant keeps its sign along the right branch of roots.
    keeps_orientation: bool = False
    # How far the step's own energy is from the carried one, and two energies to compare that with.
    energies: Sequence[Node] = ()
    watch: Watch | None = None  # if the Lagrangian has switches
    # For a start from a velocity, the values of the fields that `Stepper.legendre` sets.
    start: Mapping[str, Sequence[Node]] = attrs.Factory(dict)
