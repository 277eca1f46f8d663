"""The states of a curve between two ends, whose steps may each have a length of their own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from ivs_core.errors import InputError, IVSError, NotAGraph
from ivs_core.graph.function import Array
from ivs_core.integrators.integrator import Columns, Integrator, Known
from ivs_core.runs.states import States
from ivs_core.storage.contents import Source


@attrs.frozen(eq=False)
class Extremal(States):
    """`steps` are the h of each step, and `facts` are what `between` returns."""

    steps: Array
    values: Array  # of the integrator's parameters
    facts: Mapping[str, Any]
    measures: Mapping[str, Callable[[], float]] = attrs.Factory(dict)  # of facts that it lacks
    curve: Any = None  # the solver's own form of it, which stays in this process

    @property
    def parameters(self) -> Array:
        return self.values

    @property
    def h(self) -> Array:
        return np.append(self.steps, self.steps[-1])

    def lengths_of_steps(self) -> Array:
        sums = np.cumsum(np.abs(np.append(0, self.steps)), dtype=np.longdouble).astype(float)
        return sums * (self.facts.get("length", sums[-1]) / sums[-1])

    def table_on(self, states: Array, name: str, derivatives: Known = None) -> Columns:
        columns = self._where_regular(states, name)
        if name == "multipliers":
            held = self.facts["multipliers"]
            return {key: np.full(len(states), value) for key, value in held.items()} | columns
        return columns

    def _where_regular(self, states: Array, name: str) -> Columns:
        """An end may lie on a singularity of the Lagrangian. The rows next to it are NaN then."""
        try:
            return super().table_on(states, name)
        except NotAGraph:
            raise
        except IVSError:
            if len(states) == 1:
                states = self.states[[len(self.states) // 2]]
                return {
                    key: column * np.nan for key, column in super().table_on(states, name).items()
                }
        first, second = (self._where_regular(half, name) for half in np.array_split(states, 2))
        return {key: np.concatenate([first[key], second[key]]) for key in first}

    def between(self) -> Mapping[str, Any]:
        return self.facts

    def measured(self, name: str) -> Any:
        return self.measures[name]() if name in self.measures else self.facts[name]

    def state(self) -> Mapping[str, np.ndarray]:
        parts = self._integrator.layout.parts.items()
        rows = {f"rows.{name}": self.states[:, part] for name, part in parts}
        return rows | {"h": self.steps, "parameters": self.values}

    def __reduce__(self) -> tuple[Any, ...]:
        facts = {**self.facts, **{name: measure() for name, measure in self.measures.items()}}
        return Extremal, (self._integrator, self.states, self.steps, self.values, facts)


def restored_extremal(source: Source, integrator: Integrator) -> Extremal:
    """Checked, so that native code can trust it."""
    arrays, layout = source.state(), integrator.layout
    try:
        states = np.hstack([arrays[f"rows.{name}"] for name in layout.parts], dtype=float)
        steps, values = arrays["h"].astype(float), arrays["parameters"].astype(float)
        is_sound = (
            states.shape == (len(steps) + 1, layout.total)
            and values.shape == (len(integrator.parameters),)
            and steps.ndim == 1
            and (steps * steps[0] > 0).all()
        )
    except (LookupError, TypeError, ValueError):
        is_sound = False
    if not is_sound:
        raise InputError("The stored curve does not fit its scheme. Solve the problem again.")
    return Extremal(integrator, states, steps, values, source.between())
