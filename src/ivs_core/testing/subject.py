"""What the checks are run on: a group, a problem, or a group with a problem that uses it."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import attrs
import numpy as np

from ivs_core.algebra.decimals import exact_values
from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian, is_forced
from ivs_core.continuous.work import does_work, has_invariant_forces
from ivs_core.discrete.discretizers.stencils import with_values
from ivs_core.errors import InputError, IVSError, StepError, shown, suggestion
from ivs_core.groups.action import LieGroupAction
from ivs_core.groups.from_generators import action_from_generators
from ivs_core.groups.infinitesimal import symmetries_of
from ivs_core.registry.group import RegisteredGroup, get_group
from ivs_core.registry.lookup import get_problem, registered
from ivs_core.runs.arguments import initial_values
from ivs_core.runs.solution import Solution
from ivs_core.schemes.problem import Problem, scheme_for_run
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.stepped import integrator_of
from ivs_core.schemes.variational import VariationalScheme
from ivs_core.testing.chart import Chart, chart_of
from ivs_core.testing.falsify import NotApplicable
from ivs_core.testing.jet_runs import JetRuns
from ivs_core.testing.motion import Motion, motion_of
from ivs_core.testing.probe import probe_run

Checkable = str | LieGroupAction | Problem

_FIRST_STEPS = {"every": 1, "steps": 200}


@attrs.frozen(eq=False)
class Subject:
    """Its parts are built when a check first asks for them, so a fault fails only those checks."""

    given: LieGroupAction | Problem
    scheme_name: str | None
    examples: int

    @property
    def group(self) -> LieGroupAction:
        group = self.given.group if isinstance(self.given, Problem) else self.given
        if group is None:
            raise NotApplicable("the problem's group= is None")
        return group

    @property
    def motion(self) -> Motion:
        return motion_of(self.group)

    @property
    def chart(self) -> Chart:
        return chart_of(self.group)

    @property
    def problem(self) -> Problem:
        if self._problem is None:
            raise NotApplicable("no registered problem has this group as its group=")
        return self._problem

    @cached_property
    def lagrangian(self) -> Lagrangian:
        """The problem's, with its parameters' values put in: a symmetry may need those values."""
        lagrangian = self.problem.lagrangian
        return with_values(lagrangian, list(lagrangian.parameters))

    @property
    def trial(self) -> tuple[Scheme, Solution]:
        """A scheme that should keep the group, and a run of it."""
        if isinstance(self._attempt, Exception):
            raise self._attempt
        return self._attempt

    @cached_property
    def _attempt(self) -> tuple[Scheme, Solution] | Exception:
        """A failure is kept too, so that each check does not wait for it again."""
        try:
            return self._run()
        except (IVSError, NotApplicable) as error:
            return error

    def _run(self) -> tuple[Scheme, Solution]:
        if self._problem is None:
            return probe_run(self.group)
        if self._problem.has_two_ends:
            raise NotApplicable("the problem has two ends, and this check needs a run from one")
        scheme = self.scheme
        try:
            return scheme, self.default_run(scheme)
        except StepError as error:
            # One check reports the breakdown. The others can still tell why, well before it.
            return scheme, self._problem.solve(scheme, steps=max(error.step // 2, 1), every=1)

    @property
    def scheme(self) -> Scheme:
        """That of the problem's default run."""
        return scheme_for_run(self.problem, self.scheme_name, automatic=True)

    def default_run(self, scheme: Scheme) -> Solution:
        # The checks need consecutive points, and a run that thins them with `every` is a long one.
        keywords = self.problem.keywords()
        if keywords.get("at") is not None:
            ends = (keywords.get(key) is not None for key in ("steps", "until", "length"))
            end = {} if any(ends) else {"until": np.ravel(keywords["at"])[-1]}
            return self.problem.solve(scheme, every=1, **end)
        is_long = keywords.get("every", 1) != 1
        return self.problem.solve(scheme, **(_FIRST_STEPS if is_long else {}))

    @property
    def takes_initial(self) -> bool:
        """Whether `initial` values can start the problem's scheme."""
        if self._problem is None or not isinstance(scheme := self.trial[0], VariationalScheme):
            return False
        return bool(integrator_of(scheme).jet_names)

    @property
    def needs_initial(self) -> bool:
        """Whether nothing else can."""
        return (
            self.takes_initial
            and isinstance(scheme := self.trial[0], VariationalScheme)
            and integrator_of(scheme).why_not_from_points is not None
        )

    @property
    def is_forced(self) -> bool:
        return self._problem is not None and is_forced(self.lagrangian)

    @cached_property
    def jet_runs(self) -> JetRuns:
        scheme, run = self.trial
        assert isinstance(scheme, VariationalScheme)
        names, given = integrator_of(scheme).jet_names, self.problem.keywords().get("initial")
        start = initial_values(given or {name: run[name][0] for name in names}, names)
        return JetRuns(scheme, self.lagrangian, start, run)

    @property
    def trial_name(self) -> str:
        if self._problem is None:
            return "on a Lagrangian invariantized in the group's frame"
        return f"on the problem {self._problem.name}"

    @property
    def names_a_group(self) -> bool:
        return not isinstance(self.given, Problem) or self.given.group is not None

    @cached_property
    def kept_symmetries(self) -> tuple[Symmetry, ...]:
        """The group's along which no force does work; with no group, those of the scheme."""
        if self.names_a_group:
            named = symmetries_of(self.group, self.lagrangian)
            if kept := tuple(each for each in named if not does_work(self.lagrangian, each)):
                return kept
            raise NotApplicable("the forces do work along every generator, so none is kept")
        scheme = self.trial[0]
        if not (kept := getattr(scheme, "symmetries", ())):
            raise NotApplicable("the problem's group= is None, and its scheme keeps no symmetry")
        values = exact_values(scheme.parameters)
        return tuple(
            attrs.evolve(each, generator=tuple(part.xreplace(values) for part in each.generator))
            for each in kept
        )

    @cached_property
    def kept_group(self) -> LieGroupAction:
        """The group that should take runs into runs: its symmetries are those of the forces too."""
        if self.names_a_group and not self.is_forced:
            return self.group
        # A momentum can be constant although the forces change along its direction.
        fields = {
            each.name: list(each.generator)
            for each in self.kept_symmetries
            if not self.is_forced or has_invariant_forces(self.lagrangian, each)
        }
        if not fields:
            raise NotApplicable("each symmetry that is kept changes the forces")
        if self.names_a_group and len(fields) == len(self.group.parameters):
            return self.group
        try:
            return action_from_generators(self.trial[0].coordinates, fields)
        except InputError as error:
            raise NotApplicable(f"the scheme's symmetries give no action: {error}") from None

    @cached_property
    def _problem(self) -> Problem | None:
        if isinstance(self.given, Problem):
            return self.given
        for name in registered("problem"):
            with suppress(IVSError):  # A broken problem is for its own check to report.
                problem = get_problem(name)
                # Two ends would cost the group the checks that the kit's own run allows.
                if is_same_group(problem.group, self.given) and not problem.has_two_ends:
                    return problem
        return None


