"""The runner of a batch, compiled for one scheme."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import ancestors, size_of
from ivs_core.native import jit
from ivs_core.native.masked.lowering import MaskedClass
from ivs_core.native.masked.module import masked_module, vector_width
from ivs_core.native.shared import SharedMethods
from ivs_core.native.workspace import Workspace
from ivs_core.solver.batch.lanes import Lanes, Plan
from ivs_core.solver.batch.runner import Runner, SwitchingRunner
from ivs_core.solver.compiling.compiled import CompiledStepper
from ivs_core.solver.compiling.source import Source
from ivs_core.solver.system import StepSystem

# A larger system fills the vectors by itself, and its kernels would take many seconds to compile.
_MOST_UNKNOWNS_IN_LANES, _MOST_OPERATIONS_IN_LANES = 48, 30_000

_GIVEN = ("state", "previous", "parameters", "h", "heading", "offset", "stretch")
_REPORTED = ("outcome", "kept", "steps", "overhangs", "state", "energy_lost_in", "energy_lost_at")
_OF_THE_SCREEN = (
    *("screened", "ranks", "roughest", "scale", "largest_scale", "summed_scale"),
    *("lowest", "highest", "places"),
)


class _Program(NamedTuple):
    plan: Plan
    function: Callable[[int], int]
    owner: object  # The code lives as long as it does.


class CompiledRunner:
    """With one lane it calls the scheme's own stepper, and so costs no further compilation."""

    def __init__(self, stepper: CompiledStepper, system: Callable[[], StepSystem]) -> None:
        self._stepper, self._system = stepper, system
        self._reported = _REPORTED + _OF_THE_SCREEN * (not stepper.layout.has_chosen_steps)

    def begun(self, states: Array, h: Array, parameters: Array) -> dict[str, Any]:
        """The "state", "previous" and "density" that the stepper's `begin` gives each member."""
        given = {"state": states, "h": h, "parameters": parameters}
        lanes = Lanes(self._beginning.plan, self._stepper.workspace(1.0, parameters[0]), given)
        self._beginning.function(lanes.address)
        return lanes.reports()

    def lanes(self, blank: Workspace, given: Mapping[str, Array]) -> Lanes:
        """Ready to `run` the members that have these fields, and those of `blank` otherwise."""
        return Lanes(self._running.plan, blank, given)

    def run(self, lanes: Lanes) -> None:
        self._running.function(lanes.address)

    @built_once
    def _beginning(self) -> _Program:
        given, reported = ("state", "h", "parameters"), ("state", "previous", "density")
        return self._in_one_lane("begin_members", given, reported)

    @built_once
    def _running(self) -> _Program:
        unknowns = self._stepper.fields["unknowns"].slots
        if unknowns.stop - unknowns.start <= _MOST_UNKNOWNS_IN_LANES:
            source = Source(self._system())
            kernels = (ancestors(node for _, node in stores) for stores in source.kernels.values())
            nodes = [node for kernel in kernels for node in kernel]
            has_bundles = any(node.op in ("gather", "members") for node in nodes)
            if size_of(nodes) <= _MOST_OPERATIONS_IN_LANES and not has_bundles:
                return self._side_by_side(source)
        return self._in_one_lane("run_members", _GIVEN, self._reported)

    def _side_by_side(self, source: Source) -> _Program:
        plan = Plan(source.fields, vector_width(), _GIVEN, self._reported)
        kind, constants = SwitchingRunner if source.system.watch else Runner, source.constants
        methods = MaskedClass(
            kind, plan.fields, constants | plan.constants, plan.lanes, plan.mask_slot, ["numbers"]
        )
        code = masked_module(methods, "run_members", source.kernels, source.places, ["estimate"])
        library = jit.load(code)
        return _Program(plan, library.function("run_members"), library)

    def _in_one_lane(self, entry: str, given: Sequence[str], reported: Sequence[str]) -> _Program:
        plan, sampler = Plan(self._stepper.fields, 1, given, reported), self._stepper.sampler
        begin = ctypes.cast(self._stepper.begin, ctypes.c_void_p).value or 0  # type: ignore[arg-type]
        constants, own = {**sampler.constants, **plan.constants}, {**sampler.own, "begin": begin}
        methods = SharedMethods(Runner, plan.fields, constants, own, [entry])
        return _Program(plan, methods.function(entry), methods)
