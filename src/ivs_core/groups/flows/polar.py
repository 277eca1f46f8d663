"""Fields in polar or spherical coordinates that are affine in the Cartesian ones behind them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import permutations

import attrs
import sympy
from sympy import Dummy, Expr, Rational, Symbol, atan2, cos, cosh, sin, sinh, sqrt

from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import VISIT, expandable, expanded, paid
from ivs_core.graph.numeric import vanishes
from ivs_core.groups.flows.flow import Field, Flow, lie_derivative


@attrs.frozen
class _Profile:
    """A surface of revolution: its distance from the axis and its height, by a coordinate."""

    radius: Callable[[Expr], Expr]
    height: Callable[[Expr], Expr]
    coordinate: Callable[[Expr, Expr], Expr]  # from the radius and the height
    rational_at: Callable[[int], Expr]  # values of the coordinate at which both are rational
    signs: tuple[int, int] | None = None  # p and q in p·radius² + q·height² = 1


def _rational_angle(m: int) -> Expr:
    return sympy.acos(Rational(m**2 - 1, m**2 + 1))


def _rapidity(radius: Expr, height: Expr) -> Expr:
    return sympy.log(radius + height)


def _rational_rapidity(m: int) -> Expr:
    return sympy.asinh(Rational(m**2 - 1, 2 * m))


_QUOTIENTS = {
    sympy.tan: (sin, cos),
    sympy.cot: (cos, sin),
    sympy.tanh: (sinh, cosh),
    sympy.coth: (cosh, sinh),
}

_PROFILES = (
    _Profile(sin, cos, atan2, _rational_angle, (1, 1)),
    _Profile(cos, sin, lambda radius, height: atan2(height, radius), _rational_angle, (1, 1)),
    _Profile(sinh, cosh, _rapidity, _rational_rapidity, (-1, 1)),
    _Profile(cosh, sinh, _rapidity, _rational_rapidity, (1, -1)),
    _Profile(lambda r: r, lambda _: sympy.S.Zero, lambda radius, _: radius, sympy.Integer),
)


@attrs.frozen
class _Chart:
    """An azimuth and the coordinate along the profile, with symbols for their point in space."""

    azimuth: Symbol
    along: Symbol
    profile: _Profile
    space: tuple[Symbol, ...] = attrs.field(factory=lambda: tuple(map(Dummy, "XYZ")))

    @property
    def embedding(self) -> dict[Symbol, Expr]:
        radius, height = self.profile.radius(self.along), self.profile.height(self.along)
        point = radius * cos(self.azimuth), radius * sin(self.azimuth), height
        return dict(zip(self.space, point, strict=True))

    def turn(self, rate: Expr) -> Field:
        """The shift of the azimuth at this rate."""
        x, y, z = self.space
        return {x: -rate * y, y: rate * x, z: sympy.S.Zero}

    def raised(self, function: Expr) -> Expr:
        """The function of the Cartesian coordinates. Off a surface, it is constant along rays."""
        x, y, z = self.space
        a, b, profile, radius = self.azimuth, self.along, self.profile, Dummy(positive=True)
        function = function.xreplace({cos(a): x / radius, sin(a): y / radius})
        if profile.signs is None:
            return tidy(function.xreplace({b: radius}).xreplace({radius: sqrt(x**2 + y**2)}))
        # With a symbol for the surface's size, factors such as 1 − cos b cancel.
        (p, q), size = profile.signs, Dummy(positive=True)
        function = function.xreplace(
            {profile.radius(b): radius / size, profile.height(b): z / size}
        )
        function = tidy(function.xreplace({radius: sqrt(p * (size**2 - q * z**2))}))
        return tidy(function.xreplace({size: sqrt(p * (x**2 + y**2) + q * z**2)}))

    def coordinates(self, x: Expr, y: Expr, height: Expr) -> Flow:
        """Those of a moved point. The azimuth keeps its whole turns, and the radius its sign."""
        a, radius = self.azimuth, self.profile.radius(self.along)
        turn = atan2((y * cos(a) - x * sin(a)) / radius, (x * cos(a) + y * sin(a)) / radius)
        along = self.profile.coordinate(radius * sqrt((x**2 + y**2) / radius**2), height)
        return {a: a + turn, self.along: along}


@attrs.frozen
class Lift:
    """Fields by their parameters, as affine ones in Cartesian coordinates."""

    fields: dict[Symbol, Field]
    _charts: list[_Chart]
    _others: list[Symbol]

    @property
    def embedding(self) -> dict[Symbol, Expr]:
        return {s: f for chart in self._charts for s, f in chart.embedding.items()}

    def raised(self, function: Expr) -> Expr | None:
        """A function of the given coordinates, if it is an algebraic one of the Cartesian."""
        function = sympy.expand_trig(expandable(tidy(function)))
        for quotient, (above, below) in _QUOTIENTS.items():
            calls = function.atoms(quotient)
            function = function.xreplace({c: above(*c.args) / below(*c.args) for c in calls})
        for chart in self._charts:
            if (function := chart.raised(function)).has(chart.azimuth, chart.along):
                return None
        return function

    def lowered(self, moved: Flow) -> Flow:
        """A map of the Cartesian coordinates, in the given ones."""
        embedding = self.embedding
        image = {z: moved[z].xreplace(embedding) for z in self._others}
        for chart in self._charts:
            image |= chart.coordinates(*(moved[s].xreplace(embedding) for s in chart.space))
        return image


def lift(fields: Mapping[Symbol, Field], point: Sequence[Symbol]) -> Lift | None:
    """Those of the fields that couple an azimuth to another coordinate, if they all lift."""
    coupling = {g: v for g, v in fields.items() if _pairs(v)}
    pairs = list(dict.fromkeys(pair for v in coupling.values() for pair in _pairs(v)))
    others = [z for z in point if not any(z in pair for pair in pairs)]
    lifted: dict[Symbol, dict[Symbol, Expr]] = {g: {} for g in coupling}
    charts: list[_Chart] = []
    for chart in (_Chart(a, b, profile) for a, b in pairs for profile in _PROFILES):
        if any({chart.azimuth, chart.along} & {done.azimuth, done.along} for done in charts):
            continue
        functions = chart.embedding | {z: z for z in others}
        rates = {}
        for g, s in ((g, s) for g in coupling for s in functions):
            rates[g, s] = _as_affine(lie_derivative(coupling[g], functions[s]), chart, others)
            if rates[g, s] is None:
                break
        else:
            charts.append(chart)
            for (g, s), rate in rates.items():
                lifted[g][s] = rate
    if not charts or 2 * len(charts) + len(others) != len(point):
        return None
    space = [*(s for chart in charts for s in chart.space), *others]
    shifts = [v for v in fields.values() if not any(rate.free_symbols for rate in v.values())]
    turns = [
        {z: v[z] for z in others} | {s: r for c in charts for s, r in c.turn(v[c.azimuth]).items()}
        for v in shifts
        if all(v[chart.along] == 0 for chart in charts)
    ]
    return Lift(_along_axes(lifted, turns, space), charts, others)


def _along_axes(
    fields: Mapping[Symbol, Field], turns: Sequence[Field], space: Sequence[Symbol]
) -> dict[Symbol, Field]:
    """A sparse basis of the fields, up to the turns. Turns about skew axes miss some rotations."""
    origin, basis = dict.fromkeys(space, sympy.S.Zero), sympy.Matrix([*space, 1])
    rows = sympy.Matrix(
        [
            [k for s in space for k in (*map(v[s].diff, space), v[s].xreplace(origin))]
            for v in (*turns, *fields.values())
        ]
    )
    if all(len(rows.col(j).values()) < 2 for j in range(rows.cols)):
        return dict(fields)
    reduced, pivots = rows.rref()
    taken = rows[: len(turns), :].rref()[1]
    kept = [reduced.row(i) for i, pivot in enumerate(pivots) if pivot not in taken]
    return {
        g: dict(zip(space, row.reshape(len(space), len(basis)) * basis, strict=True))
        for g, row in zip(fields, kept, strict=True)
    }


def _pairs(field: Field) -> list[tuple[Symbol, Symbol]]:
    """Angles, each with a coordinate that it drives and is driven by."""
    return [
        (a, b)
        for a, b in permutations([z for z in field if field[z].free_symbols], 2)
        if field[a].has(b) and field[b].has(cos(a), sin(a))
    ]


def _as_affine(rate: Expr, chart: _Chart, others: Sequence[Symbol]) -> Expr | None:
    """The rate as an affine function in space, by exact interpolation."""
    functions = chart.embedding | {z: z for z in others if rate.has(z)}
    functions = {s: f for s, f in {**functions, sympy.S.One: sympy.S.One}.items() if f != 0}
    if not rate.free_symbols <= {chart.azimuth, chart.along, *others}:
        return None
    weights = {s: Dummy() for s in functions}
    miss = rate - sympy.Add(*(weights[s] * f for s, f in functions.items()))
    equations = []
    for k in range(len(weights)):
        place = {z: sympy.Integer(k + 1) ** j for j, z in enumerate(others, 1)}
        place |= {chart.azimuth: _rational_angle(k + 2)}
        place |= {chart.along: chart.profile.rational_at(k**2 + 3)}
        equations.append(expanded(paid(miss, VISIT).xreplace(place)))
    if any(each.atoms(sympy.Function) or each.has(sympy.nan, sympy.zoo) for each in equations):
        return None
    for solution in sympy.linsolve(equations, list(weights.values())):
        values = dict(zip(weights.values(), solution, strict=True))
        if not solution.free_symbols and vanishes(miss.xreplace(values)):
            return sympy.Add(*(values[weight] * s for s, weight in weights.items()))
    return None
