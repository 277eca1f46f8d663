"""The IR of the stepper, and of each kernel that it calls."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Mapping, Sequence

from ivs_core.errors import InputError
from ivs_core.graph.derivatives import roundoff_bounds, tangent
from ivs_core.graph.elimination import MOST_UNKNOWNS_FOR_CRAMER, cramer_corrections
from ivs_core.graph.function import EPSILON
from ivs_core.graph.nodes import Node, ancestors, size_of
from ivs_core.native.kernels import Room, work_of
from ivs_core.native.layout import lay_out
from ivs_core.native.lowering import class_code, with_kernels
from ivs_core.solver.choice.estimate import Estimate, limits
from ivs_core.solver.compiling.band import band_of
from ivs_core.solver.compiling.lengths import anchor_size, history_depth, stepper_lengths
from ivs_core.solver.gauges import Gauges
from ivs_core.solver.newton import TINY
from ivs_core.solver.sampler import Sampler
from ivs_core.solver.stepper import Stepper
from ivs_core.solver.switches.sizes import switch_constants
from ivs_core.solver.switches.stepper import SwitchingStepper
from ivs_core.solver.switches.watch import Watch
from ivs_core.solver.system import StepSystem

CALLED_BY_SAMPLER = ("advance", "rescale_guess")

_LARGEST_TURN = 0.5
_WORK_AT_ONCE = 40_000_000
_WORTH_A_COPY = 500  # iterations, since each burst of them starts with a copy of the workspace
_LARGEST_MATRIX = 2**27  # numbers, which take a gigabyte
_LONGEST_FACTORING = 3000**3  # as for so many unknowns that are all coupled
# Takes a count and then addresses of workspaces, and leaves each one's status in its place.
_ADVANCE_EACH = """
define i64 @advance_each(ptr %slots) {
entry:
  %count = load i64, ptr %slots
  br label %each
each:
  %index = phi i64 [1, %entry], [%following, %each]
  %slot = getelementptr i64, ptr %slots, i64 %index
  %workspace = load ptr, ptr %slot
  %status = call i64 @advance(ptr %workspace) noinline
  store i64 %status, ptr %slot
  %following = add i64 %index, 1
  %more = icmp slt i64 %index, %count
  br i1 %more, label %each, label %done
done:
  ret i64 0
}"""


def _times(correction: Node, factor: Node, residual: Node) -> Node:
    """Where it is the residual over a mass, the residual then waits for one product less."""
    if correction.op == "mul" and residual in correction.args:
        return residual * (correction.args[correction.args[0] is residual] * factor)
    return factor * correction


class SwitchingSampler(SwitchingStepper, Sampler):
    """It only gives the fields of both a place."""


class Source:
    """`kernels` has what each kernel stores, and `places` the offsets of what they read."""

    def __init__(self, system: StepSystem) -> None:
        self.system, self._lengths = system, stepper_lengths(system)
        self._laid_out = SwitchingSampler if system.watch else Sampler
        self.band = band_of(system.residuals, system.unknowns)
        self.fields = lay_out(self._laid_out, self._lengths)
        self.graph, self.size = system.inputs.graph, size_of(system.unknowns)
        self.is_small = self.size <= MOST_UNKNOWNS_FOR_CRAMER and self.graph.lanes == 1
        self.places: dict[Node, int] = {}
        inputs = system.inputs
        for name in ("h", "fraction", "mesh_is_held", "shift", "ratio"):
            self.read(name, [getattr(inputs, name)])
        self.read("state", inputs.state)
        self.read("parameters", inputs.parameters)
        self.read("unknowns", system.unknowns)
        self.read("change", inputs.solved_edge)
        self.read("previous", system.previous)
        self.kernels = self._kernels()
        # Factors cannot be interrupted, and with sweeps a shorter step is the quicker way out.
        is_slow = self.kernels["sweep"] and self.band.slots * self.band.width > _LONGEST_FACTORING
        self.has_matrix = self.band.slots <= _LARGEST_MATRIX and not is_slow
        self._lengths["matrix"] = self.band.slots if self.has_matrix else 0
        self.fields = lay_out(self._laid_out, self._lengths)
        self.constants = self._constants()

    def placed(self, field: str, nodes: Iterable[Node], skip: int = 0) -> list[tuple[int, Node]]:
        return self.fields[field].places(nodes, skip)

    def read(self, field: str, nodes: Iterable[Node]) -> None:
        self.places |= {node: offset for offset, node in self.placed(field, nodes)}

    def read_like_unknowns(self, field: str) -> list[Node]:
        nodes = [self.graph.input(unknown.wide) for unknown in self.system.unknowns]
        self.read(field, nodes)
        return nodes

    def like_unknowns(self, field: str, nodes: Sequence[Node]) -> list[tuple[int, Node]]:
        return self.placed(field, map(Node.shaped_like, nodes, self.system.unknowns))

    def code(self) -> str:
        """A whole module. It adds the kernels' scratch memory to the `fields`."""
        scratch = Room(self.fields["scratch"].offset)
        kernels = with_kernels("", self.kernels, self.places, scratch)
        self.fields = lay_out(self._laid_out, self._lengths | {"scratch": scratch.length})
        kind = SwitchingStepper if self.system.watch else Stepper
        methods = class_code(kind, self.fields, self.constants, ("begin", *CALLED_BY_SAMPLER))
        return f"{kernels}\n{methods}{_ADVANCE_EACH}"

    def _kernels(self) -> dict[str, list[tuple[int, Node]]]:
        system = self.system
        return {
            "sweep": self.sweep(),
            "evaluate": self.evaluate(),
            "linearize": self.jacobian_column(),
            "extrapolate": self.like_unknowns("guess", system.guesses),
            "legendre": self.legendre(),
            "gauge": self.gauge(),
            "dither": self.dither(),
            "estimate": self.estimate(),
            "weigh": self.placed("energies", system.energies),
        } | (self.switch_kernels(system.watch) if system.watch else {})

    def _constants(self) -> dict[str, int]:
        system, layout, kernels = self.system, self.system.inputs.layout, self.kernels
        band, has_sweep = self.band, bool(kernels["sweep"])
        if not (has_sweep or self.has_matrix):
            raise InputError(
                f"A step has {self.size:,} unknowns that are all coupled, and their matrix would "
                f"take {8e-9 * band.slots:.1f} GB. Use a lower order, or fewer coordinates."
            )
        work = work_of(ancestors(node for _, node in kernels["evaluate"])) + 100
        work += 0 if has_sweep else band.slots
        return {
            "size": self.size,
            "dimension": layout.size,
            "state_size": layout.total,
            "anchor_size": anchor_size(system),
            "differenced": int(isinstance(system.gauges, Gauges) and system.gauges.differenced),
            "chooses_steps": int(layout.has_chosen_steps),
            "length_index": layout.extra("length") if layout.has_chosen_steps else 0,
            "last_advance_index": layout.last_edges(1).start,
            "sum_count": layout.sum_count,
            "guard_count": len(system.guards),
            "loads_singly": int(self.is_small),
            "sweep_is_newton": int(self.is_small),
            "has_sweep": int(has_sweep),
            "finds_edge_first": int(has_sweep and bool(system.edge_rates) and not self.is_small),
            "history_depth": history_depth(system),
            "has_matrix": int(self.has_matrix),
            "bandwidth": band.width,
            "row_stride": band.row_stride,
            "is_reordered": int(not band.is_dense),
            "keeps_orientation": int(system.keeps_orientation),
            "mesh_is_adaptive": int(system.mesh_is_adaptive),
            "mesh_is_free": int(system.mesh_is_free),
            "iterations_at_once": max(
                _WORK_AT_ONCE // work, min(10 * _WORK_AT_ONCE // work + 1, _WORTH_A_COPY)
            ),
            "jacobian_cost": min(2 * band.width + 1, self.size) + band.slots * band.width // work,
        } | (switch_constants(system.watch) if system.watch else {})

    def stores(self, readings: Mapping[str, Sequence[Node]]) -> list[tuple[int, Node]]:
        return [store for name, nodes in readings.items() for store in self.placed(name, nodes)]

    def switch_kernels(self, watch: Watch) -> dict[str, list[tuple[int, Node]]]:
        graph, inputs = self.graph, self.system.inputs
        lengths = {"share": 1, "at_end": 1, "change": inputs.layout.sum_count}
        given = {name: graph.inputs(length) for name, length in lengths.items()}
        given["velocity"] = graph.inputs(watch.velocity_count)
        for name, nodes in given.items():
            self.read(name, nodes)
        (share,), (at_end,), change, velocity = given.values()
        end = [(z + at_end * part).held() for z, part in zip(inputs.state, change, strict=False)]
        return {
            "trace": self.placed("arguments", watch.traced(share)),
            "sense": self.stores(watch.sensed(end, velocity)),
            "correct_velocity": self.stores(watch.corrected(end, velocity)),
        }

    def evaluate(self) -> list[tuple[int, Node]]:
        system = self.system
        bounds = system.floored(roundoff_bounds(system.residuals, system.unknowns))
        if system.pools_bounds:
            bounds = [bound.total() * (1 / self.graph.lanes) for bound in bounds]
        graph, noises = self.graph, self.read_like_unknowns("solver_noise")
        sizes = [abs(residual) for residual in system.residuals]
        totals = list(map(Node.__add__, bounds, noises))
        weights = [(EPSILON * total + TINY) ** -1 for total in totals]
        misfits = list(map(Node.__mul__, sizes, weights))
        # A misfit is not finite if its residual is not, and a sum keeps that.
        is_finite = math.inf - graph.sum(misfits + totals).total()
        misfit = is_finite.where_positive(graph.maximum(misfits).largest(), math.inf)
        return [
            *self.placed("misfit", [misfit]),
            *self.like_unknowns("weights", weights),
            *self.like_unknowns("residuals", system.residuals),
            *self.like_unknowns("bounds", bounds),
            *self.placed("change", system.change),
            *self.placed("guards", system.guards),
        ]

    def gauge(self) -> list[tuple[int, Node]]:
        if not isinstance(gauges := self.system.gauges, Gauges):
            return []
        earlier = {
            name: self.graph.inputs(self.system.inputs.layout.size)
            for name in ("last_signal", "last_difference", "scale")
        }
        for name, nodes in earlier.items():
            self.read(name, nodes)
        return self.stores(gauges.readings(**earlier))

    def dither(self) -> list[tuple[int, Node]]:
        """The rounding of x is the same in each iteration, but it differs from stage to stage."""
        system, graph, signs = self.system, self.graph, random.Random(0)
        if not isinstance(system.gauges, Estimate):
            return []
        clock = roundoff_bounds(system.residuals, system.inputs.state[:1])
        if system.watch is not None:
            # A coordinate that a constraint holds at 0 keeps the round-off of the step before.
            state, layout = system.inputs.state, system.inputs.layout
            moved = dict(zip(state[: layout.size], state[layout.last_edges(1)], strict=True))
            clock = [
                a + abs(b) for a, b in zip(clock, tangent(system.residuals, moved), strict=True)
            ]
        noise = []
        for bound, of_x in zip(self.read_like_unknowns("bounds"), clock, strict=True):
            sizes = [signs.choice([-EPSILON, EPSILON]) for _ in range(bound.size)]
            noise.append((bound + of_x) * (graph.lane_constants(sizes) if bound.wide else sizes[0]))
        stores = self.like_unknowns("residuals", noise)
        return stores + self.like_unknowns("correction", self.uncoupled(noise) or ())

    def estimate(self) -> list[tuple[int, Node]]:
        if not isinstance(estimate := self.system.gauges, Estimate):
            return []
        given = {name: self.graph.input() for name in limits(EPSILON, self.graph.lanes)}
        for name, node in given.items():
            self.read(name, [node])
        noise = dict(zip(self.system.unknowns, self.read_like_unknowns("correction"), strict=True))
        self.read("liveliest", liveliest := self.graph.inputs(len(estimate.blocks)))
        return self.stores(estimate.readings(given, noise, liveliest))

    def uncoupled(self, sides: Sequence[Node] = ()) -> list[Node] | None:
        system = self.system
        if not any(unknown.wide for unknown in system.unknowns):
            return None
        return system.eliminate(system.residuals, system.unknowns, sides)

    def sweep(self) -> list[tuple[int, Node]]:
        unknowns, residuals = self.system.unknowns, self.system.residuals
        stores = []
        corrections: Sequence[Node] | None
        if self.is_small:
            corrections, determinant = cramer_corrections(residuals, unknowns)
            stores = self.placed("determinant", [determinant])
        else:
            corrections = self.uncoupled()
        if corrections is None:
            return []
        terms = list(map(Node.__mul__, map(abs, residuals), self.read_like_unknowns("weights")))
        wide, scalar = ([term for term in terms if term.wide == each] for each in (True, False))
        measure = self.graph.sum(wide).total() + self.graph.sum(scalar)
        overshoot = self.graph.lift(0) if self.is_small else self.graph.input()
        self.read("overshoot", [overshoot])
        of_stages = of_others = 1 + overshoot
        if self.system.edge_rates:
            self.read("stages_are_held", [are_held := self.graph.input()])
            change = self._edge_change(dict(zip(unknowns, corrections, strict=True)))
            stores += self.placed("edge_change", [change])
            # The frame is far from linear in a long edge.
            of_others *= (change - _LARGEST_TURN).where_positive(change**-1 * _LARGEST_TURN, 1)
            of_stages = are_held.where_positive(0, of_others)
        corrected = [
            y - _times(part, of_stages if y.wide else of_others, residual)
            for y, part, residual in zip(unknowns, corrections, residuals, strict=True)
        ]
        stores += self.like_unknowns("unknowns", corrected)
        return stores + self.placed("measure", [measure])

    def _edge_change(self, corrections: Mapping[Node, Node]) -> Node:
        graph, rates = self.graph, self.system.edge_rates[1:]
        size = graph.sum(map(abs, rates))
        return size.where_positive(graph.sum(abs(corrections[rate]) for rate in rates) / size, 0)

    def jacobian_column(self) -> list[tuple[int, Node]]:
        direction = dict(
            zip(self.system.unknowns, self.read_like_unknowns("direction"), strict=True)
        )
        return self.like_unknowns("column", tangent(self.system.residuals, direction))

    def legendre(self) -> list[tuple[int, Node]]:
        skips = {"state": self.system.inputs.layout.size}
        return [
            store
            for field, nodes in self.system.start.items()
            for store in self.placed(field, nodes, skips.get(field, 0))
        ]
