"""How the error falls with the step."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.analysis.error import Exact, exact_points, linf_error
from ivs_core.analysis.plots.canvas import add_legend, axes_or_new, literal
from ivs_core.analysis.table import aligned, format_error, format_order
from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, check_keywords
from ivs_core.graph.function import Array
from ivs_core.runs.solution import Solution
from ivs_core.schemes.problem import Problem, chooses_steps
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.two_ends import names_an_end

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A second-order reference then has 1/256 of the smallest error that it measures.
_REFERENCE_REFINEMENT = 16


@attrs.frozen(eq=False, repr=False)
class Convergence:
    """The l∞ `errors` of each coordinate at the steps `h`. It prints as a table."""

    h: Array
    points: tuple[int, ...]
    errors: Mapping[str, Array]

    @property
    def orders(self) -> dict[str, Array]:
        """log(eᵢ/eᵢ₋₁) / log(hᵢ/hᵢ₋₁); NaN for the first step, and where an error is 0."""
        orders = {}
        for name, errors in self.errors.items():
            logarithms = np.log(np.where(errors > 0, errors, np.nan))
            orders[name] = np.append(np.nan, np.diff(logarithms) / np.diff(np.log(np.abs(self.h))))
        return orders

    def __repr__(self) -> str:
        columns = [("h", [f"{h:.4g}" for h in self.h]), ("points", list(map(str, self.points)))]
        for name, orders in self.orders.items():
            columns.append((f"error in {name}", list(map(format_error, self.errors[name]))))
            columns.append(("order", list(map(format_order, orders))))
        return aligned(columns)


def convergence_study(
    subject: Problem | Scheme,
    h: ArrayLike,
    *,
    scheme: str | Scheme | None = None,
    exact: Solution | Callable[[Solution], ArrayLike] | None = None,
    start: Callable[[float], Mapping[str, Any]] | None = None,
    **keywords: Any,
) -> Convergence:
    """Run a scheme, or a problem's `scheme`, at each of the steps `h`, and measure its errors.

    The `keywords` go to `solve`, as does `start(h)`, which gives those that depend on the step,
    such as `points` and `steps`. `exact` is a function from a solution to its true points, or a
    reference run. It defaults to the problem's exact solution, or else to a run of the same
    scheme at a sixteenth of the smallest step.
    """
    if names_an_end(keywords) or (isinstance(subject, Problem) and subject.has_two_ends):
        raise InputError(
            "A study varies the step h, which a problem with two ends does not take. Solve it with "
            'several numbers of `steps`, and compare their `stats["error"]` or `linf_error`.'
        )
    steps = read_numbers(h, "the steps h")
    if steps.ndim != 1 or len(steps) < 2 or not steps.all() or not np.diff(np.abs(steps)).all():
        raise InputError("Give h as a list of at least two different steps, none of them 0.")
    if fixed := [key for key in ("points", "steps", "tol") if key in keywords]:
        raise InputError(
            f"One `{fixed[0]}` cannot serve every h: the runs must cover the same span. Give "
            "`initial` and `until` or `length`, or `start`, a function from h to the keywords of "
            "solve."
        )
    if not (exact is None or callable(exact)) or not (start is None or callable(start)):
        raise InputError("`exact` must be a function or a Solution, and `start` a function of h.")
    chosen = _scheme(subject, scheme)
    if chooses_steps(chosen):
        raise InputError(
            'A study varies the step h, but on the mesh "auto" h is only the first step. Derive '
            'the scheme with mesh="uniform", or solve with several `tol` and compare `linf_error`.'
        )

    def keywords_at(h: float) -> dict[str, Any]:
        given = {**keywords, **(start(h) if start else {})}
        if "points" not in given:
            given.setdefault("h", h)
        if isinstance(subject, Problem):
            given = subject.keywords(**given)
        check_keywords(chosen.solve, given, "solve has no keyword")
        return given

    def measure(h: float, truth: Exact) -> tuple[int, dict[str, float]]:
        given = keywords_at(h)
        solution = chosen.solve(**given)
        # Runs to one length end at different x, so the reference need not cover theirs.
        points = exact_points(solution, truth, by_length=given.get("length") is not None)
        return len(points), linf_error(solution, points)

    if exact is None and isinstance(subject, Problem):
        exact = subject.exact
    if exact is None:
        exact = chosen.solve(**keywords_at(min(steps.tolist(), key=abs) / _REFERENCE_REFINEMENT))
    measured = [measure(step, exact) for step in steps.tolist()]
    independent, *_ = names = list(measured[0][1])
    errors = {name: np.array([error[name] for _, error in measured]) for name in names}
    if not errors[independent].any():  # The truth was taken at the runs' own values of it.
        del errors[independent]
    return Convergence(steps, tuple(count for count, _ in measured), errors)


def _scheme(subject: Problem | Scheme, scheme: str | Scheme | None) -> Scheme:
    if isinstance(subject, Problem):
        return scheme if isinstance(scheme, Scheme) else subject.scheme(scheme)
    if isinstance(subject, Scheme) and scheme is None:
        return subject
    raise InputError("Expected a scheme, or a problem with the name of one of its schemes.")


def plot_convergence(
    study: Convergence, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Draw the errors against the step on log scales, with each line's last order in the legend."""
    if not isinstance(study, Convergence):
        raise InputError("Expected the result of convergence_study.")
    ax, steps = axes_or_new(ax), np.abs(study.h)
    for name, orders in study.orders.items():
        errors, last = study.errors[name], format_order(orders[-1])
        text = f"{label}: {name}" if label else name
        remark = f", order {last}" if last else "" if errors.any() else ", no error"
        ax.plot(steps, np.where(errors > 0, errors, np.nan), "o-", label=literal(text + remark))
    ax.set(xscale="log", xlabel="h", ylabel="l∞ error")
    if any(errors.any() for errors in study.errors.values()):
        ax.set_yscale("log")
    ticks = np.unique(np.concatenate([line.get_xdata() for line in ax.lines]))
    if len(ticks) <= 8:
        ax.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    add_legend(ax)
    return ax