def is_same_group(one: LieGroupAction | None, other: LieGroupAction) -> bool:
    """A plugin may give a problem the object that it registers, or what `get_group` makes of it."""
    if isinstance(one, RegisteredGroup) and isinstance(other, RegisteredGroup):
        return one is other
    first, second = (g.action if isinstance(g, RegisteredGroup) else g for g in (one, other))
    return first is second


def subject_of(what: Checkable, scheme: str | None, examples: int) -> Subject:
    """The subject for a registered name, a group or a problem."""
    if not isinstance(examples, int) or examples < 5:
        raise InputError(f"Give a whole number of examples, at least 5, and not {examples!r}.")
    given = _look_up(what) if isinstance(what, str) else what
    if not isinstance(given, LieGroupAction | Problem):
        raise InputError(
            f"Expected a registered name, a group or a problem, but got {shown(what)}. "
            "To check a Lagrangian or a scheme, put it into an `ivs.Problem`."
        )
    if scheme is not None:
        if not isinstance(given, Problem):
            raise InputError(
                f"Only a problem has schemes, and the scheme {scheme!r} was asked of a group. "
                "Name a problem, or no scheme."
            )
        if scheme not in given.schemes:
            hint = suggestion(scheme, given.schemes)
            raise InputError(f"The problem {given.name!r} has no scheme {scheme!r}. {hint}")
    return Subject(given, scheme, examples)


def _look_up(name: str) -> LieGroupAction | Problem:
    """A plain name is a problem's if there is one; group:NAME and problem:NAME say which."""
    kind, _, rest = name.partition(":")
    if kind in ("group", "problem") and rest:
        return get_group(rest) if kind == "group" else get_problem(rest)
    groups, problems = registered("group"), registered("problem")
    if name in problems:
        return get_problem(name)
    if name in groups:
        return get_group(name)
    hint = suggestion(name, [*groups, *problems])
    if name.endswith(".toml"):
        hint = "To check a problem file, call run_checks(ivs.read_problem(path)) in Python."
    raise InputError(
        f"No group or problem is registered as {name!r}. {hint} "
        "`ivs plugins` lists them, with any plugin's faults."
    )
