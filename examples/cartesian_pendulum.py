"""A pendulum in x and y, held on its circle by a multiplier, for a million steps."""

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs


def main(steps=1_000_000):
    g = 9.81
    L = ivs.Lagrangian(
        "(x_t^2 + y_t^2)/2 - g*y", "t", ["x", "y"], {"g": g}, constraints=["x^2 + y^2 - 1"]
    )
    start = {"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 0}
    sol = ivs.derive(L, order=4).solve(initial=start, h=0.01, steps=steps)

    # The constraint's force is λ·(2x, 2y). Released level with the pivot, the rod pulls with −3gy.
    tension, true_tension = -2 * sol.multipliers["constraint 1"], -3 * g * sol["y"]
    off_circle = np.abs(np.hypot(sol["x"], sol["y"]) - 1).max()
    tension_error = np.abs(tension - true_tension).max()
    print(sol.summary())
    print(f"\nat most {off_circle:.1e} off the circle; error in the tension {tension_error:.1e}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    t = sol["t"][-300:] - sol["t"][-300]
    left.plot(t, true_tension[-300:], color="0.8", linewidth=4, label="−3gy")
    left.plot(t, tension[-300:], label="−2λ")
    left.set(xlabel=f"t − {sol['t'][-300]:g}", ylabel="tension", title="the last 300 points")
    left.set_ylim(top=36)
    left.legend(loc="upper right", ncols=2)
    ivs.plot_drift(sol, ax=right)
    figure.savefig("cartesian_pendulum.png")
    return {"off_circle": off_circle, "tension_error": tension_error}


if __name__ == "__main__":
    main()
