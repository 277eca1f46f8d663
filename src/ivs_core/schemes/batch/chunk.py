"""Some members of a batch within one worker. A fault in one costs no other its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ivs_core.errors import InputError, Interrupted, IVSError, StepError
from ivs_core.integrators.integrator import Integrator, Starts
from ivs_core.integrators.shorter_steps import ShorterSteps
from ivs_core.integrators.starts.sifting import BadMembers, Members, sifted
from ivs_core.runs.batch.march import ONLY_THE_ENDS, March, march
from ivs_core.runs.batch.outcome import Outcome, own_rows
from ivs_core.runs.batch.resolution import verdicts
from ivs_core.runs.batch.tables import Part
from ivs_core.runs.driver.failure import lost_energy, note_on_kept, unresolved
from ivs_core.runs.driver.run import Run
from ivs_core.runs.job import as_part_of_a_job, is_cancelled
from ivs_core.runs.record import record_of
from ivs_core.runs.resolution.review import review
from ivs_core.runs.summary import place
from ivs_core.schemes.batch.request import Request
from ivs_core.solver.batch.runner import STOPPED
from ivs_core.solver.state import CHOSEN
from ivs_core.solver.stepper import ARRIVED
from ivs_core.storage.batches import FAILED, FINISHED, INTERRUPTED, UNRESOLVED

NewRun = Callable[[Mapping[str, Any]], Run]  # from some keywords of `solve`

_NOT_FINITE = "One of the member's values is NaN or infinite. Give finite numbers."


class Chunk:
    """`new_run` may choose another integrator than the scheme's own, for a start that needs one."""

    def __init__(
        self,
        integrator: Integrator,
        new_run: NewRun,
        request: Request,
        tell: Callable[[float], None],
    ) -> None:
        self.integrator, self.new_run, self.request, self.tell = integrator, new_run, request, tell
        self.outcome = Outcome(len(request))

    def solve(self) -> Outcome:
        request = self.request
        is_finite = np.isfinite(request.values()).all(axis=1)
        self.outcome.settle(np.flatnonzero(~is_finite), FAILED, _NOT_FINITE)
        members = np.flatnonzero(is_finite)
        if isinstance(self.integrator, ShorterSteps):
            for integrator, groups in self._started(members).items():
                started = np.concatenate([group for group, _ in groups])
                self._run(integrator, started, Starts.joined([starts for _, starts in groups]))
        else:  # A multistep scheme starts and ends by interpolation, which is not compiled.
            for member in members.tolist():
                if not is_cancelled():
                    self._solve_alone(member)
                    self.tell(member / len(request))
        return self.outcome

    def _started(self, members: Members) -> dict[Integrator, list[tuple[Members, Starts]]]:
        def start(group: Members) -> Starts:
            if is_cancelled():
                raise BadMembers(np.ones(len(group), bool), None)
            own = self.request[group]
            with np.errstate(all="ignore"):
                return self.integrator.starts_from_jets(own.jets, own.h, own.parameters)

        started: dict[Integrator, list[tuple[Members, Starts]]] = {}
        for group, found in sifted(start, members):
            if isinstance(found, Starts):
                started.setdefault(self.integrator, []).append((group, found))
            elif isinstance(found, BadMembers) and found.cause:
                self.outcome.settle(group, FAILED, found.cause)
            else:
                for member in group.tolist():
                    if not is_cancelled() and (run := self._start_alone(member, {"steps": 0})):
                        alone = np.array([member]), Starts.of(run.reached.space)
                        started.setdefault(run.integrator, []).append(alone)
        return started

    def _start_alone(self, member: int, ending: Mapping[str, Any]) -> Run | None:
        try:
            run = self.new_run({**self.request.keywords(self.integrator, member), **ending})
        except InputError as error:
            self.outcome.settle(member, FAILED, str(error))
            return None
        self.outcome.notes.update(run.warnings.values())
        return run

    def _run(self, integrator: Integrator, members: Members, starts: Starts) -> None:
        outcome = self.outcome
        if integrator.chooses_steps:
            starts.states[:, integrator.layout.extra(CHOSEN[0])] = starts.h
        route = self.request[members].route(integrator, starts)
        marched = march(integrator, starts, route, self.tell)
        reports, counts = marched.reports, marched.reports["kept"].copy()
        arrived = reports["outcome"] == ARRIVED
        outcome.settle(members[arrived], FINISHED)
        outcome.steps[members] = reports["steps"] + (arrived & (reports["overhangs"] > 0))
        for k in np.flatnonzero(
            (reports["outcome"] > 0) | (reports["outcome"] == STOPPED)
        ).tolist():
            outcome.settle(members[k], FAILED, _failure(integrator, marched, k))
        if len(lost := np.flatnonzero(arrived & (reports["energy_lost_in"] > 0))):
            space = integrator.stepper.workspace(1.0, starts.parameters[0])
            if route.limits is not None:
                integrator.stepper.set_limits(space, *route.limits)
            for k in lost.tolist():
                for name in ("energy_lost_in", "energy_lost_at"):
                    space[name] = reports[name][k]
                space["h"] = starts.h[k]
                outcome.settle(members[k], UNRESOLVED, lost_energy(integrator, space))
        if not integrator.chooses_steps:
            ends = marched.rows[np.arange(len(counts)), counts - 1, : integrator.layout.size]
            found = verdicts(integrator, starts, reports, ends, arrived)
            for k, cause in found.unresolved.items():
                outcome.settle(members[k], UNRESOLVED, cause)
            for k in found.doubtful.tolist():
                self._review_alone(members[k])
            counts -= arrived & (outcome.codes[members] == INTERRUPTED)
        outcome.parts.append(Part(integrator, members, counts, own_rows(marched.rows, counts)))

    def _review_alone(self, member: int) -> None:
        """The review needs a whole workspace, which the runner has not kept."""
        if is_cancelled():
            self.outcome.settle(member, INTERRUPTED)
            return
        request = self.request
        keywords = request.keywords(self.integrator, member) | request.ending(member)
        if request.places is not None:
            keywords["length" if request.by_length else "until"] = request.places[-1]
        try:
            run = self.new_run(keywords | {"every": ONLY_THE_ENDS})
            with as_part_of_a_job(trial=True):
                run.finish()
            self._review(member, run)
        except Interrupted:
            self.outcome.settle(member, INTERRUPTED)
        except IVSError as error:
            cause = "A run of this member alone, which differs by round-off, fails."
            self.outcome.settle(member, UNRESOLVED, f"{cause} {_without_points(error)}")

    def _review(self, member: int, run: Run) -> None:
        space, last = run.reached.space, run.reached.last
        finding = review(run.integrator, space, space["state"] if last is None else last)
        if finding is not None:
            self.outcome.settle(member, UNRESOLVED, unresolved(run.integrator, space, finding))
        elif space["energy_lost_in"]:
            self.outcome.settle(member, UNRESOLVED, lost_energy(run.integrator, space))

    def _solve_alone(self, member: int) -> None:
        request, outcome = self.request, self.outcome
        kept = {"every": request.every or 1, "at": request.places}
        if (run := self._start_alone(member, request.ending(member) | kept)) is None:
            return
        try:
            with as_part_of_a_job(trial=True):
                solution = run.finish()
            outcome.settle(member, FINISHED)
            self._review(member, run)
        except StepError as error:
            solution = error.solution
            outcome.settle(member, FAILED, _without_points(error))
        except Interrupted as interruption:
            solution = interruption.solution
        record = record_of(solution)
        states = record.states[: None if solution.status == "finished" else record.regular]
        outcome.steps[member] = solution.stats["steps"]
        outcome.parts.append(
            Part(run.integrator, np.array([member]), np.array([len(states)]), states)
        )


def _failure(integrator: Integrator, marched: March, k: int) -> str:
    stepper, status = integrator.stepper, marched.reports["outcome"][k]
    cause = marched.stalls.get(k) or stepper.at_switches.get(status)
    return (
        f"Step {marched.reports['steps'][k] + 1} failed, from "
        f"{place(integrator.coordinates, marched.reports['state'][k].tolist())}: "
        + (cause or f"{stepper.causes[status]}. `solve` on this member alone says what would help.")
    )


def _without_points(error: IVSError) -> str:
    count = len(error.solution.points) if isinstance(error, StepError) else 0
    return str(error).removesuffix(note_on_kept(count))
