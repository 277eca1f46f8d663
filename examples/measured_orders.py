"""Orders 2 to 8: the double pendulum against SciPy, and a geodesic against its closed form."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import ivs_core as ivs


def newton(_, state, g=9.81):
    """The double pendulum's equations, for unit masses and lengths."""
    q1, q2, v1, v2 = state
    c, s = np.cos(q1 - q2), np.sin(q1 - q2)
    forces = [-s * v2**2 - 2 * g * np.sin(q1), s * v1**2 - g * np.sin(q2)]
    return [v1, v2, *np.linalg.solve([[2, c], [c, 1]], forces)]


def by_scipy(sol):
    t = sol["t"]
    run = solve_ivp(newton, t[[0, -1]], [1, 0.5, 0, 0], "DOP853", t, rtol=3e-14, atol=1e-15)
    return np.column_stack([t, *run.y[:2]])


def main():
    cases = {
        "double-pendulum": ("q2", by_scipy, [0.05, 0.03, 0.02], 2),
        "geodesic": ("y", None, [0.5, 0.25, 0.125], 5),
    }
    figure, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    measured = {}
    for ax, (name, (column, exact, steps, until)) in zip(axes, cases.items(), strict=True):
        problem = ivs.get_problem(name)
        for order in (2, 4, 6, 8):
            scheme = problem.scheme(order=order)
            # The longest steps are too long for order 2, as the study itself will show.
            with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
                study = ivs.convergence_study(
                    problem, steps, scheme=scheme, exact=exact, until=until
                )
            measured[name, order] = slope = study.orders[column][-1]
            ax.loglog(steps, study.errors[column], "o-", label=f"order {order}: {slope:.2f}")
            print(f"{name}, order {order}: {slope:.2f}, error {study.errors[column][-1]:.1e}")
        ax.set(xlabel="h", ylabel=f"largest error in {column}", title=name)
        ax.set_xticks(steps, map(str, steps))
        ax.set_xticks([], minor=True)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False)
    figure.savefig("measured_orders.png")
    return measured


if __name__ == "__main__":
    main()
