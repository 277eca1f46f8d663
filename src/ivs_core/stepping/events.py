"""Events: the places where a formula changes sign along a run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import attrs
import numpy as np
from sympy import Expr, Symbol

from ivs_core.calculus.formula import read_formula, write_formula
from ivs_core.calculus.jets import JetSpace
from ivs_core.errors import InputError
from ivs_core.graph.function import Array
from ivs_core.graph.numeric import numeric, symbols_in
from ivs_core.stepping import trail
from ivs_core.stepping.between import following_state
from ivs_core.stepping.dynamics import Dynamics


@attrs.frozen
class Event:
    """A formula in the coordinates and velocities, or an equation, whose zeros are located.

    `direction` 1 keeps only those where it rises as the run goes on, and −1 where it falls. A
    `terminal` event ends the run there. `name` is its key in `Solution.events`, and by default
    is the formula.
    """

    formula: str | Expr
    terminal: bool = attrs.field(default=False, kw_only=True)
    direction: int = attrs.field(default=0, kw_only=True)
    name: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.direction not in (-1, 0, 1):
            raise InputError(f"An event's direction is -1, 0 or 1, not {self.direction!r}.")


@attrs.frozen(eq=False)
class Crossing:
    place: float  # in steps from the first state that was scanned
    name: str
    terminal: bool
    state: Array


class Watch:
    """Looks for events in consecutive states. Two zeros within one step go unseen."""

    def __init__(self, given: object, dynamics: Dynamics, parameters: Mapping[str, float]) -> None:
        listed = given if isinstance(given, list | tuple) else [given]
        self.events = [each if isinstance(each, Event) else Event(each) for each in listed]
        self.dynamics, self.parameters = dynamics, np.array(list(parameters.values()))
        jets = JetSpace(dynamics.coordinates[0], dynamics.coordinates[1:])
        formulas = [
            read_formula(event.formula, parameters, jets=jets, what="an event", equation=True)
            for event in self.events
        ]
        self.names = [
            event.name
            or (event.formula if isinstance(event.formula, str) else write_formula(formula))
            for event, formula in zip(self.events, formulas, strict=True)
        ]
        if len(set(self.names)) < len(self.names):
            raise InputError("Two events have the same name. Give each its own: Event(…, name=…).")
        known = [*jets.coordinates, *map(Symbol, parameters)]
        self.derivatives = [symbol for symbol in symbols_in(formulas) if symbol not in known]
        self.function = numeric(formulas, known + self.derivatives)

    def values(self, states: Array) -> Array:
        columns = [
            states[:, : self.dynamics.layout.size],
            np.tile(self.parameters, (len(states), 1)),
        ]
        if self.derivatives:
            known = self.dynamics.derivatives(states, self.parameters)
            for symbol in self.derivatives:
                if symbol.name not in known:
                    raise InputError(
                        f"An event holds {symbol.name}, but a run has only {', '.join(known)}."
                    )
                columns.append(known[symbol.name][:, None])
        return self.function(np.hstack(columns))

    def crossings(self, states: Array, h: float, last_fraction: float = 1.0) -> Iterator[Crossing]:
        """The events in order. The last state may lie a fraction of a step after the one before."""
        values = self.values(states)
        before, after = values[:-1], values[1:]
        directions = np.array([event.direction for event in self.events])
        crossed = (before < 0) & (after >= 0) & (directions >= 0)
        crossed |= (before > 0) & (after <= 0) & (directions <= 0)
        for row in np.flatnonzero(crossed.any(axis=1)).tolist():
            span = last_fraction if row == len(before) - 1 else 1.0
            found = [
                self._locate(states[row : row + 2], values[row : row + 2, k], k, row, span, h)
                for k in np.flatnonzero(crossed[row]).tolist()
            ]
            yield from sorted(found, key=lambda crossing: (crossing.place, crossing.terminal))

    def _locate(
        self, ends: Array, values: Array, index: int, row: int, span: float, h: float
    ) -> Crossing:
        from scipy.optimize import brentq

        dynamics, layout = self.dynamics, self.dynamics.layout
        if not layout.interpolates:
            (guess,) = dynamics.guesses(ends[:1], self.parameters)
            space = dynamics.restart(ends[0], guess, h, self.parameters)
            if "stretch" in layout.extras:
                space["state"][layout.extra("stretch")] = ends[1, layout.extra("stretch")] / span

        def state(fraction: float) -> Array:
            if fraction in (0, span):
                return ends[int(fraction == span)].copy()
            if layout.interpolates:
                offset = ends[1, layout.extra("offset")] + span - fraction
                return trail.at_offset(layout, ends[1], offset)
            return following_state(dynamics, space, fraction)

        def value(fraction: float) -> float:
            if fraction in (0, span):
                return values[int(fraction == span)]
            return float(self.values(state(fraction)[None])[0, index])

        fraction = brentq(value, 0, span, xtol=1e-14, disp=False)
        return Crossing(
            row + fraction, self.names[index], self.events[index].terminal, state(fraction)
        )
