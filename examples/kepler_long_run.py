"""100,000 Kepler orbits at e = 0.6, beside SciPy's DOP853, which needs a few minutes."""

import time

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import ode

import ivs_core as ivs


def dop853(times, state, tolerance):
    def rate(_, state):
        x, y, u, v = state.tolist()
        pull = -((x * x + y * y) ** -1.5)
        return [u, v, pull * x, pull * y]

    solver = ode(rate).set_integrator("dop853", rtol=tolerance, atol=tolerance, nsteps=10**8)
    solver.set_initial_value(state)
    return np.array([solver.integrate(t).copy() for t in times]).T


def main(orbits=100_000):
    L = ivs.Lagrangian("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)", "t", ["x", "y"])
    start = {"t": 0, "x": 0.4, "y": 0, "x_t": 0, "y_t": 2}
    # 101 steps are no simple fraction of an orbit, so the kept points visit all its phases.
    sol = ivs.derive(L, order=8).solve(initial=start, h=0.1, until=2 * np.pi * orbits, every=101)
    ours = sol["t"][1:], [sol[name][1:] for name in ("x", "y", "x_t", "y_t")], sol.stats["time"]
    times, began = np.geomspace(10, sol["t"][-1], 300), time.perf_counter()
    theirs = times, dop853(times, [0.4, 0, 0, 2], 1e-10), time.perf_counter() - began

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    errors = {}
    for name, (t, (x, y, u, v), seconds) in {"ivs": ours, "DOP853": theirs}.items():
        energy = np.abs((u**2 + v**2) / 2 - 1 / np.hypot(x, y) + 0.5)
        momentum = np.abs(x * v - y * u - 0.8)
        left.loglog(t / (2 * np.pi), np.maximum.accumulate(energy), label=name)
        right.loglog(t / (2 * np.pi), np.maximum.accumulate(momentum))
        first, last = energy[t <= 0.1 * t[-1]].max(), energy[t >= 0.9 * t[-1]].max()
        errors[name] = {"first": first, "last": last, "momentum": momentum.max()}
        print(
            f"{name}: energy error {first:.2e} in the first tenth and {last:.2e} in the last, "
            f"angular momentum error {momentum.max():.1e}, {seconds:.1f} s"
        )
    left.set(xlabel="orbits", ylabel="largest error so far", title="energy")
    right.set(xlabel="orbits", title="angular momentum")
    left.legend()
    figure.savefig("kepler_long_run.png")
    return errors


if __name__ == "__main__":
    main()
