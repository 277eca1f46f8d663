"""A problem that a plugin registers: a Lagrangian, its schemes, a default run, an exact answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import update_wrapper
from numbers import Real
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ivs_core.calls import WrongCall
from ivs_core.discrete.meshes.automatic import Automatic
from ivs_core.errors import InputError, IVSError, check_keywords, shown, suggestion
from ivs_core.runs.arguments import changed
from ivs_core.schemes.stepped import SteppedScheme, integrator_of
from ivs_core.schemes.two_ends import names_an_end, overridden

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ivs_core.continuous.lagrangian import Lagrangian
    from ivs_core.groups.action import LieGroupAction
    from ivs_core.runs.batch.result import Batch
    from ivs_core.runs.solution import Solution
    from ivs_core.schemes.scheme import Scheme

# A keyword of the caller's, and the keywords of the default run that it stands in for.
_REPLACES = {
    "points": ("initial", "h", "tol"),
    "initial": ("points",),
    "tol": ("h",),
    "steps": ("until", "length"),
    "until": ("steps", "length"),
    "length": ("steps", "until"),
    "every": ("at",),
    "at": ("every",),
}
# In the first release, each of these told of steps of one length, and it still does.
FIXED_STEP_KEYWORDS = ("h", "points", "steps", "every", "tol")


class OpenScheme:
    """The function that builds a file's scheme, if the file names no order, mesh or step.

    Called with no options it gives order 2, which serves any `h`. A run may take `automatic`.
    """

    def __init__(self, build: Callable[..., Scheme]) -> None:
        update_wrapper(self, build)  # Its keywords are the scheme's options.
        self._build = build
        self._automatic: Scheme | None = None

    def __call__(self, **options: Any) -> Scheme:
        return self._build(**options)

    def automatic(self) -> Scheme:
        if self._automatic is None:
            # The word "auto" could be the name of a parameter.
            self._automatic = self._build(mesh=Automatic())
        return self._automatic


@attrs.frozen(eq=False)
class Problem:
    """A ready-made problem: a Lagrangian with a group, its schemes and a default run.

    `get_problem` and `read_problem` return one, and a plugin builds one to register it. If
    `start()` gives dicts as `start` and `end`, the problem is a curve between two ends. Then
    `solve` and the command `ivs run` call the scheme's `solve_between`.

    The constructor takes the attributes below, in this order, and only `exact` may be left out.

    Attributes:
        name: The name under which it is registered.
        description: One line about it.
        parameters: A dict of the values that it was built with.
        lagrangian: The continuous `Lagrangian`.
        group: Its symmetry group, or `None`.
        schemes: A dict of functions that build a `Scheme`, by name, with the default first. The
            keywords of such a function are the scheme's options.
        start: A function `start(h=None)`. It gives the keywords of a scheme's `solve` for the
            default run, or for the same span at the step `h`. For a problem with two ends it gives
            those of `solve_between`.
        exact: A function `exact(solution)` that gives the true points, shaped like
            `solution.points`. It is `None` if they are not known.

    Raises:
        InputError: If `schemes` is not a dict of one or more functions, or if `start` or `exact` is
            not a function.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> problem = ivs.Problem(
        ...     name="swing",
        ...     description="A pendulum that is let go from 1 radian",
        ...     parameters={},
        ...     lagrangian=L,
        ...     group=None,
        ...     schemes={"variational": lambda order=4: ivs.derive(L, order=order)},
        ...     start=lambda h=None: {"initial": {"q": 1, "q_t": 0}, "h": h or 0.1, "until": 2},
        ... )
        >>> problem.solve()
        <Solution: 21 points of (t, q), t from 0 to 2, finished>
        >>> problem.solve(h=0.01)
        <Solution: 201 points of (t, q), t from 0 to 2, finished>
        >>> problem.keywords(steps=5)
        {'initial': {'q': 1, 'q_t': 0}, 'h': 0.1, 'steps': 5}
        >>> problem.scheme(order=2)
        <VariationalScheme in (t, q): order 2, mesh uniform; conserves energy>
    """

    name: str
    description: str
    parameters: Mapping[str, Any]
    lagrangian: Lagrangian = attrs.field(repr=False)
    group: LieGroupAction | None = attrs.field(repr=False)
    schemes: Mapping[str, Callable[..., Scheme]] = attrs.field(
        repr=lambda schemes: repr(list(schemes))
    )
    start: Callable[..., Mapping[str, Any]] = attrs.field(repr=False)
    exact: Callable[[Solution], ArrayLike] | None = attrs.field(default=None, repr=False)
    _built: dict[str, Scheme] = attrs.field(init=False, factory=dict, repr=False)

    def __attrs_post_init__(self) -> None:
        factories = self.schemes.values() if isinstance(self.schemes, Mapping) else ()
        if not factories or not all(map(callable, factories)):
            raise InputError(
                f"The schemes of the problem {self.name!r} must be a dict of at least one "
                f"function, such as {{'variational': lambda: ivs.derive(L, G)}}, not "
                f"{shown(self.schemes)}."
            )
        if not callable(self.start) or not (self.exact is None or callable(self.exact)):
            raise InputError(
                f"`start` and `exact` of the problem {self.name!r} must be functions, not "
                f"{shown(self.exact if callable(self.start) else self.start)}. Write one as in "
                f"`start=lambda h=None: {{…}}`."
            )

    @property
    def has_two_ends(self) -> bool:
        """Whether the default run is a curve between two ends."""
        # A `start` that works only with a given h is that of a run from one end.
        with suppress(TypeError, IVSError):
            return names_an_end(self.start())
        return False

    def scheme(self, name: str | None = None, **options: Any) -> Scheme:
        """Build one of the problem's schemes. One with no options is built only once.

        Args:
            name: A name in `schemes`. By default it is the first.
            **options: Keywords for the function that builds the scheme, such as `order`.

        Returns:
            The `Scheme`.

        Raises:
            InputError: If the problem has no such scheme, or the scheme has no such option.
        """
        if name is None:
            name = next(iter(self.schemes))
        if not isinstance(name, str) or name not in self.schemes:
            raise InputError(
                f"The problem {self.name!r} has no scheme {name!r}. "
                + suggestion(name, self.schemes)
            )
        factory = self.schemes[name]
        if options:
            check_keywords(factory, options, f"The scheme {name!r} has no option")
            return factory(**options)
        if name not in self._built:
            self._built[name] = factory()
        return self._built[name]

    def keywords(self, **overrides: Any) -> dict[str, Any]:
        """Give the keywords of the default run, changed by some overrides.

        These are what `solve` passes on to the scheme. An override replaces what it stands in for:

        - `steps`, `until` and `length` replace each other, and so do `every` and `at`.
        - `points` replaces `initial`, `h` and `tol`, and `initial` replaces `points`.
        - `tol` replaces `h`. An `h` with no new start keeps the span of the run.

        For a problem with two ends, the rules are these:

        - `steps` removes the default `tol` too, while `tol` keeps the default `steps` as the first
          mesh.
        - `parameters` changes those that it names, and keeps the others that `start()` gives.
        - `initial`, `points`, `h`, `max_step`, `until`, `every`, `at`, `events` and `checkpoint`
          are refused, with the reason.

        On a problem with one end, `start` and `end` replace the whole default run, except for its
        `parameters`.

        Args:
            **overrides: Keywords of a scheme's `solve` or `solve_between`. One that is `None`
                counts as not given.

        Returns:
            A dict of keywords for the scheme's `solve`, or for its `solve_between`.

        Raises:
            InputError: If `h` is 0 or no finite number, or stands beside `tol`. Also if a curve
                between two ends lacks an end, or gets a keyword of a run from one end.
        """
        given = {key: value for key, value in overrides.items() if value is not None}
        if "h" in given and not given.keys() & {"points", "initial"} and not self.has_two_ends:
            h = given.pop("h")
            if not isinstance(h, Real) or not math.isfinite(h) or h == 0:
                raise InputError(f"h must be a finite number other than 0, not {shown(h)}.")
            if "tol" in given:
                raise InputError("Give h or tol, not both: tol chooses h.")
            default = self.start(h=h)
        else:
            default = self.start()
        if names_an_end(default) or names_an_end(given):
            ours, theirs = default.get("parameters"), given.get("parameters")
            if isinstance(ours, Mapping) and isinstance(theirs, Mapping):
                default = {**default, "parameters": changed(ours, theirs)}
            return overridden(default, given)
        replaced = {other for key in given for other in _REPLACES.get(key, ())}
        return {key: value for key, value in default.items() if key not in replaced} | given

    def solve(self, scheme: str | Scheme | None = None, **overrides: Any) -> Any:
        """Compute the default run, changed by any overrides.

        A problem file runs at order 16 on the mesh `"auto"`, unless it names an order, a mesh or
        `frames`, or it or the caller names `h`, `points`, `steps`, `every` or `tol`.

        Args:
            scheme: A name in `schemes`, or a `Scheme`. By default it is the first in `schemes`. To
                choose an option such as the order, give `problem.scheme(order=4)`.
            **overrides: Keywords of the scheme's `solve` or `solve_between`. They replace those of
                the default run, as `keywords` describes. On the mesh `"auto"`, `h` and `tol` may
                stand together.

        Returns:
            A `Solution`, or a `Batch` if an initial value or a parameter is a NumPy array of
                several numbers.

        Raises:
            InputError: If the scheme is unknown, or an override cannot be used.
            StepError: If a step fails.
            ConvergenceError: If no single curve is found between two ends.
            Interrupted: If Ctrl-C ends the run.
        """
        if scheme is None or isinstance(scheme, str):
            scheme = scheme_for_run(self, scheme, automatic=leaves_steps_open(overrides))
        elif not hasattr(scheme, "solve"):
            raise WrongCall(
                f"Expected a scheme or the name of one, not {shown(scheme)}. Give changes to the "
                "run by name, as in problem.solve(until=10)."
            )
        keywords = keywords_for_run(self, scheme, overrides)
        if names_an_end(keywords):
            return solver_between(scheme, keywords)(**keywords)
        if names_a_batch(keywords):
            return batch_solver(scheme, keywords)(**keywords)
        return scheme.solve(**keywords)


def leaves_steps_open(overrides: Mapping[str, Any]) -> bool:
    is_fixed = any(overrides.get(key) is not None for key in FIXED_STEP_KEYWORDS)
    return not is_fixed and not names_an_end(overrides)


def scheme_for_run(problem: Problem, name: str | None, *, automatic: bool) -> Scheme:
    """`problem.scheme(name)`, or the `automatic` one if the problem leaves the choice open."""
    factory = problem.schemes.get(next(iter(problem.schemes)) if name is None else name)
    if automatic and isinstance(factory, OpenScheme):
        return factory.automatic()
    return problem.scheme(name)


def chooses_steps(scheme: Scheme) -> bool:
    return isinstance(scheme, SteppedScheme) and integrator_of(scheme).chooses_steps


def keywords_for_run(
    problem: Problem, scheme: Scheme, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """`problem.keywords(**overrides)`, as this scheme reads them."""
    given = {key: value for key, value in overrides.items() if value is not None}
    if not chooses_steps(scheme):
        keywords = problem.keywords(**given)
        is_stepped = isinstance(scheme, SteppedScheme) and not names_an_end(keywords)
        if is_stepped and keywords.get("max_step") not in (None, math.inf):
            raise InputError(
                '`max_step` bounds the steps of the mesh "auto", and this run has another mesh. '
                'Set mesh = "auto", which a problem file has by default only if nothing names an '
                f"order, frames or any of {', '.join(FIXED_STEP_KEYWORDS)}. Or give `h` instead."
            )
        return keywords
    # Here h is only the first step, so it leaves `tol` and `steps` alone, and they leave it.
    steering = {key: given.pop(key) for key in ("h", "tol") if key in given}
    keywords = problem.keywords(**given)
    if names_an_end(keywords) or ("points" in keywords and "h" in steering):
        return problem.keywords(**given, **steering)
    if "points" in given and "tol" in (default := problem.keywords()):
        keywords["tol"] = default["tol"]
    return keywords | steering


def names_a_batch(keywords: Mapping[str, Any]) -> bool:
    tables = (keywords.get(key) for key in ("initial", "parameters"))
    values = (value for each in tables if isinstance(each, Mapping) for value in each.values())
    return any(isinstance(value, np.ndarray) and value.size > 1 for value in values)


def batch_solver(scheme: Scheme, keywords: Mapping[str, Any]) -> Callable[..., Batch]:
    """The scheme's `solve_batch`, if it has one that takes these keywords."""
    if not isinstance(scheme, SteppedScheme):
        raise InputError("This scheme is a plugin's own code, and has no batches. Use solve_many.")
    check_keywords(scheme.solve_batch, keywords, "A batch has no keyword")
    return scheme.solve_batch


def solver_between(scheme: Scheme, keywords: Mapping[str, Any]) -> Callable[..., Solution]:
    """The scheme's `solve_between`, if it has one that takes these keywords."""
    if (solve := getattr(scheme, "solve_between", None)) is None:
        raise InputError(
            "This scheme cannot solve between two ends. Choose one that `derive` has made from an "
            "ivs.Lagrangian."
        )
    check_keywords(solve, keywords, "A problem with two ends has no keyword")
    return solve
