"""Lagrangians that several tests use, and an independent solver for them."""

import functools

import numpy as np
import sympy
from scipy.integrate import solve_ivp
from scipy.linalg.lapack import dgesv

import ivs_core as ivs

KEPLER_START = {"t": 0, "x": 0.4, "y": 0, "x_t": 0, "y_t": 2}
SWING = {"t": 0, "q": 1, "q_t": 0}


def mechanical(text, names, **keywords):
    return ivs.Lagrangian(text, independent="t", dependent=names.split(), **keywords)


@functools.cache
def kepler(**options):
    lagrangian = mechanical("(x_t^2 + y_t^2)/2 + k/sqrt(x^2 + y^2)", "x y", parameters={"k": 1})
    return ivs.derive(lagrangian, **options)


@functools.cache
def pendulum(**options):
    return ivs.derive(mechanical("q_t^2/2 + g*cos(q)", "q", parameters={"g": 9.81}), **options)


@functools.cache
def ermakov(**options):
    lagrangian = ivs.Lagrangian("u_x^2 - k/u^2", "x", ["u"], parameters={"k": 1})
    return ivs.derive(lagrangian, ivs.get_group("sl2"), **options)


def by_scipy(lagrangian, initial, end, **options):
    """x ↦ the jet without x, from SymPy's own Euler–Lagrange equations and DOP853."""
    values = {sympy.Symbol(name): value for name, value in lagrangian.parameters.items()}
    jet, rate = _first_order_system(
        lagrangian.expression.subs(values),
        tuple(constraint.subs(values) for constraint in lagrangian.constraints),
        sympy.Symbol(lagrangian.independent),
        tuple(lagrangian.dependent),
        lagrangian.order,
    )
    start = tuple(initial[symbol.name] for symbol in jet)
    span = (initial[lagrangian.independent], end)
    return _solved(rate, span, start, **({"rtol": 3e-14, "atol": 1e-15} | options))


@functools.cache
def _solved(rate, span, start, **options):
    return solve_ivp(rate, span, start, "DOP853", dense_output=True, **options).sol


@functools.cache
def _first_order_system(expression, constraints, x, dependent, order):
    count = len(dependent)
    curves = [sympy.Function(name)(x) for name in dependent]
    pairs = [
        (sympy.Symbol(f"{name}_{x.name * k}" if k else name), curve.diff(x, k))
        for k in range(2 * order + 1)
        for name, curve in zip(dependent, curves, strict=True)
    ]
    forces = sympy.symbols(f"force:{len(constraints)}")
    held = [c.subs(pairs) for c in constraints]
    whole = expression.subs(pairs) + sum(map(sympy.Mul, forces, held))
    equations = [each.lhs for each in sympy.euler_equations(whole, curves, x)]
    equations += [c.diff(x, 2) for c in held]
    equations = [each.xreplace({b: a for a, b in pairs}) for each in equations]
    jet = [symbol for symbol, _ in pairs[:-count]]
    unknowns = [symbol for symbol, _ in pairs[-count:]] + list(forces)
    system = sympy.Matrix(equations)
    parts = [system.jacobian(unknowns), -system.subs(dict.fromkeys(unknowns, 0))]
    linear = sympy.lambdify([x, jet], parts)

    def rate(at, state):
        *_, highest, failed = dgesv(*linear(at, state))  # Much quicker to call than NumPy's solve.
        assert not failed
        return np.concatenate([state[count:], highest[:count, 0]])

    return jet, rate


def error_against(truth, solution):
    return np.abs(
        solution.points[:, 1:] - truth(solution.points[:, 0]).T[:, : len(solution.coordinates) - 1]
    ).max()


def measured_order(scheme, truth, h, **run):
    coarse, fine = (error_against(truth, scheme.solve(h=step, **run)) for step in (h, h / 2))
    return np.log2(coarse / fine)


def largest_drift(solution):
    return max(np.ptp(values) for values in solution.conserved.values())


def kepler_orbit(e, t):
    """The positions at these times after the perihelion, with a = 1, from Kepler's equation."""
    mean = np.remainder(t, 2 * np.pi)
    anomaly = np.full_like(mean, np.pi)
    for _ in range(30):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    return np.stack([np.cos(anomaly) - e, np.sqrt(1 - e**2) * np.sin(anomaly)], axis=-1)
