"""A Poincaré section of the Hénon–Heiles system at energy 1/8, from events."""

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs

ENERGY = 1 / 8
STARTS = [(y, 0) for y in (-0.25, -0.15, 0, 0.1, 0.2)] + [(0, v) for v in (0.2, 0.24, -0.2, -0.24)]


def start(y, y_t):
    x_t = np.sqrt(2 * ENERGY - y_t**2 - y**2 + 2 * y**3 / 3)
    return {"t": 0, "x": 0, "y": y, "x_t": x_t, "y_t": y_t}


def main(until=5000):
    L = ivs.Lagrangian("(x_t^2 + y_t^2 - x^2 - y^2)/2 - x^2*y + y^3/3", "t", ["x", "y"])
    scheme, crossing = ivs.derive(L, order=8), ivs.Event("x", direction=1, name="section")
    figure, ax = plt.subplots(figsize=(5.5, 4.4), layout="constrained")
    sections, drift = [], 0.0
    for y, y_t in STARTS:
        sol = scheme.solve(initial=start(y, y_t), h=0.25, until=until, events=[crossing])
        crossings = sol.at(sol.events["section"][:, 0])
        t, y, y_t = crossings["t"], crossings["y"], crossings["y_t"]
        ax.plot(y, y_t, ".", markersize=1.5)
        sections.append(np.column_stack([t, y, y_t]))
        drift = max(drift, np.abs(sol.first_integrals["energy"] - ENERGY).max())
    print(f"{sum(map(len, sections))} crossings; the energy is within {drift:.1e} of 1/8")
    ax.set(xlabel="y", ylabel="y_t", title="x = 0, rising")
    figure.savefig("poincare_section.png")
    return sections


if __name__ == "__main__":
    main()
