"""A geodesic of the hyperbolic half-plane: the midpoint rule, with the moving frame and without."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs


def main():
    angle = 1.0
    problem = ivs.get_problem("geodesic", angle=angle)
    centre, radius = np.tan(angle), 1 / np.cos(angle)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    arc = centre + radius * np.exp(1j * np.linspace(0, np.pi, 200))
    left.plot(arc.real, arc.imag, color="0.8", linewidth=3, label="geodesic")
    figures = {}
    for name in ("variational", "midpoint"):
        # The step is long on purpose, so ivs would warn that the points are not on time.
        with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
            sol = problem.solve(name, h=0.4, until=8)
        x, y, x_t, y_t = (sol[column] for column in ("x", "y", "x_t", "y_t"))
        projective = ((x**2 - y**2) * x_t + 2 * x * y * y_t) / y**2
        drift = np.abs(projective - projective[0])
        off_geodesic = np.abs(np.hypot(x - centre, y) - radius).max()
        error = np.abs(sol.points - problem.exact(sol)).max()
        left.plot(x, y, "o", markersize=4, label=name)
        right.semilogy(sol["t"][1:], np.maximum.accumulate(drift)[1:], "o-", markersize=3)
        figures[name] = {"drift": drift.max(), "off_geodesic": off_geodesic}
        print(
            f"{name}: the projective momentum drifts by {drift.max():.1e}; the points lie within "
            f"{off_geodesic:.1e} of the geodesic, and within {error:.1e} of their true places"
        )
    left.set(aspect="equal", xlabel="x", ylabel="y")
    left.legend(loc="lower center")
    right.set(xlabel="t", ylabel="largest drift so far", title="projective momentum")
    figure.savefig("half_plane.png")
    return figures


if __name__ == "__main__":
    main()
