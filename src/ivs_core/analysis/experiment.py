"""Published results that a plugin can compute again."""

from __future__ import annotations

from collections.abc import Callable, Collection
from numbers import Integral
from typing import TYPE_CHECKING

import attrs

from ivs_core.analysis.plots.canvas import literal, new_figure
from ivs_core.analysis.table import aligned, format_error, format_order
from ivs_core.errors import InputError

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
    """What an experiment reports: checks, and at most one table and one figure."""

    title: str
    checks: list[Check] = attrs.field(init=False, factory=list)
    columns: dict[str, list[float]] = attrs.field(init=False, factory=dict)
    figure: Figure | None = attrs.field(init=False, default=None)
    _shown: list[tuple[str, list[str]]] = attrs.field(init=False, factory=list, repr=False)
    _tabulated: list[Check] = attrs.field(init=False, factory=list, repr=False)

    def expect(self, what: str, value: float, expected: float, within: float = 0.02) -> None:
        """Check a value, to the relative tolerance `within`."""
        passed = bool(abs(value - expected) <= within * abs(expected))
        wanted = f"{_number(expected)} ± {100 * within:g}%"
        self.checks.append(Check(what, _number(value), wanted, passed))

    def expect_between(self, what: str, value: float, low: float, high: float) -> None:
        wanted = f"{low:.3g} to {high:.3g}"
        self.checks.append(Check(what, _number(value), wanted, bool(low <= value <= high)))

    def column(self, heading: str, values: Collection[float]) -> None:
        """Add a column of settings to the table."""
        self._add(heading, heading, values, "{:g}".format)

    def compare(
        self,
        heading: str,
        values: Collection[float],
        published: Collection[float],
        within: float | None = 0.02,
    ) -> None:
        """Add results to the table beside the published ones. `within=None` checks nothing."""
        style = format_order if all(0.1 <= abs(each) < 100 for each in published) else format_error
        self._add(heading, heading, values, style)
        self._add(f"{heading}, published", "published", published, style)
        if within is None:
            return
        for row, pair in enumerate(zip(values, published, strict=True), 1):
            self.expect(f"{heading}, row {row}", *pair, within)
            self._tabulated.append(self.checks[-1])

    def axes(self, count: int = 1, *, sharey: bool = False) -> list[Axes]:
        """The panels of the figure, three to a row."""
        if self.figure is not None:
            raise InputError("An experiment has one figure. Ask for all its axes at once.")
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
        return [check for check in self.checks if not check.passed]

    def __str__(self) -> str:
        table = [aligned(self._shown)] if self._shown else []
        listed = [each for each in self.checks if not each.passed or each not in self._tabulated]
        return "\n".join([*table, *map(str, listed)])

    def _add(
        self, key: str, heading: str, values: Collection[float], style: Callable[[float], str]
    ) -> None:
        if key in self.columns or any(len(c) != len(values) for c in self.columns.values()):
            raise InputError(f"The column {key!r} needs its own heading and a value for each row.")
        self.columns[key] = [int(v) if isinstance(v, Integral) else float(v) for v in values]
        self._shown.append((heading, list(map(style, values))))


@attrs.frozen
class Experiment:
    """A table or a figure for `ivs reproduce`. `compute` fills in the `Findings` it is given."""

    title: str
    compute: Callable[[Findings], None]

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.title, str) or not callable(self.compute):
            raise InputError("An experiment takes a title and a function of its Findings.")

    def run(self) -> Findings:
        findings = Findings(self.title)
        self.compute(findings)
        return findings


def _number(value: float) -> str:
    if isinstance(value, Integral):
        return str(value)
    return f"{value:.3g}" if 0.1 <= abs(value) < 100 else format_error(value)
