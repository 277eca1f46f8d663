"""A charge in a uniform field for 1000 turns, beside SciPy's RK45 at its default tolerance."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import ivs_core as ivs


def main(turns=1000):
    L = ivs.Lagrangian("(x_t^2 + y_t^2)/2 + B*(x*y_t - y*x_t)/2", "t", ["x", "y"], {"B": 1})
    start, end = {"t": 0, "x": 0, "y": 0, "x_t": 1, "y_t": 0}, 2 * np.pi * turns
    # So long a step loses the phase, and ivs warns of that. The radius stays exact all the same.
    with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
        sol = ivs.derive(L, order=4).solve(initial=start, h=0.5, until=end)
    rk45 = solve_ivp(lambda _, z: [z[2], z[3], z[3], -z[2]], (0, end), [0, 0, 1, 0])

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    changes = {}
    runs = {"ivs": sol.points.T, "RK45": (rk45.t, *rk45.y[:2])}
    for name, (t, x, y) in runs.items():
        radius = np.hypot(x, y + 1)  # The true circle has radius 1 and centre (0, −1).
        left.plot(x[-60:], y[-60:], ".")
        right.plot(t / (2 * np.pi), radius, label=name)
        changes[name] = np.abs(radius - 1).max()
        print(f"{name}: the radius changes by {changes[name]:.1e} in {len(t) - 1} steps")
    left.set(aspect="equal", xlabel="x", ylabel="y", title="the last 60 points")
    right.set(xlabel="turns", ylabel="distance from the true centre")
    right.legend()
    figure.savefig("gyration.png")
    return changes


if __name__ == "__main__":
    main()
