"""A chaos map of the double pendulum: how far neighbouring starts part, over a grid of angles."""

import time

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs

NUDGE = 1e-9
LAGRANGIAN = "a_t^2 + b_t^2/2 + a_t*b_t*cos(a - b) + 2*cos(a) + cos(b)"


def main(side=300, until=30):
    scheme = ivs.derive(ivs.Lagrangian(LAGRANGIAN, "t", ["a", "b"]), order=12, mesh="auto")
    angles = np.pi * (2 * np.arange(side) + 1 - side) / side
    nudges, b, a = np.meshgrid([0, NUDGE], angles, angles, indexing="ij")
    started = time.perf_counter()
    batch = scheme.solve_batch(
        initial={"a": (a + nudges).ravel(), "b": b.ravel(), "a_t": 0, "b_t": 0},
        until=until,
        tol=1e-12,
    )
    seconds = time.perf_counter() - started
    ends, nudged = batch.points[:, -1, 1:].reshape(2, side, side, 2)
    growth = np.linalg.norm(nudged - ends, axis=-1) / NUDGE
    drift = np.ptp(batch.first_integrals["energy"], axis=1).max()
    print(f"{batch}\n{batch.steps.sum():.2g} steps in {seconds:.0f} s")
    print(f"the energy is within {drift:.1e}; {np.mean(growth > 1e3):.0%} part a thousandfold")

    figure, ax = plt.subplots(figsize=(5.6, 4.6), layout="constrained")
    extent = (-np.pi, np.pi) * 2
    image = ax.imshow(np.log10(growth), "magma", vmin=0, vmax=9, origin="lower", extent=extent)
    figure.colorbar(image, label=f"log₁₀ of the growth of a nudge by t = {until}")
    ax.set(xlabel="upper angle at the start", ylabel="lower angle at the start")
    figure.savefig("chaos_map.png")
    return {"angles": angles, "ends": ends, "growth": growth, "drift": drift}


if __name__ == "__main__":
    main()
