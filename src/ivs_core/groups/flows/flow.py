"""The flow of one vector field, in closed form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain

import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.algebra.exponential import matrix_exponential
from ivs_core.algebra.linearization import linearize
from ivs_core.algebra.tidy import tidy
from ivs_core.algebra.work import expandable, expanded, factored, paid
from ivs_core.calculus.divergence import antiderivative
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.numeric import vanishes

Field = Mapping[Symbol, Expr]
Flow = dict[Symbol, Expr]

_MAX_PADE_DEGREE = 3
_SERIES_TERMS = 2 * _MAX_PADE_DEGREE + 2


def flow_of(field: Field, time: Symbol) -> Flow | None:
    """exp(time·field) applied to each coordinate, verified, or None. Call it in an `attempt`."""
    flow = _affine_flow(field, time)
    for z in field:
        for method in (_quotient_flow, _rational_flow):
            if z not in flow and (guess := method(field, z, time)) is not None:
                flow[z] = guess
    while waiting := [z for z in field if z not in flow]:
        ready = [z for z in waiting if not field[z].has(*set(waiting) - {z})]
        if not ready:
            return None
        z = ready[0]
        # The solved coordinates' flows hold z's starting value, so its current one needs a name.
        current = Symbol(f"{z}({time})")
        rate = field[z].xreplace({**flow, z: current})
        solutions = chain(
            _circle_flows(field[z], z, time),
            _hyperbola_flows(field[z], z, time),
            _density_flows(field, flow, z),
            _scalar_flows(rate, current, z, time),
        )
        found = next((s for s in solutions if _solves(field, {**flow, z: s}, z, time)), None)
        if found is None:
            return None
        flow[z] = found
    return flow if all(_solves(field, flow, z, time) for z in field) else None


def lie_derivative(field: Field, function: Expr) -> Expr:
    return sympy.Add(*(rate * function.diff(z) for z, rate in field.items() if rate != 0))


def _solves(field: Field, flow: Flow, z: Symbol, time: Symbol) -> bool:
    """Whether the flow's z starts at z and moves at the field's rate."""
    defect = partial(paid(flow[z]), time) - field[z].xreplace(flow)
    try:
        return vanishes(flow[z] - z, fixed={time: 0.0}) and all(
            vanishes(defect, fixed={time: value}) for value in (0.02, -0.03)
        )
    except InputError:  # It is not real, or holds a function that cannot be compiled.
        return False


def _affine_flow(field: Field, time: Symbol) -> Flow:
    """The flow of the coordinates that obey a linear system of their own."""
    block = [z for z in field if not any(field[z].diff(w).free_symbols for w in field)]
    while leaking := [z for z in block if not field[z].free_symbols <= set(block)]:
        block = [z for z in block if z not in leaking]
    origin = dict.fromkeys(block, sympy.S.Zero)
    rows = [[*(field[z].diff(w) for w in block), field[z].xreplace(origin)] for z in block]
    matrix = sympy.Matrix([*rows, [0] * (len(block) + 1)])
    exponential = sympy.zeros(*matrix.shape)
    # Many bodies make a large matrix of small independent blocks.
    for part in matrix.connected_components():
        small = matrix_exponential(matrix.extract(part, part), time)
        for i, row in enumerate(part):
            for j, column in enumerate(part):
                exponential[row, column] = small[i, j]
    moved = exponential * sympy.Matrix([*block, 1])
    return dict(zip(block, moved[:-1], strict=True))


def _quotient_flow(field: Field, z: Symbol, time: Symbol) -> Expr | None:
    """The flow of z as a quotient of two linear flows. It has no pole but those of the orbit."""
    if (system := linearize(field, z)) is None:
        return None
    below, above = (matrix_exponential(system.matrix.as_mutable(), time) * system.basis)[:2]
    return factored(above / below) if below.is_polynomial(time) else above / below


def _rational_flow(field: Field, z: Symbol, time: Symbol) -> Expr | None:
    """The Lie series of z if it ends, or else a Padé approximant that equals it."""
    series = [z]
    for k in range(1, _SERIES_TERMS):
        series.append(paid(expanded(lie_derivative(field, series[-1]) / k)))
        if series[-1] == 0:
            return sympy.Add(*(term * time**j for j, term in enumerate(series)))
        if not series[-1].is_polynomial(*field) and k > 2:
            return None  # Such terms swell, and quadratures do better.
    for degree in range(1, _MAX_PADE_DEGREE + 1):
        if (guess := _pade(series, degree, time)) is not None:
            return guess
    return None


def _pade(series: list[Expr], degree: int, time: Symbol) -> Expr | None:
    """The [degree/degree] approximant, if it also matches all further terms of the series."""
    unknowns = [sympy.Dummy() for _ in range(degree)]
    below = [sympy.S.One, *unknowns]
    product = [
        sympy.Add(*(q * series[k - j] for j, q in enumerate(below) if j <= k))
        for k in range(len(series))
    ]
    for solution in sympy.linsolve(product[degree + 1 :], unknowns):
        values = dict(zip(unknowns, solution, strict=True))
        above = sympy.Add(*(term * time**k for k, term in enumerate(product[: degree + 1])))
        ratio = above / sympy.Add(*(q * time**k for k, q in enumerate(below)))
        return factored(ratio.xreplace(values))
    return None


def _as_wave(
    rate: Expr, z: Symbol, even: sympy.FunctionClass, odd: sympy.FunctionClass
) -> tuple[Expr, ...] | None:
    """θ, its slope ω by z, and the numbers A, B and C of a rate A + B even(θ) + C odd(θ)."""
    arguments = {call.args[0] for call in rate.atoms(even, odd)}
    if len(arguments) != 1 or not (omega := (argument := arguments.pop()).diff(z)).is_number:
        return None
    b, c = (sympy.expand_mul(expandable(rate)).coeff(wave(argument)) for wave in (even, odd))
    a = expanded(rate - b * even(argument) - c * odd(argument))
    is_wave = omega and a.is_number and b.is_number and c.is_number
    return (argument, omega, a, b, c) if is_wave else None


def _circle_flows(rate: Expr, z: Symbol, time: Symbol) -> Iterator[Expr]:
    """The flow of A + B cos ωz + C sin ωz: half the angle is that of a vector in a linear flow."""
    if (wave := _as_wave(rate, z, sympy.cos, sympy.sin)) is None:
        return
    angle, omega, a, b, c = wave
    cosine, sine = sympy.cos(angle), sympy.sin(angle)
    p, q, r, s = matrix_exponential(sympy.Matrix([[-c, b - a], [a + b, c]]) * omega / 2, time)
    # The cross and dot products of that vector before and after. The turn has no branch cut.
    cross = (r - q) + (r + q) * cosine + (s - p) * sine
    dot = (p + s) + (p - s) * cosine + (q + r) * sine
    yield z + 2 * sympy.atan2(cross, dot) / omega


def _hyperbola_flows(rate: Expr, z: Symbol, time: Symbol) -> Iterator[Expr]:
    """The flow of A + B cosh ωz + C sinh ωz, in which exp ωz undergoes Möbius maps."""
    if (wave := _as_wave(rate, z, sympy.cosh, sympy.sinh)) is None:
        return
    argument, omega, a, b, c = wave
    p, q, r, s = matrix_exponential(sympy.Matrix([[a, b - c], [-b - c, -a]]) * omega / 2, time)
    yield z + sympy.log((p + q * sympy.exp(-argument)) / (s + r * sympy.exp(argument))) / omega


def _density_flows(field: Field, flow: Flow, z: Symbol) -> Iterator[Expr]:
    """With k·ξ′(w)·z for its rate, z is multiplied by the kth power of the stretch of w."""
    for w, moved in flow.items():
        if field[w].free_symbols == {w}:
            weight = sympy.cancel(expandable(field[z] / (z * field[w].diff(w))))
            if weight.is_Rational:
                yield z * tidy(moved.diff(w)) ** weight


def _scalar_flows(rate: Expr, current: Symbol, start: Symbol, time: Symbol) -> Iterator[Expr]:
    """Candidates for the solution of d(current)/d(time) = rate, if it is linear or separable."""
    slope = rate.diff(current)
    if not slope.has(current):
        if (exponent := integral_from_zero(slope, time)) is not None:
            growth = sympy.exp(exponent)
            forced = integral_from_zero(rate.xreplace({current: sympy.S.Zero}) / growth, time)
            if forced is not None:
                yield growth * (start + forced)
        return
    factors = sympy.separatevars(expandable(rate), [current, time], dict=True)
    if factors is None:
        return
    left = antiderivative(1 / factors[current], JetSpace(current.name, ()))
    right = integral_from_zero(factors["coeff"] * factors[time], time)
    if left is None or right is None or not _is_easy_to_invert(left, current):
        return
    level = sympy.Dummy()
    try:
        inverses = sympy.solve(left - level, current, simplify=False, check=False)
    except NotImplementedError:
        return
    for inverse in inverses:
        solution = inverse.xreplace({level: left.xreplace({current: start}) + right})
        # An addition theorem often removes a branch cut, as in tan(atan(x) + a).
        yield sympy.together(
            sympy.expand_trig(sympy.expand(expandable(solution), multinomial=False))
        )
        yield solution
        # A square root has lost the sign of the start.
        yield start * sympy.sqrt(factored((solution / start) ** 2))


def _is_easy_to_invert(function: Expr, z: Symbol) -> bool:
    """Whether z occurs once, or the equation leads to a polynomial of low degree."""
    weights = [term.as_coeff_Mul()[0] for term in sympy.Add.make_args(function.primitive()[1])]
    powers = [max(abs(p.exp.p), p.exp.q) for p in function.atoms(sympy.Pow) if p.exp.is_Rational]
    count = function.count(z)
    return count == 1 or (count <= 3 and max(map(abs, weights + powers)) <= 4)


def integral_from_zero(integrand: Expr, time: Symbol) -> Expr | None:
    """The integral from 0 to `time`."""
    result = antiderivative(integrand, JetSpace(time.name, ()))
    if result is None:
        return None
    at_zero = {time: sympy.S.Zero}
    # The logarithm of a ratio to the starting value is real, whatever the sign of that value.
    result = result.replace(sympy.log, lambda f: sympy.log(f / f.xreplace(at_zero)))
    return result - result.xreplace(at_zero)
