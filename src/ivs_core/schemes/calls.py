"""Help with a call that does not fit its function, such as one with the keywords of SciPy."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ParamSpec, TypeVar

from ivs_core.errors import InputError, suggestion
from ivs_core.schemes.two_ends import ONE_END_ONLY

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class WrongCall(InputError, TypeError):
    """It is a `TypeError` too, which is what Python raises for such a call."""


def _each(names: str, advice: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), advice)


# For a keyword of ours, the advice for the words that people try in its place.
_HABITS = {
    "until": _each(
        "t_span tspan t_end t_final t_max tmax tf T",
        "Give the end as one number, such as until=10. A start other than 0 belongs in `initial`.",
    ),
    "initial": _each(
        "y0 x0 q0 u0 v0 t0 ics initial_conditions",
        "Give the start as `initial`, a dict of the coordinates and velocities by name.",
    )
    | _each("start", "A run starts from `initial`. For two ends, use a scheme's `solve_between`.")
    | _each("end", "A run ends at `until`. For two ends, use a scheme's `solve_between`."),
    "tol": _each("rtol atol", "There is one tolerance, `tol`, and it is relative."),
    "at": _each("t_eval saveat", "Give the places of the output as `at`.")
    | _each("dense_output", "Leave it out: every solution has dense output, as sol(t)."),
    "h": _each("dt dx step step_size first_step", "The size of a step is `h`.")
    | _each("method", "ivs.derive(L, order=…, mesh=…) chooses the method.")
    | _each("order mesh frames group", "Give it to ivs.derive, which makes the scheme."),
    "parameters": _each("args params", "Give `parameters`, a dict of values by name."),
}
# For a function, the advice for the keywords that belong to another one.
_MISPLACED = {
    "derive": _each(
        "initial points h dt tol steps until length parameters",
        "`derive` only makes the scheme. Give the start, the step and the end to its `solve`.",
    ),
    "resume": _each(
        "initial points h tol max_step parameters every",
        "A run goes on with the settings that it began with. To change them, start a new run.",
    ),
    "solve_batch": _each(
        "points events checkpoint checkpoint_seconds", "Use `solve_many`, which takes it."
    ),
    "solve_between": ONE_END_ONLY,
}


def unknown_keyword(name: str, key: str, accepted: Collection[str], owner: object = None) -> str:
    """The message for a keyword that a function lacks. `owner` is its scheme or its Lagrangian."""
    advice = {word: text for ours in accepted for word, text in _HABITS.get(ours, {}).items()}
    advice |= _MISPLACED.get(name, {})
    if "initial" in accepted and key.partition("_")[0] in _dependent(owner) and key not in advice:
        advice[key] = f"An initial value belongs in a dict, as in initial={{{key!r}: …}}."
    if "parameters" in accepted and key in getattr(owner, "parameters", ()):
        advice[key] = f"A parameter belongs in a dict, as in parameters={{{key!r}: …}}."
    return f"{name} has no keyword {key!r}. {advice.get(key) or suggestion(key, accepted)}"


def _dependent(owner: object) -> Sequence[str]:
    return getattr(owner, "dependent", None) or getattr(owner, "coordinates", ())[1:]


def explaining_wrong_calls(
    example: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """A decorator that answers a call with the wrong arguments by advice, or by this example."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def call(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            try:
                return function(*args, **keywords)
            except TypeError:
                if (fault := _fault(function, args, keywords, example)) is None:
                    raise
            raise WrongCall(fault)

        return call

    return decorate


def _fault(
    function: Callable[..., object],
    args: Sequence[object],
    keywords: Mapping[str, object],
    example: str,
) -> str | None:
    """None if the arguments fit, so that the error arose within the function."""
    signature, name = inspect.signature(function), function.__name__
    try:
        signature.bind(*args, **keywords)
    except TypeError as error:
        reason = str(error)
    else:
        return None
    kinds = {key: each.kind for key, each in signature.parameters.items()}
    accepted = [key for key in kinds if key != "self"]
    unknown = [key for key in keywords if key not in kinds]
    if unknown and inspect.Parameter.VAR_KEYWORD not in kinds.values():
        return unknown_keyword(name, unknown[0], accepted, args[0] if args else None)
    if len(args) > [*kinds.values()].count(inspect.Parameter.POSITIONAL_OR_KEYWORD):
        return f"{name} got too many arguments without a name. Name them, as in {example}."
    return f"The arguments do not fit {name}: {reason}. Call it as in {example}."
