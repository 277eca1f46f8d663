"""The stepper, compiled together with one scheme's kernels."""

from __future__ import annotations

import ctypes
import random
import time
from collections.abc import Iterable, Sequence

from ivs_core.graph.derivatives import roundoff_bounds, tangent
from ivs_core.graph.elimination import MOST_UNKNOWNS_FOR_CRAMER, cramer_corrections
from ivs_core.graph.function import EPSILON, Array
from ivs_core.graph.nodes import Node, ancestors, size_of
from ivs_core.native import jit
from ivs_core.native.kernels import work_of
from ivs_core.native.layout import lay_out
from ivs_core.native.lowering import class_code, with_kernels
from ivs_core.native.shared import SharedMethods
from ivs_core.native.workspace import Workspace
from ivs_core.solver.choice.estimate import Estimate, limits
from ivs_core.solver.gauges import Gauges
from ivs_core.solver.newton import (
    FIRST_GUARD,
    FIRST_SWEEP_RATE,
    NO_CONVERGENCE,
    NOT_FINITE,
    SINGULAR,
    TOO_SHORT,
)
from ivs_core.solver.sampler import Sampler
from ivs_core.solver.screen import screen_lengths
from ivs_core.solver.stepper import HISTORY, PAUSED, Stepper
from ivs_core.solver.system import StepSystem

_WORK_AT_ONCE = 40_000_000
_LIKE_UNKNOWNS = (
    *("order", "residuals", "correction", "solver_noise", "unknowns", "fallback"),
    *("bounds", "weights", "direction", "column", "previous", "guess", "whole_root"),
)
_CALLED_BY_SAMPLER = ("advance", "rescale_guess")
_CAUSES = {
    NOT_FINITE: "the step leaves the domain of the Lagrangian or the frame, or a term overflows",
    SINGULAR: "the step's equations are singular here",
    NO_CONVERGENCE: "Newton's method found no root near the last step",
    TOO_SHORT: "the motion needs steps that are shorter than round-off",
}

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


class CompiledStepper:
    """Native `advance` and `begin`. They keep nothing outside the workspace that they are given."""

    def __init__(self, system: StepSystem) -> None:
        started = time.perf_counter()
        inputs, size = system.inputs, size_of(system.unknowns)
        self.layout = inputs.layout
        self.causes = _CAUSES | dict(enumerate(system.guards.values(), FIRST_GUARD))
        self.stages = inputs.graph.lanes
        screens = system.gauges if isinstance(system.gauges, Gauges) else None
        self.differences = screens is not None and screens.differenced
        self.gate = 0.0 if screens is None else screens.gate
        self.anchor_size = self.layout.total + size + 1
        self.fields = lay_out(
            Sampler,
            dict.fromkeys(_LIKE_UNKNOWNS, size)
            | dict.fromkeys(("state", "change"), self.layout.total)
            | dict.fromkeys(("compensation", "liveliest"), self.layout.sum_count)
            | {"matrix": size**2, "history": HISTORY * size, "guards": len(system.guards)}
            | {"parameters": len(inputs.parameters)}
            | screen_lengths(self.layout.size, self.anchor_size),
        )
        source = _Source(self, system)
        self._library = jit.load(source.code())
        self.iterations_at_once = source.constants["iterations_at_once"]
        self.advance = self._library.function("advance")
        self.advance_briefly = self._library.function("advance", brief=True)
        self._advance_each = self._library.function("advance_each")
        self.begin = self._library.function("begin", brief=True)
        own = {name: self._library.address(name) for name in _CALLED_BY_SAMPLER}
        entries = "sample", "sample_next_step"
        self._sampler = SharedMethods(Sampler, self.fields, source.constants, own, entries)
        self.sample = self._sampler.function("sample")
        self.sample_next_step = self._sampler.function("sample_next_step", brief=True)
        self.compile_time = time.perf_counter() - started

    def advance_fully(self, space: Workspace) -> int:
        """Go on through the pauses, to the workspace's last step or to a reason to stop."""
        status = PAUSED
        while status == PAUSED and space["steps"] < space["last_step"]:
            status = self.advance(space.address)
        return status

    def advance_each(self, spaces: Sequence[Workspace]) -> list[int]:
        """Advance one or more workspaces, giving up the GIL once for all of them."""
        slots = (ctypes.c_int64 * (len(spaces) + 1))(
            len(spaces), *(space.address for space in spaces)
        )
        self._advance_each(ctypes.addressof(slots))
        return slots[1:]

    def workspace(self, h: float, parameters: Array) -> Workspace:
        space = Workspace(self.fields)
        space["h"], space["parameters"] = h, parameters
        space["fraction"], space["sweep_rate"] = 1.0, FIRST_SWEEP_RATE
        return space

    def blank_like(self, run: Workspace) -> Workspace:
        """One that has taken no step, with the parameters and the limits of a run."""
        space = self.workspace(run["h"], run["parameters"])
        if self.layout.has_chosen_steps:
            self.set_limits(space, run["tol"], run["max_step"])
        return space

    def set_limits(self, space: Workspace, tol: float, max_step: float) -> None:
        """For a stepper that chooses its steps."""
        space["tol"], space["max_step"] = tol, max_step
        for name, value in limits(tol, self.stages).items():
            space[name] = value


