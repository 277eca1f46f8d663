"""How the error falls with the step."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivs_core.analysis.error import Exact, exact_points, linf_error
from ivs_core.analysis.given import takes_one_argument
from ivs_core.analysis.plots.canvas import add_legend, axes_or_new, literal
from ivs_core.analysis.table import aligned, format_error, format_order
from ivs_core.discrete.points import read_numbers
from ivs_core.errors import InputError, check_keywords, kind_of, shown
from ivs_core.graph.function import Array
from ivs_core.runs.solution import Solution
from ivs_core.schemes.problem import Problem, chooses_steps
from ivs_core.schemes.scheme import Scheme
from ivs_core.schemes.stepped import SteppedScheme
from ivs_core.schemes.two_ends import names_an_end

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A second-order reference then has 1/256 of the smallest error that it measures.
_REFERENCE_REFINEMENT = 16


@attrs.frozen(eq=False, repr=False)
class Convergence:
    """The errors of a scheme at several steps, and the orders that they show.

    `convergence_study` returns it. It prints as a table, and `plot_convergence` draws it. To
    tabulate errors that you have measured in another way, build one yourself.

    Args:
        h: The step of each run, as an array.
        points: The number of points in each run.
        errors: For each coordinate's name, an array with the largest error of each run.

    Attributes:
        h: The step of each run, as an array.
        points: The number of points in each run.
        errors: For each coordinate's name, an array with the largest error of each run. A study
            leaves the independent variable out if its errors are all 0.

    Examples:
        >>> errors = {"q": np.array([4e-3, 1e-3])}
        >>> study = ivs.Convergence(np.array([0.2, 0.1]), (6, 11), errors)
        >>> study
          h  points  error in q  order
        0.2       6    4.00e-03
        0.1      11    1.00e-03   2.00
        >>> study.orders["q"].round(2).tolist()
        [nan, 2.0]
    """

    h: Array
    points: tuple[int, ...]
    errors: Mapping[str, Array]

    if TYPE_CHECKING:  # attrs writes it, and the reference site reads only the source.

        def __init__(
            self, h: Array, points: tuple[int, ...], errors: Mapping[str, Array]
        ) -> None: ...

    @property
    def orders(self) -> dict[str, Array]:
        """For each coordinate's name, an array with the order between each run and the one before.

        With the errors e and the steps h, it is log(eᵢ/eᵢ₋₁) / log(hᵢ/hᵢ₋₁). The first order is
        NaN, and so is one beside an error of 0. Orders mean nothing once the errors reach
        round-off.
        """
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
    """Run a scheme at several steps, and measure how fast its error falls.

    A scheme has order p if halving the step divides its error by 2ᵖ. The study makes one run for
    each step in `h`, all over the same span, and measures each as `linf_error` does. The order
    between two runs with the errors e and the steps h is log(eᵢ/eᵢ₋₁) / log(hᵢ/hᵢ₋₁). Orders mean
    nothing once the errors reach round-off.

    With no exact solution, the runs are compared with a finer run of the same scheme. That shows
    how fast the scheme converges, but not that it converges to the right curve. Runs that end at
    a `length` are compared with a reference run at equal lengths, so their curves may loop.

    A problem file that names no order is run at order 2.

    Args:
        subject: A scheme, or a `Problem`. A problem brings its own start and end.
        h: A list of at least two steps. None may be 0, and neighbours must differ in size.
        scheme: For a problem, a scheme or the name of one of its schemes. The default is the
            problem's first.
        exact: A function from a solution to its true points, or a more accurate run. The default
            is the problem's exact solution, or else a run of the same scheme at a sixteenth of
            the smallest step.
        start: A function from the step h to a dict of those keywords of `solve` that depend on
            it, such as `points` and `steps`.
        **keywords: Keywords of `solve` for all the runs, such as `initial` and `until`. `points`,
            `steps` and `tol` are refused here, since the runs must cover the same span.

    Returns:
        A `Convergence`, with the steps `h`, the number of `points` in each run, and the `errors`
            and `orders` of each coordinate. It prints as a table.

    Raises:
        InputError: If an argument is not as described, or if every step is longer than the whole
            run. Also for a problem with two ends, which takes no h, and for a scheme on the mesh
            `"auto"`, where h is only the first step.
        StepError: If a step of one of the runs fails.

    Examples:
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> start = {"t": 0, "q": 1, "q_t": 0}
        >>> ivs.convergence_study(ivs.derive(L), [0.04, 0.02, 0.01], initial=start, until=1)
           h  points  error in q  order
        0.04      26    1.78e-03
        0.02      51    4.44e-04   2.00
        0.01     101    1.11e-04   2.00
    """
    if names_an_end(keywords) or (isinstance(subject, Problem) and subject.has_two_ends):
        raise InputError(
            "A study varies the step h, which a problem with two ends does not take. Solve it with "
            'several numbers of `steps`, and compare their `stats["error"]` or `linf_error`.'
        )
    if not isinstance(subject, Problem | Scheme):
        raise InputError(
            f"Expected a scheme or a problem to study, not {kind_of(subject)}. ivs.derive(L) gives "
            "the scheme of a Lagrangian, and ivs.get_problem(name) a registered problem."
        )
    steps = read_numbers(h, "the steps h")
    if steps.ndim != 1 or len(steps) < 2 or not steps.all() or not np.diff(np.abs(steps)).all():
        raise InputError(
            f"h is {shown(h)}. Give a list of at least two different steps, none of them 0, such "
            "as [0.1, 0.05, 0.025]."
        )
    if fixed := [key for key in ("points", "steps", "tol") if key in keywords]:
        raise InputError(
            f"A study takes no `{fixed[0]}`, because its runs must cover the same span with "
            "different steps h. Give `initial` with `until` or `length`. Or give `start`, a "
            "function from h to the keywords of solve."
        )
    if not (exact is None or callable(exact)):
        raise InputError(
            f"`exact` is {kind_of(exact)}, but each run of a study has other points. Give a "
            "function from a solution to its true points, or a more accurate run."
        )
    if not (start is None or takes_one_argument(start)):
        raise InputError(
            f"`start` must be a function of one argument, the step h, not {shown(start)}. Give "
            "initial values as `initial`."
        )
    chosen = _scheme(subject, scheme)
    if chooses_steps(chosen):
        raise InputError(
            'A study varies the step h, but on the mesh "auto" h is only the first step. Derive '
            'the scheme with mesh="uniform", or solve with several `tol` and compare `linf_error`.'
        )

    def keywords_at(h: float) -> dict[str, Any]:
        if not isinstance(own := start(h) if start else {}, Mapping):
            raise InputError(
                f"`start` returned {kind_of(own)}. It must return a dict of keywords for solve, "
                "such as `points` and `steps`."
            )
        given = {**keywords, **own}
        if "points" not in given:
            given.setdefault("h", h)
        if isinstance(subject, Problem):
            given = subject.keywords(**given)
        if isinstance(chosen, SteppedScheme):
            _require_a_run(chosen, given)
        else:
            check_keywords(chosen.solve, given, "solve has no keyword")
        return given

    def measure(h: float, truth: Exact) -> tuple[int, dict[str, float]]:
        given = keywords_at(h)
        solution = chosen.solve(**given)
        is_cut_short = solution.stats.get("steps") == 1 and solution.stats.get("overhang")
        if is_cut_short and h == finest and solution.stats.get("starting_points", 1) <= 2:
            raise InputError(
                f"Even the smallest step, h = {h:g}, is longer than the whole run. Give in `h` "
                "the sizes of the steps, such as [0.1, 0.05], and not their numbers."
            )
        # Runs to one length end at different x, so the reference need not cover theirs.
        points = exact_points(solution, truth, by_length=given.get("length") is not None)
        return len(points), linf_error(solution, points)

    finest = min(steps.tolist(), key=abs)
    if exact is None and isinstance(subject, Problem):
        exact = subject.exact
    if exact is None:
        exact = chosen.solve(**keywords_at(finest / _REFERENCE_REFINEMENT))
    measured = [measure(step, exact) for step in steps.tolist()]
    independent, *_ = names = list(measured[0][1])
    errors = {name: np.array([error[name] for _, error in measured]) for name in names}
    if not errors[independent].any():  # The truth was taken at the runs' own values of it.
        del errors[independent]
    return Convergence(steps, tuple(count for count, _ in measured), errors)


def _require_a_run(scheme: Scheme, keywords: Mapping[str, Any]) -> None:
    """The advice of `solve` itself would mislead here."""
    for key in ("order", "mesh", "frames"):
        if key in keywords:
            raise InputError(
                f"`{key}` belongs to the scheme, not to its runs. Study ivs.derive(L, {key}=…), "
                f"or for a problem give scheme=problem.scheme({key}=…)."
            )
    check_keywords(scheme.solve, keywords, "solve has no keyword")  # The end may be misspelt.
    if not keywords.keys() & {"steps", "until", "length", "at"}:
        raise InputError("Say where the runs of the study end: give `until` or `length`.")


def _scheme(subject: Problem | Scheme, scheme: str | Scheme | None) -> Scheme:
    if isinstance(subject, Problem):
        return scheme if isinstance(scheme, Scheme) else subject.scheme(scheme)
    if scheme is None:
        return subject
    raise InputError(
        "`scheme` chooses among the schemes of a problem, but the first argument is a scheme "
        "already. Leave `scheme` out."
    )


def plot_convergence(
    study: Convergence, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Draw the errors of a convergence study against the step.

    Both scales are logarithmic, so the errors of a scheme of order p lie on a line of slope p.
    Each coordinate has a line, and the legend gives the order between its last two runs. An error
    of 0 is left out. To compare schemes, draw several studies on the same axes. Names and labels
    are shown as plain text, never as Matplotlib's mathtext.

    Args:
        study: The result of `convergence_study`.
        ax: The Matplotlib axes to draw on. By default, pyplot makes new ones.
        label: A name for the study, which the legend puts before each coordinate's name.

    Returns:
        The axes.

    Raises:
        InputError: If `study` is not a `Convergence`, or `ax` is not one set of axes.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        >>> start = {"t": 0, "q": 1, "q_t": 0}
        >>> study = ivs.convergence_study(ivs.derive(L), [0.02, 0.01], initial=start, until=1)
        >>> ax = ivs.plot_convergence(study, ax=Figure().subplots(), label="pendulum")
        >>> ax.get_legend_handles_labels()[1]
        ['pendulum: q, order 2.00']
    """
    if not isinstance(study, Convergence):
        raise InputError(
            f"Expected the result of convergence_study, not {kind_of(study)}. Call "
            "ivs.convergence_study first, and plot what it returns."
        )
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
