"""Published results that a plugin can compute again."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from numbers import Integral
from typing import TYPE_CHECKING, Any

import attrs

from ivs_core.analysis.given import takes_one_argument
from ivs_core.analysis.plots.canvas import literal, new_figure
from ivs_core.analysis.table import aligned, format_error, format_order
from ivs_core.errors import InputError, shown
from ivs_core.runs import arguments

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@attrs.frozen
class Check:
    """A computed value, and whether it is what was expected."""

    what: str
    found: str
    expected: str
    passed: bool

    def __str__(self) -> str:
        verdict = "ok" if self.passed else "MISSED"
        return f"{verdict:<7}{self.what}: {self.found}, expected {self.expected}"


@attrs.define(eq=False)
class Findings:
    """What an experiment reports: checks of its numbers, and at most one table and one figure.

    `Experiment.run` makes an empty one and hands it to the experiment's function, which fills it
    in through the methods below. Printing it shows the table and the checks. A check of a row of
    the table is printed only if it is missed.

    Args:
        title: The experiment's title, which heads its figure.

    Attributes:
        title: The experiment's title.
        checks: All the checks so far, in order. Each has the texts `what`, `found` and
            `expected`, and `passed`, which is true or false.
        columns: The table, as a dict from each heading to a list of numbers.
        figure: The Matplotlib figure, or `None` until `axes` is called.

    Examples:
        >>> findings = ivs.Findings("Errors of a scheme")
        >>> findings.column("points", [100, 200])
        >>> findings.compare("error", [4.02e-4, 1.01e-4], published=[4e-4, 1e-4])
        >>> findings.expect("order", 1.99, 2)
        >>> findings.expect_between("drift", 3e-9, 0, 1e-12)
        >>> print(findings)
        points     error  published
           100  4.02e-04   4.00e-04
           200  1.01e-04   1.00e-04
        ok     order: 1.99, expected 2 ± 2%
        MISSED drift: 3.00e-09, expected 0 to 1e-12
        >>> [check.what for check in findings.missed]
        ['drift']
    """

    title: str
    checks: list[Check] = attrs.field(init=False, factory=list)
    columns: dict[str, list[float]] = attrs.field(init=False, factory=dict)
    figure: Figure | None = attrs.field(init=False, default=None)
    _shown: list[tuple[str, list[str]]] = attrs.field(init=False, factory=list, repr=False)
    _tabulated: list[Check] = attrs.field(init=False, factory=list, repr=False)

    if TYPE_CHECKING:  # attrs writes it, and the reference site reads only the source.

        def __init__(self, title: str) -> None: ...

    def expect(self, what: str, value: float, expected: float, within: float = 0.02) -> None:
        """Check that a value is near the expected one.

        Args:
            what: The name of the value in the report.
            value: The computed number.
            expected: The number that it should be.
            within: The relative tolerance. The check passes if the two differ by at most
                `within` times the size of `expected`.

        Raises:
            InputError: If `value`, `expected` or `within` is not a number. A missed check raises
                nothing, and is listed in `missed`.
        """
        value, expected = _real(value, "`value`"), _real(expected, "`expected`")
        within = _real(within, "`within`")
        passed = bool(abs(value - expected) <= within * abs(expected))
        wanted = f"{_number(expected)} ± {100 * within:g}%"
        self.checks.append(Check(what, _number(value), wanted, passed))

    def expect_between(self, what: str, value: float, low: float, high: float) -> None:
        """Check that a value lies in a range, whose ends are included.

        Args:
            what: The name of the value in the report.
            value: The computed number.
            low: The least value that passes.
            high: The greatest value that passes.

        Raises:
            InputError: If `value`, `low` or `high` is not a number. A missed check raises
                nothing, and is listed in `missed`.
        """
        value, low, high = _real(value, "`value`"), _real(low, "`low`"), _real(high, "`high`")
        wanted = f"{low:.3g} to {high:.3g}"
        self.checks.append(Check(what, _number(value), wanted, bool(low <= value <= high)))

    def column(self, heading: str, values: Collection[float]) -> None:
        """Add a column of settings, such as the steps, to the table. It is not checked.

        Args:
            heading: The column's heading.
            values: A number for each row.

        Raises:
            InputError: If the heading is taken, or if `values` is not a list of numbers as long
                as the other columns.
        """
        self._add(heading, heading, _reals(values, heading), "{:g}".format)

    def compare(
        self,
        heading: str,
        values: Collection[float],
        published: Collection[float],
        within: float | None = 0.02,
    ) -> None:
        """Add a column of results and a column of published values, and check each row.

        Args:
            heading: The heading of the results. In `columns`, the published values have the same
                heading followed by `, published`.
            values: The computed number for each row.
            published: The number that each should be.
            within: The relative tolerance of each check, as in `expect`. `None` checks nothing.

        Raises:
            InputError: If the heading is taken, or if `values` or `published` is not a list of
                numbers as long as the other columns.
        """
        values, published = _reals(values, heading), _reals(published, f"{heading}, published")
        style = format_order if all(0.1 <= abs(each) < 100 for each in published) else format_error
        self._add(heading, heading, values, style)
        self._add(f"{heading}, published", "published", published, style)
        if within is None:
            return
        for row, pair in enumerate(zip(values, published, strict=True), 1):
            self.expect(f"{heading}, row {row}", *pair, within)
            self._tabulated.append(self.checks[-1])

    def axes(self, count: int = 1, *, sharey: bool = False) -> list[Axes]:
        """Make the experiment's figure, and return its panels.

        Args:
            count: The number of panels. They are laid out three to a row.
            sharey: Whether all the panels have the same vertical scale.

        Returns:
            A list of Matplotlib axes, even if there is only one.

        Raises:
            InputError: If the figure has been made already, or if `count` is not a whole number
                of at least 1.
        """
        if self.figure is not None:
            raise InputError(
                "An experiment has one figure, and `axes` has made it already. Ask for all its "
                "panels at once, as in findings.axes(2)."
            )
        count = arguments.count(count, "The number of panels", 1)
        across, down = min(count, 3), -(-count // 3)
        width = {1: 7.0, 2: 11.0, 3: 12.0}[across]
        self.figure = new_figure(width, 4.6 if down == 1 else 3.4 * down)
        self.figure.suptitle(literal(self.title))
        first = self.figure.add_subplot(down, across, 1)
        shared = first if sharey else None
        others = [
            self.figure.add_subplot(down, across, k + 1, sharey=shared) for k in range(1, count)
        ]
        return [first, *others]

    @property
    def missed(self) -> list[Check]:
        """The checks that did not pass. The list is empty if all did."""
        return [check for check in self.checks if not check.passed]

    def __str__(self) -> str:
        table = [aligned(self._shown)] if self._shown else []
        listed = [each for each in self.checks if not each.passed or each not in self._tabulated]
        return "\n".join([*table, *map(str, listed)])

    def _add(
        self, key: str, heading: str, values: Collection[float], style: Callable[[float], str]
    ) -> None:
        if key in self.columns:
            raise InputError(f"The table has a column {key!r} already. Give each its own heading.")
        if len(values) != (rows := len(next(iter(self.columns.values()), values))):
            raise InputError(
                f"The column {key!r} has the length {len(values)}, and the columns before it have "
                f"the length {rows}. Give a value for each row."
            )
        self.columns[key] = list(values)
        self._shown.append((heading, list(map(style, values))))


@attrs.frozen
class Experiment:
    """A table or a figure that a plugin can compute again, with checks of its numbers.

    A plugin returns its experiments by name from the hook `ivs_experiments`. The command
    `ivs reproduce` runs each, and writes `NAME.csv` for its table and `NAME.png` for its figure.
    If a check is missed or an experiment raises an error, the command runs all the others and
    then exits with the status 1.

    Args:
        title: One line that says what is computed.
        compute: A function that takes an empty `Findings` and fills it in. Its result is ignored.

    Attributes:
        title: The line that says what is computed.
        compute: The function that fills in the `Findings`.

    Raises:
        InputError: If `title` is not text, or `compute` is not a function of one argument.

    Examples:
        >>> def order_of_the_pendulum(findings):
        ...     L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
        ...     start = {"t": 0, "q": 1, "q_t": 0}
        ...     study = ivs.convergence_study(ivs.derive(L), [0.02, 0.01], initial=start, until=1)
        ...     findings.expect("order", study.orders["q"][-1], 2)
        >>> experiment = ivs.Experiment("The order of the default scheme", order_of_the_pendulum)
        >>> print(experiment.run())
        ok     order: 2, expected 2 ± 2%

        A plugin offers it like this:

        >>> @ivs.hookimpl
        ... def ivs_experiments():
        ...     return {"pendulum-order": experiment}
    """

    title: str
    compute: Callable[[Findings], None]

    if TYPE_CHECKING:  # attrs writes it, and the reference site reads only the source.

        def __init__(self, title: str, compute: Callable[[Findings], None]) -> None: ...

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.title, str) or not takes_one_argument(self.compute):
            raise InputError(
                "An experiment takes a title and then a function of one argument, its Findings, "
                f"but got {shown(self.title)} and {shown(self.compute)}. Write "
                'ivs.Experiment("Title", compute) after `def compute(findings):`.'
            )

    def run(self) -> Findings:
        """Compute the experiment. It writes no file, and an error of `compute` is passed on.

        Returns:
            The `Findings` that `compute` has filled in. Their `missed` is empty if all checks
                passed.
        """
        findings = Findings(self.title)
        self.compute(findings)
        return findings


def _real(value: Any, what: str) -> float:
    """NaN is a result like any other, and misses its check."""
    if not isinstance(value, str) and not getattr(value, "ndim", 0):
        with suppress(TypeError, ValueError):
            return int(value) if isinstance(value, Integral) else float(value)
    raise InputError(f"{what} must be one number, not {shown(value)}.")


def _reals(values: object, heading: str) -> list[float]:
    if not isinstance(values, Iterable):
        raise InputError(f"The column {heading!r} must be a list of numbers, not {shown(values)}.")
    return [_real(value, f"Each value in the column {heading!r}") for value in values]


def _number(value: float) -> str:
    if isinstance(value, Integral):
        return str(value)
    return f"{value:.3g}" if 0.1 <= abs(value) < 100 else format_error(value)
