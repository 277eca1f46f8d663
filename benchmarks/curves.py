"""Curves under a group: their momenta over a long run, and what the group buys."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

import attrs
import numpy as np
import sympy
from scipy.integrate import solve_ivp

import ivs_core as ivs

_ELASTICA = "u_xx^2/(2*(1 + u_x^2)^(5/2))"
_IN_SPACE = "(u_xx^2 + v_xx^2 + (u_x*v_xx - v_x*u_xx)^2)/(2*(1 + u_x^2 + v_x^2)^(5/2))"
_HYPERBOLIC = "(u*u_xx/(1 + u_x^2)^(3/2) + 1/sqrt(1 + u_x^2))^2*sqrt(1 + u_x^2)/u"
_HYPERBOLIC_MOTIONS = [["1", "0"], ["x", "u"], ["x^2 - u^2", "2*x*u"]]
_MOBIUS_MAPS = [["0", "1"], ["0", "u"], ["0", "u^2"]]
_ORDER = 4


@attrs.frozen
class _Curve:
    name: str
    lagrangian: ivs.Lagrangian
    group: ivs.LieGroupAction
    initial: Mapping[str, float]


def _curve(name: str, text: str, group: str | list[list[str]], **jets: list[float]) -> _Curve:
    initial = {f"{u}_{'x' * k}" if k else u: value for u in jets for k, value in enumerate(jets[u])}
    action = (
        ivs.get_group(group)
        if isinstance(group, str)
        else ivs.SymbolicAction.from_generators(["x", *jets], group)
    )
    return _Curve(name, ivs.Lagrangian(text, "x", list(jets)), action, {"x": 0} | initial)


def curve_momenta(_: Path) -> None:
    print("\nMomenta of the motion over 100,000 steps at order 16")
    for curve, h in [
        (_curve("plane elastica", _ELASTICA, "se2", u=[0, 0, 1, 0]), 0.25),
        (_curve("space elastica", _IN_SPACE, "se3", u=[0, 0, 1, 0], v=[0, 0, 0, 0.7]), 0.25),
        (_curve("hyperbolic elastica", _HYPERBOLIC, _HYPERBOLIC_MOTIONS, u=[1, 0, 0.5, 0]), 0.1),
    ]:
        scheme = ivs.derive(curve.lagrangian, curve.group, order=16)
        run = scheme.solve(initial=curve.initial, h=h, steps=100_000, every=100, progress=False)
        pace = f"{10 * run.stats['time']:.2g} µs a step"
        print(f"  {curve.name}, h = {h}: {pace}, extent {np.ptp(run.points, axis=0).max():.2g}")
        for name in run.conserved:
            print(f"    {name}: {np.ptp(run.first_integrals[name]):.1e}")


def _wave(end: float) -> float:
    """The height of the elastica with κ_ss + κ³/2 + κ = 0, by DOP853."""

    def rates(_: float, state: np.ndarray) -> np.ndarray:
        _u, angle, k, change = state
        return np.array([np.sin(angle), k, change, -(k**3) / 2 - k]) / np.cos(angle)

    return solve_ivp(rates, (0, end), [0, 0, 1, 0], "DOP853", rtol=3e-14, atol=1e-15).y[0, -1]


def group_against_plain(_: Path) -> None:
    """Each curve is a graph over x, since the plain rule can follow no other."""
    wave = _curve("wavy elastica", f"{_ELASTICA} - sqrt(1 + u_x^2)", "se2", u=[0, 0, 1, 0])
    catenary = _curve("hyperbolic elastica", _HYPERBOLIC, _HYPERBOLIC_MOTIONS, u=[1, 0, 1, 0])
    tangent = _curve("Schwarzian", "(u_xx/u_x)^2", _MOBIUS_MAPS, u=[0, 1, 0, 2])
    print(f"\nThe invariant scheme beside the plain rule, at order {_ORDER}")
    _compare(wave, 100, 0.1, _wave)
    _compare(catenary, 3, 0.1, np.cosh)
    _compare(tangent, 1.5, 0.02, np.tan)


def _compare(curve: _Curve, end: float, h: float, exact: Callable[[float], float]) -> None:
    invariant, plain = (ivs.derive(curve.lagrangian, g, order=_ORDER) for g in (curve.group, []))
    jet = list(curve.initial)
    momenta = sympy.lambdify(
        sympy.symbols(jet), [ivs.first_integral(curve.lagrangian, s) for s in invariant.symmetries]
    )

    def solve(scheme: ivs.VariationalScheme, step: float) -> ivs.Solution:
        return scheme.solve(initial=curve.initial, h=step, until=end, progress=False)

    def seconds(scheme: ivs.VariationalScheme) -> float:
        """For a step's length in x, from a run that is long enough to hide its start."""
        return min(solve(scheme, end / 5000).stats["time"] for _ in range(9))

    cost = seconds(invariant) / seconds(plain)
    print(f"  {curve.name}: the invariant scheme takes {cost:.2g} times as long at equal h")
    for name, run in {
        "invariant": solve(invariant, h),
        "plain, equal h": solve(plain, h),
        "plain, equal time": solve(plain, h / cost),
    }.items():
        of_motion = max(map(np.ptp, momenta(*(run[each] for each in jet))))
        discrete = max(map(np.ptp, run.conserved.values()), default=np.nan)
        print(
            f"    {name:<18} h {run.stats['h']:<8.2g} error {abs(run['u'][-1] - exact(end)):.0e}, "
            f"momenta of the motion {of_motion:.0e}, discrete {discrete:.0e}"
        )
