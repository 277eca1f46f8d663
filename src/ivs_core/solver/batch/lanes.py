"""The memory of a batch's runner."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ivs_core.graph.function import Array
from ivs_core.native.layout import ARRAYS, Field
from ivs_core.native.workspace import Workspace
from ivs_core.solver.batch.runner import IDLE, Runner


class Plan:
    """The stepper's fields and then the runner's, and those that a member is given or reports."""

    def __init__(
        self,
        stepper: Mapping[str, Field],
        lanes: int,
        given: Sequence[str],
        reported: Sequence[str],
    ) -> None:
        self.lanes, self.given, self.reported = lanes, given, reported
        self.copied = min(f.offset for f in stepper.values() if f.kind in ("Scratch", "SeldomUsed"))
        matrix = len(_slots(stepper["matrix"]))
        lengths = {"spare": self.copied, "spare_matrix": matrix}
        self.fields = {**stepper, "memory": Field("Floats", 0, slice(0, 0))}
        offset = max(field.slots.stop for field in stepper.values())
        for name, kind in inspect.get_annotations(Runner).items():
            if kind != "Constant" and name not in self.fields:
                self.fields[name] = Field(
                    kind, offset, slice(offset, offset + lengths.get(name, 1))
                )
                offset = self.fields[name].slots.stop
        self.mask_slot = offset
        self.given_slots, self.report_slots = (
            np.array([slot for name in names for slot in _slots(self.fields[name])], np.int64)
            for names in (given, reported)
        )
        self.constants = {
            "lanes": lanes,
            "stepper_slots": self.copied,
            "matrix_slots": matrix,
            "given_count": len(self.given_slots),
            "report_count": len(self.report_slots),
        }


class Lanes:
    """A runner's workspace, and the arrays that it points to. A field has a value in each lane."""

    def __init__(self, plan: Plan, blank: Workspace, given: Mapping[str, Array]) -> None:
        self._plan, self._blank = plan, blank
        size = (plan.mask_slot + 1) * plan.lanes
        self._space = Workspace({"all": Field("Floats", 0, slice(0, size))})
        self.address, self._memory = self._space.address, self._space.floats.reshape(-1, plan.lanes)
        self._memory[: plan.copied] = blank.floats[: plan.copied, None]
        self._arrays: dict[str, Any] = {}
        rows = np.ascontiguousarray(np.column_stack([given[name] for name in plan.given]), float)
        self["blank"], self["given"] = blank.floats, rows
        self["reports"] = np.zeros((len(rows), len(plan.report_slots)))
        self["given_slots"], self["report_slots"] = plan.given_slots, plan.report_slots
        self["member"], self["member_count"] = np.arange(plan.lanes), len(rows)
        self["outcome"] = IDLE

    def __getitem__(self, name: str) -> Any:
        field = self._plan.fields[name]
        return _typed(self._memory.T[:, field.slots], field)

    def __setitem__(self, name: str, value: Any) -> None:
        if name in self._blank.fields:
            self._blank[name] = value
        if self._plan.fields[name].kind.endswith("Elsewhere"):
            self._arrays[name], value = value, value.ctypes.data
        self[name][:] = value

    def workspace(self, lane: int) -> Workspace:
        """A copy of one lane's stepper, without its matrix."""
        return Workspace(self._blank.fields, self._memory[: self._plan.copied, lane].tobytes())

    def reports(self) -> dict[str, Any]:
        """The reported fields, with a row for each member; zeros for one that has not ended."""
        columns, first = {}, 0
        for name in self._plan.reported:
            field = self._plan.fields[name]
            last = first + len(_slots(field))
            columns[name], first = _typed(self._arrays["reports"][:, first:last], field), last
        return columns


def _typed(rows: Array, field: Field) -> Any:
    typed = rows if field.kind in ("float", "Floats") else rows.view(np.int64)
    return typed if field.kind in ARRAYS else typed[:, 0]


def _slots(field: Field) -> range:
    return range(field.slots.start, field.slots.stop)