class _Source:
    """The IR of the stepper and of each kernel that it calls."""

    def __init__(self, stepper: CompiledStepper, system: StepSystem) -> None:
        self.fields, self.system = stepper.fields, system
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
        self.anchor_size, self.differenced = stepper.anchor_size, stepper.differences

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
        system, layout = self.system, self.system.inputs.layout
        kernels = {
            "sweep": self.sweep(),
            "evaluate": self.evaluate(),
            "linearize": self.jacobian_column(),
            "extrapolate": self.like_unknowns("guess", system.guesses),
            "legendre": self.legendre(),
            "gauge": self.gauge(),
            "dither": self.dither(),
            "estimate": self.estimate(),
            "weigh": self.placed("energies", system.energies),
        }
        work = work_of(ancestors(node for _, node in kernels["evaluate"])) + self.size**2 + 100
        constants = self.constants = {
            "size": self.size,
            "dimension": layout.size,
            "state_size": layout.total,
            "anchor_size": self.anchor_size,
            "differenced": int(self.differenced),
            "chooses_steps": int(layout.has_chosen_steps),
            "length_index": layout.extra("length") if layout.has_chosen_steps else 0,
            "last_advance_index": layout.last_edges(1).start,
            "sum_count": layout.sum_count,
            "guard_count": len(system.guards),
            "loads_singly": int(self.is_small),
            "sweep_is_newton": int(self.is_small),
            "has_sweep": int(bool(kernels["sweep"])),
            "keeps_orientation": int(system.keeps_orientation),
            "mesh_is_adaptive": int(system.mesh_is_adaptive),
            "mesh_is_free": int(system.mesh_is_free),
            "iterations_at_once": _WORK_AT_ONCE // work + 1,
            "jacobian_cost": self.size + self.size**3 // work,
        }
        code = class_code(Stepper, self.fields, constants, ("begin", *_CALLED_BY_SAMPLER))
        return with_kernels(f"{code}\n{_ADVANCE_EACH}", kernels, self.places)

    def evaluate(self) -> list[tuple[int, Node]]:
        system = self.system
        bounds = roundoff_bounds(system.residuals, system.unknowns)
        if system.pools_bounds:
            bounds = [bound.total() * (1 / self.graph.lanes) for bound in bounds]
        return [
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
        readings = gauges.readings(**earlier)
        return [store for name, nodes in readings.items() for store in self.placed(name, nodes)]

    def dither(self) -> list[tuple[int, Node]]:
        """The rounding of x is the same in each iteration, but it differs from stage to stage."""
        system, graph, signs = self.system, self.graph, random.Random(0)
        if not isinstance(system.gauges, Estimate):
            return []
        clock = roundoff_bounds(system.residuals, system.inputs.state[:1])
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
        readings = estimate.readings(given, noise, liveliest)
        return [store for name, nodes in readings.items() for store in self.placed(name, nodes)]

    def uncoupled(self, sides: Sequence[Node] = ()) -> list[Node] | None:
        system = self.system
        if not system.unknowns[0].wide:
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
        measure = self.graph.dot(list(map(abs, residuals)), self.read_like_unknowns("weights"))
        overshoot = self.graph.lift(0) if self.is_small else self.graph.input()
        self.read("overshoot", [overshoot])
        corrected = [
            y - (1 + overshoot) * part for y, part in zip(unknowns, corrections, strict=True)
        ]
        stores += self.like_unknowns("unknowns", corrected)
        return stores + self.placed("measure", [measure.total()])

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
