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
    """x ↦ the jet without x, from Euler–Lagrange equations in plain SymPy and DOP853."""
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
    symbols = [
        sympy.Symbol(f"{name}_{x.name * k}" if k else name)
        for k in range(2 * order + 1)
        for name in dependent
    ]
    jet, rates = symbols[:-count], symbols[count:]

    def along(f, times):
        """The total derivative. On symbols it is much quicker than on functions of x."""
        for _ in range(times):
            f = f.diff(x) + sum(f.diff(z) * dz for z, dz in zip(jet, rates, strict=True))
        return f

    forces = sympy.symbols(f"force:{len(constraints)}")
    whole = expression + sum(map(sympy.Mul, forces, constraints))
    equations = [
        sum((-1) ** k * along(whole.diff(symbols[k * count + i]), k) for k in range(order + 1))
        for i in range(count)
    ]
    equations += [along(c, 2) for c in constraints]
    unknowns = [*symbols[-count:], *forces]
    system = sympy.Matrix(equations)
    parts = [system.jacobian(unknowns), -system.xreplace(dict.fromkeys(unknowns, sympy.S.Zero))]
    linear = sympy.lambdify([x, jet], parts, cse=True, docstring_limit=0)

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
