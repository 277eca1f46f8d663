"""Euler's rod under a thrust, clamped or pinned: the loads at which it buckles, and its shapes."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

import ivs_core as ivs

# The ends, the quarter waves in each of the first two modes, and the loads at which each is drawn.
SUPPORTS = {
    "clamped and free": ({"x": 0, "u": 0, "u_x": 0}, {}, (1, 3), [(2.6, 3.2, 5, 12), (30,)]),
    "pinned at both ends": ({"x": 0, "u": 0}, {"u": 0}, (2, 4), [(10.2, 12, 16, 30), (45,)]),
}


def true_end(load, quarters):
    """The x of the end of an elastica that is so many quarter waves long."""
    m = brentq(lambda m: quarters * ellipk(m) - np.sqrt(load), 0, 1 - 1e-15, xtol=1e-16)
    return 2 * ellipe(m) / ellipk(m) - 1


def angle_at_the_end(sol):
    dx, du = sol.tangents[-1]
    return np.degrees(np.arctan2(du, dx))


def main(supports=tuple(SUPPORTS), sides=(-1, 1)):
    bending = ivs.Lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))", "x", ["u"])
    rod = ivs.derive(bending, ivs.get_group("se2"), order=16)
    figure = plt.figure(figsize=(10, 3.6 * len(supports)), layout="constrained")
    rows = figure.subplots(len(supports), 2, squeeze=False)
    figures = {}
    for name, (left, right) in zip(supports, rows, strict=True):
        start, end, quarters, drawn = SUPPORTS[name]
        pushed = {"start": start, "end": end, "length": 1, "end_cost": "P*x", "steps": 8}
        straight = rod.follow(
            rod.solve_between(**pushed, parameters={"P": 0}), "P", between=(0, 50)
        )
        for side in sides:
            modes = [straight.switch(k, side=side) for k in (0, 1)]
            ivs.plot_branch(straight, *modes, measure=angle_at_the_end, ax=left)
        left.set(title=name, xlim=(-1, 72), xticks=range(0, 51, 10), yticks=range(-180, 181, 90))
        left.set_ylabel("angle at the end, in degrees")
        left.legend(loc="center right", fontsize="small")

        end_error = 0.0
        right.plot([0, 1], [0, 0], color="C0", linewidth=1)
        for k, mode in enumerate(modes):
            for load in drawn[k]:
                near = mode.solutions[np.abs(mode.values - load).argmin()]
                sol = rod.solve_between(**pushed, parameters={"P": load}, guess=near)
                end_error = max(end_error, abs(sol["x"][-1] - true_end(load, quarters[k])))
                x, u = sol.along(np.linspace(0, 1, 200)).T
                right.plot(x, u, "--" if sol.index else "-", color=f"C{k + 1}")
                top = u.argmax() if end else -1
                offset = (0, 4 if u[top] > 0.6 * u.max() else -11)
                label = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
                right.annotate(f"{load:g}", (x[top], u[top]), offset, color=f"C{k + 1}", **label)
        right.set(xlabel="x", ylabel="u", title="shapes, with their loads P")
        right.set_aspect("equal", adjustable="datalim")
        right.margins(y=0.1)

        loads = np.array(straight.bifurcations)
        load_error = np.abs(loads - (np.array(quarters) * np.pi / 2) ** 2).max()
        print(
            f"{name}: it buckles at {loads[0]:.12f} and {loads[1]:.12f}, with an error of "
            f"{load_error:.1e}; the ends of the shapes are right to {end_error:.1e}"
        )
        for load in modes[0].bifurcations:
            print(f"  the first mode turns unstable at {load:.12f}")
        figures[name] = {"loads": loads, "end_error": end_error, "later": modes[0].bifurcations}
    figure.savefig("buckling.png")
    return figures


if __name__ == "__main__":
    main()
