"""An event, and the search for its zeros among a run's states."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping

import attrs
import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Symbol, Tuple

from ivs_core.continuous.ranges import RangeCheck
from ivs_core.errors import InputError, shown, warn
from ivs_core.first_use import built_once
from ivs_core.formulas.formula import read_formula, write_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array, Function, joined
from ivs_core.graph.inner_terms import InnerTerms
from ivs_core.graph.numeric import numeric, symbols_in
from ivs_core.graph.roots import bracketed_roots
from ivs_core.integrators.integrator import Integrator
from ivs_core.native.workspace import Workspace
from ivs_core.runs.events.scan import Readings, finer_states

_ARRIVED = 1e-10  # of a formula's largest value


@attrs.frozen
class Event:
    """A formula whose zeros a run locates, and at which it may stop.

    Give it to `solve` as `events`, alone or in a list. `sol.events[name]` then has a row like those
    of `sol.points` for each zero. Every step is watched, whatever `every` is. A zero at the start
    does not count, nor does a change of sign through infinity.

    On a fixed mesh, two zeros within one step go unseen. The mesh `"auto"` has long steps, so there
    each one is probed, and split wherever the formula could turn back to zero. That makes a run
    several times slower.

    Build one as `Event(formula, *, terminal=False, direction=0, name=None)`. The arguments become
    its attributes.

    Attributes:
        formula: A formula or an equation in the coordinates, the velocities and the parameters,
            such as `"q_t"` or `"y = -1/2"`. An equation stands for its left side less its right
            side.
        terminal: Whether the run ends at the first zero. Its status is then `"event"`.
        direction: 1 keeps only the zeros where the formula rises as the run goes on, and -1 only
            those where it falls. 0 keeps both.
        name: Its key in `sol.events`. By default it is the formula.

    Raises:
        InputError: If `direction` is not -1, 0 or 1. The formula is read when the run starts, so
            `solve` reports a fault in it.

    Examples:
        A pendulum passes the bottom in the same direction once in each period.

        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> start = {"q": 1, "q_t": 0}
        >>> bottom = ivs.Event("q", direction=-1, name="bottom")
        >>> sol = ivs.solve(L, initial=start, until=5, events=bottom)
        >>> print(sol.events["bottom"][:, 0].round(4))
        [0.5348 2.6739 4.8131]

        A terminal event ends the run.

        >>> sol = ivs.solve(L, initial=start, until=5, events=ivs.Event("q = 1/2", terminal=True))
        >>> print(sol.status, sol.points[-1].round(4))
        event [0.3598 0.5   ]
    """

    formula: str | Expr
    terminal: bool = attrs.field(default=False, kw_only=True)
    direction: int = attrs.field(default=0, kw_only=True)
    name: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.direction not in (-1, 0, 1):
            raise InputError(
                f"An event's direction is -1, 0 or 1, not {shown(self.direction)}. Give 1 for a "
                "formula that rises through zero, -1 for one that falls, and 0 for both."
            )
        if self.terminal not in (True, False, None):
            warn(
                f"An event's `terminal` is True or False, not {shown(self.terminal)}. It is taken "
                f"as {bool(self.terminal)}. A terminal event ends the run at its first zero."
            )
        if not isinstance(self.name, Hashable):
            raise InputError(f"An event's name is a text, not {shown(self.name)}.")


@attrs.frozen(eq=False)
class Crossing:
    place: float  # in steps from the first state that was scanned
    name: str
    terminal: bool
    state: Array


class EventLocator:
    """Looks for events in consecutive states. Two zeros between the same two go unseen."""

    def __init__(
        self, given: object, integrator: Integrator, parameters: Mapping[str, float]
    ) -> None:
        listed = given if isinstance(given, list | tuple) else [given]
        self.events = [each if isinstance(each, Event) else Event(each) for each in listed]
        self.integrator, self.parameters = integrator, np.array(list(parameters.values()))
        jets = JetSpace(integrator.coordinates[0], integrator.coordinates[1:])
        try:
            formulas = [
                read_formula(
                    event.formula,
                    parameters,
                    jets=jets,
                    what="an event",
                    equation=True,
                    piecewise=True,
                    functions=integrator.functions,
                )
                for event in self.events
            ]
        except InputError as error:
            raise InputError(
                f"{error}\nAn event is a formula that passes through zero, or an equation, such as "
                f'"{jets.names[1]} = 1".'
            ) from None
        self.names = [
            event.name
            or (event.formula if isinstance(event.formula, str) else write_formula(formula))
            for event, formula in zip(self.events, formulas, strict=True)
        ]
        if len(set(self.names)) < len(self.names):
            raise InputError("Two events have the same name. Give each its own: Event(…, name=…).")
        known = [*jets.coordinates, *map(Symbol, parameters)]
        self.derivatives = [symbol for symbol in symbols_in(formulas) if symbol not in known]
        self._formulas, self._symbols = formulas, known + self.derivatives
        self.function = numeric(formulas, self._symbols)
        self._ranges = RangeCheck(formulas, self._symbols)

    @built_once
    def _inner(self) -> list[Function]:
        """Only chosen steps are probed, so other runs are spared these."""
        kinds = attrs.astuple(InnerTerms.of(Tuple(*self._formulas)), recurse=False)
        return [numeric(terms, self._symbols) for terms in kinds]

    def values(self, states: Array) -> Array:
        return self.function(self._arguments(states))

    def _readings(self, states: Array) -> Readings:
        arguments = self._arguments(states)
        inner = (terms(arguments) for terms in self._inner)
        return Readings(*self.function.with_bounds(arguments), *inner)

    def _arguments(self, states: Array) -> Array:
        columns = [states[:, : self.integrator.layout.size], self.parameters]
        if self.derivatives:
            known = self.integrator.derivatives(states, self.parameters)
            for symbol in self.derivatives:
                if symbol.name not in known:
                    raise InputError(
                        f"An event holds {symbol.name}, but a run has only {', '.join(known)}. "
                        "Write it in these, the coordinates and the parameters."
                    )
                columns.append(known[symbol.name][:, None])
        self._ranges.require(arguments := joined(*columns), "In an event")
        return arguments

    def crossings(
        self, states: Array, run: Workspace, last_fraction: float = 1.0, *, stops: bool = False
    ) -> list[Crossing]:
        """The events in order. The last state may lie a fraction of a step after the one before.

        If the run `stops` there, a formula that has all but arrived at 0 has its event.
        """
        blank, spans = self.integrator.stepper.blank_like(run), np.ones(len(states) - 1)
        if not len(spans):
            self.values(states)  # It refuses a formula that the run cannot evaluate.
            return []
        if not self.integrator.chooses_steps:
            spans[-1] = last_fraction
            return self._among(states, np.full(len(spans), run["h"]), spans, blank, stops)
        step = self.integrator.layout.extra("step")
        h = np.append(states[1:, step], 0.0)
        finer, steps, shares = finer_states(self.integrator, states, blank, self._readings)
        parts = np.where(np.diff(steps) > 0, 1.0, shares[1:]) - shares[:-1]
        crossings = []
        for each in self._among(finer, h[steps[:-1]] * parts, np.ones(len(parts)), blank, stops):
            row = max(math.ceil(each.place) - 1, 0)
            whole, share = steps[row], shares[row] + (each.place - row) * parts[row]
            each.state[step] = h[whole] * share
            share *= last_fraction if whole == len(spans) - 1 else 1.0
            crossings.append(attrs.evolve(each, place=float(whole + share)))
        return crossings

    def _among(
        self, states: Array, h: Array, spans: Array, blank: Workspace, stops: bool
    ) -> list[Crossing]:
        """Each state lies `span` of a step of `h` before the next."""
        values = self.values(states)
        if stops:
            values[-1, np.abs(values[-1]) <= _ARRIVED * np.abs(values).max(axis=0)] = 0
        before, after = values[:-1], values[1:]
        directions = np.array([event.direction for event in self.events])
        crossed = (before < 0) & (after >= 0) & (directions >= 0)
        crossed |= (before > 0) & (after <= 0) & (directions <= 0)
        rows, indices = np.nonzero(crossed)
        if not len(rows):
            return []
        spans, later = spans[rows], states[rows + 1]
        inside = self.integrator.states_within(states[rows], later, spans, h[rows], blank)

        def within(which: NDArray[np.intp], fractions: Array) -> Array:
            found, is_inside = later[which], fractions < spans[which]
            if is_inside.any():
                found[is_inside] = inside(which[is_inside], fractions[is_inside])
            return found

        def value(which: NDArray[np.intp], fractions: Array) -> Array:
            return self.values(within(which, fractions))[np.arange(len(which)), indices[which]]

        ends = before[crossed], after[crossed]
        fractions, left = bracketed_roots(value, spans, *ends)
        located = within(np.arange(len(rows)), fractions)
        # A formula changes sign at a pole too, and is large there.
        zeros = np.flatnonzero(np.abs(left) <= 1e-3 * np.abs(ends).max(axis=0))
        found = [
            Crossing(
                float(rows[k] + fractions[k]), self.names[i], self.events[i].terminal, located[k]
            )
            for k, i in zip(zeros, indices[zeros], strict=True)
        ]
        return sorted(found, key=lambda crossing: (crossing.place, crossing.terminal))
