"""The runner of a batch, compiled for one scheme."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ivs_core.first_use import built_once
from ivs_core.graph.function import Array
from ivs_core.graph.nodes import ancestors, size_of
from ivs_core.native import jit
from ivs_core.native.layout import Field, lay_out
from ivs_core.native.masked.lowering import MaskedClass
from ivs_core.native.masked.module import masked_module, vector_width
from ivs_core.native.shared import SharedMethods
from ivs_core.native.workspace import Workspace
from ivs_core.solver.batch.runner import IDLE, Runner, SwitchingRunner
from ivs_core.solver.compiled import CompiledStepper
from ivs_core.solver.source import Source
from ivs_core.solver.system import StepSystem

# A larger system fills the vectors by itself, and its kernels would take many seconds to compile.
_MOST_UNKNOWNS_IN_LANES, _MOST_OPERATIONS_IN_LANES = 64, 30_000

_GIVEN = ("state", "previous", "parameters", "h", "heading", "offset", "stretch")
_REPORTED = ("outcome", "kept", "steps", "overhangs", "state", "energy_lost_in", "energy_lost_at")
_OF_THE_SCREEN = (
    *("screened", "ranks", "roughest", "scale", "largest_scale", "summed_scale"),
    *("lowest", "highest"),
)


class CompiledRunner:
    """With one lane it calls the scheme's own stepper, and so costs no further compilation."""

    def __init__(self, stepper: CompiledStepper, system: Callable[[], StepSystem]) -> None:
        self._stepper, self._system = stepper, system
        self._kind = SwitchingRunner if "switches" in stepper.fields else Runner
        self._stepper_slots = max(field.slots.stop for field in stepper.fields.values())
        lengths = {name: len(_slots(field)) for name, field in stepper.fields.items()}
        self._lengths = {"memory": 0, "spare": self._stepper_slots}
        self.fields = lay_out(self._kind, lengths | self._lengths)
        self.fields["memory"] = Field("Floats", 0, slice(0, 0))
        self._reported = _REPORTED + _OF_THE_SCREEN * (not stepper.layout.has_chosen_steps)

    def begun(self, states: Array, h: Array, parameters: Array) -> dict[str, Any]:
        """The "state", "previous" and "density" that the stepper's `begin` gives each member."""
        given = {"state": states, "h": h, "parameters": parameters}
        reported = "state", "previous", "density"
        methods = self._shared("begin_members", tuple(given), reported)
        lanes = Lanes(self.fields, 1, self._stepper.workspace(1.0, parameters[0]), given, reported)
        methods.function("begin_members")(lanes.address)
        return lanes.reports()

    def lanes(self, blank: Workspace, given: Mapping[str, Array]) -> Lanes:
        """Ready to `run` the members that have these fields, and those of `blank` otherwise."""
        ordered = {name: given[name] for name in _GIVEN}
        return Lanes(self.fields, self._compiled[0], blank, ordered, self._reported)

    def run(self, lanes: Lanes) -> None:
        self._compiled[1](lanes.address)

    @built_once
    def _compiled(self) -> tuple[int, Callable[[int], int], object]:
        """The number of lanes, the function, and the owner of its code."""
        if len(_slots(self.fields["unknowns"])) <= _MOST_UNKNOWNS_IN_LANES:
            source = Source(self._system(), self._kind, self._lengths)
            kernels = source.kernels.values()
            work = sum(size_of(ancestors(node for _, node in stores)) for stores in kernels)
            if work <= _MOST_OPERATIONS_IN_LANES:
                library = jit.load(self._masked_code(source, count := vector_width()))
                return count, library.function("run_members"), library
        methods = self._shared("run_members", _GIVEN, self._reported)
        return 1, methods.function("run_members"), methods

    def _masked_code(self, source: Source, lanes: int) -> str:
        constants = source.constants | self._constants(lanes, _GIVEN, self._reported)
        methods = MaskedClass(self._kind, self.fields, constants, lanes, _slot_count(self.fields))
        return masked_module(methods, "run_members", source.kernels, source.places)

    def _shared(self, entry: str, given: Sequence[str], reported: Sequence[str]) -> SharedMethods:
        sampler, begin = self._stepper._sampler, self._stepper.begin
        constants = {**sampler.constants, **self._constants(1, given, reported)}
        own = {**sampler.own, "begin": ctypes.cast(begin, ctypes.c_void_p).value or 0}  # type: ignore[arg-type]
        return SharedMethods(Runner, self.fields, constants, own, [entry])

    def _constants(
        self, lanes: int, given: Sequence[str], reported: Sequence[str]
    ) -> dict[str, int]:
        return {
            "lanes": lanes,
            "stepper_slots": self._stepper_slots,
            "given_count": len(_slots_of(self.fields, given)),
            "report_count": len(_slots_of(self.fields, reported)),
        }


class Lanes:
    """A runner's workspace, and the arrays that it points to. A field has a value in each lane."""

    def __init__(
        self,
        fields: Mapping[str, Field],
        count: int,
        blank: Workspace,
        given: Mapping[str, Array],
        reported: Sequence[str],
    ) -> None:
        self._fields, self._blank, self._reported = fields, blank.copy(), reported
        size = (_slot_count(fields) + 1) * count  # The last slot is for the kernels' mask.
        self._space = Workspace({"all": Field("Floats", 0, slice(0, size))})
        self.address, self._memory = self._space.address, self._space.floats.reshape(-1, count)
        self._memory[: len(blank.floats)] = blank.floats[:, None]
        self._arrays: dict[str, Any] = {}
        rows = np.ascontiguousarray(np.column_stack([*given.values()]), float)
        report_slots = _slots_of(fields, reported)
        self["blank"], self["given"] = self._blank.floats, rows
        self["reports"] = np.zeros((len(rows), len(report_slots)))
        self["given_slots"], self["report_slots"] = _slots_of(fields, [*given]), report_slots
        self["member"], self["member_count"], self["outcome"] = np.arange(count), len(rows), IDLE

    def __getitem__(self, name: str) -> Any:
        field = self._fields[name]
        return _typed(self._memory.T[:, field.slots], field)

    def __setitem__(self, name: str, value: Any) -> None:
        if name in self._blank.fields:
            self._blank[name] = value
        if self._fields[name].kind.endswith("Elsewhere"):
            self._arrays[name], value = value, value.ctypes.data
        self[name][:] = value

    def workspace(self, lane: int) -> Workspace:
        """A copy of one lane's stepper."""
        content = self._memory[: len(self._blank.floats), lane].tobytes()
        return Workspace(self._blank.fields, content)

    def reports(self) -> dict[str, Any]:
        """The reported fields, with a row for each member; zeros for one that has not ended."""
        columns, first = {}, 0
        for name in self._reported:
            field = self._fields[name]
            last = first + len(_slots(field))
            columns[name], first = _typed(self._arrays["reports"][:, first:last], field), last
        return columns


def _typed(rows: Array, field: Field) -> Any:
    typed = rows if field.kind in ("float", "Floats") else rows.view(np.int64)
    return typed if field.kind in ("Floats", "Integers") else typed[:, 0]


def _slots(field: Field) -> range:
    return range(field.slots.start, field.slots.stop)


def _slots_of(fields: Mapping[str, Field], names: Sequence[str]) -> Any:
    return np.array([slot for name in names for slot in _slots(fields[name])], np.int64)


def _slot_count(fields: Mapping[str, Field]) -> int:
    return max(field.slots.stop for field in fields.values())
