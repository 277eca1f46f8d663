"""A clamped rod under growing loads on its tip, against the tip's place in elliptic integrals."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipe, ellipeinc, ellipk, ellipkinc

import ivs_core as ivs


def true_tip(load):
    """The parameter m is (1 + sin of the tip's angle)/2."""

    def between(complete, incomplete, m):
        return complete(m) - incomplete(np.arcsin(np.sqrt(0.5 / m)), m)

    root = np.sqrt(load)
    m = brentq(lambda m: between(ellipk, ellipkinc, m) - root, 0.5, 1 - 1e-12, xtol=1e-16)
    return np.array([np.sqrt(4 * m - 2) / root, 1 - 2 * between(ellipe, ellipeinc, m) / root])


def main(loads=(0.25, 0.5, 1, 2, 4, 10, 25)):
    bending = ivs.Lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))", "x", ["u"])
    rod = ivs.derive(bending, ivs.get_group("se2"), order=16)
    ends = {"start": {"x": 0, "u": 0, "u_x": 0}, "end": {}, "length": 1, "end_cost": "-P*u"}

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    many = np.linspace(0.01, max(loads), 300)
    true_tips = np.array([true_tip(load) for load in many])
    left.plot(*true_tips.T, color="0.8", linewidth=3)
    right.plot(many, true_tips[:, 1], color="0.8", linewidth=3, label="elliptic integrals")
    right.plot(many, 1 - true_tips[:, 0], color="0.8", linewidth=3)
    right.plot([0, 3], [0, 1], ":", color="k", linewidth=1, label="linear theory, P/3")

    tips = {}
    for load, colour in zip(loads, plt.cm.viridis(np.linspace(0.8, 0, len(loads))), strict=True):
        sol = rod.solve_between(**ends, parameters={"P": load}, steps=8)
        tips[load] = x, u = sol.points[-1]
        left.plot(*sol.along(np.linspace(0, 1, 100)).T, color=colour)
        left.annotate(f"P = {load:g}", (x, u), (5, 4), textcoords="offset points", color=colour)
        error = np.abs(tips[load] - true_tip(load)).max()
        print(f"P = {load:g}: the tip is at ({x:.12f}, {u:.12f}), with an error of {error:.1e}")
    x, u = np.transpose(list(tips.values()))
    left.plot(x, u, "k.")
    left.set(aspect="equal", xlabel="x", ylabel="u", xlim=(-0.03, 1.24), ylim=(-0.04, 1))
    right.plot(loads, u, "o", markersize=4, label="deflection, u")
    right.plot(loads, 1 - x, "s", markersize=4, label="shortening, 1 − x")
    right.set(xlabel="load P", ylabel="displacement of the tip", ylim=(-0.04, 1))
    right.legend(loc="lower right")
    figure.savefig("cantilever.png")
    return {"tips": tips, "error": max(np.abs(tips[P] - true_tip(P)).max() for P in loads)}


if __name__ == "__main__":
    main()
