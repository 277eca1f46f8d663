"""Help with a call that does not fit its function, such as one with the keywords of SciPy."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ParamSpec, TypeVar

from ivs_core.errors import InputError, suggestion

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class WrongCall(InputError, TypeError):
    """It is a `TypeError` too, which is what Python raises for such a call."""


def advice_for(names: str, advice: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), advice)


# For a keyword of ours, the advice for the words that people try in its place.
_HABITS = {
    "until": advice_for(
        "t_span tspan t_end t_final t_max tmax tf T",
        "Give the end as one number, such as until=10. A start other than 0 belongs in `initial`.",
    ),
    "initial": advice_for(
        "y0 x0 q0 u0 v0 t0 ics initial_conditions",
        "Give the start as `initial`, a dict of the coordinates and velocities by name.",
    )
    | advice_for(
        "start", "A run starts from `initial`. For two ends, use a scheme's `solve_between`."
    )
    | advice_for("end", "A run ends at `until`. For two ends, use a scheme's `solve_between`."),
    "tol": advice_for("rtol atol", "There is one tolerance, `tol`, and it is relative."),
    "at": advice_for("t_eval saveat", "Give the places of the output as `at`.")
    | advice_for("dense_output", "Leave it out: every solution has dense output, as sol(t)."),
    "h": advice_for("dt dx step step_size first_step", "The size of a step is `h`.")
    | advice_for("method", "ivs.derive(L, order=…, mesh=…) chooses the method.")
    | advice_for("order mesh frames group", "Give it to ivs.derive, which makes the scheme."),
    "parameters": advice_for("args params", "Give `parameters`, a dict of values by name."),
    "dissipation": advice_for(
        "damping friction drag",
        'For a friction of -c*q_t, give dissipation="c*q_t^2/2", or forces={"q": "-c*q_t"}.',
    ),
    "pairs": advice_for(
        "x y", 'Name the horizontal and the vertical column as in pairs=[("q", "q_t")].'
    ),
}


def unknown_keyword(
    name: str,
    key: str,
    accepted: Collection[str],
    owner: object = None,
    misplaced: Mapping[str, str] | None = None,
) -> str:
    """The message for a keyword that a function lacks. `owner` is its scheme or its Lagrangian."""
    advice = {word: text for ours in accepted for word, text in _HABITS.get(ours, {}).items()}
    advice |= misplaced or {}
    if "initial" in accepted and key.partition("_")[0] in _dependent(owner) and key not in advice:
        advice[key] = f"An initial value belongs in a dict, as in initial={{{key!r}: …}}."
    if "parameters" in accepted and key in getattr(owner, "parameters", ()):
        advice[key] = f"A parameter belongs in a dict, as in parameters={{{key!r}: …}}."
    return f"{name} has no keyword {key!r}. {advice.get(key) or suggestion(key, accepted)}"


def _dependent(owner: object) -> Sequence[str]:
    return getattr(owner, "dependent", None) or getattr(owner, "coordinates", ())[1:]


def explaining_wrong_calls(
    example: str, misplaced: Mapping[str, str] | None = None
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """A decorator that answers a call with the wrong arguments by advice, or by this example.

    `misplaced` has the advice for keywords that belong to another function.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def call(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            try:
                return function(*args, **keywords)
            except TypeError:
                if (fault := _fault(function, args, keywords, example, misplaced)) is None:
                    raise
            raise WrongCall(fault)

        return call

    return decorate


def _fault(
    function: Callable[..., object],
    args: Sequence[object],
    keywords: Mapping[str, object],
    example: str,
    misplaced: Mapping[str, str] | None,
) -> str | None:
    """None if the arguments fit, so that the error arose within the function."""
    signature = inspect.signature(function)
    name = function.__qualname__.removesuffix(".__init__").rpartition(".")[2]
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
        return unknown_keyword(name, unknown[0], accepted, args[0] if args else None, misplaced)
    if len(args) > [*kinds.values()].count(inspect.Parameter.POSITIONAL_OR_KEYWORD):
        return f"{name} got too many arguments without a name. Name them, as in {example}."
    return f"The arguments do not fit {name}: {reason}. Call it as in {example}."
