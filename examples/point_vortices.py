"""Three point vortices, from a Lagrangian that is linear in the velocities, beside DOP853."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import ivs_core as ivs

STRENGTHS = np.array([3, 2, -1])
START = np.array([0.5, -0.5, 1.2j])  # x + iy
PAIRS = list(combinations(range(3), 2))
NAMES = [f"{axis}{k}" for k in range(3) for axis in "xy"]


def lagrangian():
    terms = [f"({g})*(y{k}*x{k}_t - x{k}*y{k}_t)/2" for k, g in enumerate(STRENGTHS)]
    terms += [
        f"({STRENGTHS[j] * STRENGTHS[k]})*log((x{j} - x{k})^2 + (y{j} - y{k})^2)/(4*pi)"
        for j, k in PAIRS
    ]
    return ivs.Lagrangian(" + ".join(terms), "t", NAMES)


def velocities(_, z):
    apart = z[:, None] - z
    np.fill_diagonal(apart, np.inf)  # No vortex moves itself.
    return 1j / (2 * np.pi) * (1 / apart.conj()) @ STRENGTHS


def integrals(z):
    logs = [STRENGTHS[j] * STRENGTHS[k] * np.log(abs(z[:, j] - z[:, k])) for j, k in PAIRS]
    return {
        "energy": -sum(logs) / (2 * np.pi),
        "impulse": z @ STRENGTHS,
        "angular impulse": abs(z) ** 2 @ STRENGTHS,
    }


def main(until=10_000):
    start = dict(zip(NAMES, START.view(float), strict=True))  # It needs no velocities.
    sol = ivs.derive(lagrangian(), order=8).solve(initial=start, h=0.2, until=until)
    t, z = sol["t"], sol.points[:, 1::2] + 1j * sol.points[:, 2::2]
    dop853 = solve_ivp(velocities, (0, until), START, "DOP853", rtol=1e-10, atol=1e-10)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    early = sol(np.linspace(0, min(until, 60), 1500))
    for k, strength in enumerate(STRENGTHS):
        x, y = early[:, 1 + 2 * k], early[:, 2 + 2 * k]
        left.plot(x, y, "o-", markevery=[0], linewidth=0.8, label=f"Γ = {strength}")
    left.set(aspect="equal", xlabel="x", ylabel="y", title=f"up to t = {early[-1, 0]:g}")
    left.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1)
    drifts = {}
    runs = {"ivs": (t, z, "-"), "DOP853": (dop853.t, dop853.y.T, "--")}
    for method, (times, places, style) in runs.items():
        for k, (name, values) in enumerate(integrals(places).items()):
            drift = np.maximum.accumulate(abs(values - values[0]))
            label = name if method == "ivs" else None
            right.loglog(times[1:], drift[1:], f"C{k + 3}{style}", label=label)
            drifts[method, name] = drift[-1]
            print(f"{method}, {len(times) - 1} steps: the {name} drifts by {drift[-1]:.1e}")
    right.set(xlabel="t", ylabel="largest drift so far", title="ivs (solid) and DOP853 (dashed)")
    right.set_xlim(1, until)
    right.legend(fontsize="small")
    figure.savefig("point_vortices.png")
    return {"drifts": drifts, "end": z[-1]}


if __name__ == "__main__":
    main()
