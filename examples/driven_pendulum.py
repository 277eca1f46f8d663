"""The strange attractor of a damped, driven pendulum, seen once in each period of the drive."""

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs

PERIOD = 3 * np.pi
SETTLING = 10  # periods, until the motion lies on the attractor


def main(periods=20_000):
    L = ivs.Lagrangian("q_t^2/2 + cos(q)", "t", ["q"], forces={"q": "-q_t/4 + 1.5*cos(2*t/3)"})
    count = np.arange(periods + 1)
    sol = ivs.solve(L, initial={"t": 0, "q": 0.2, "q_t": 0}, at=PERIOD * count)
    angle, speed = (sol["q"][SETTLING:] + np.pi) % (2 * np.pi) - np.pi, sol["q_t"][SETTLING:]
    change, work = sol["energy"] - sol["energy"][0], sol.work["energy"]
    imbalance = np.abs(change + work)
    print(f"{len(angle)} points on the attractor, from {sol.stats['steps']} steps")
    print(f"the energy ranges over {np.ptp(change):.1f}")
    print(f"energy + work stays within {imbalance.max():.1e} of its first value")

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    left.plot(angle, speed, ".", markersize=1.2, markeredgewidth=0)
    left.set(xlabel="q, modulo 2π", ylabel="q_t", title="once in each period of the drive")
    for name, drift in {"energy": np.abs(change), "energy + work": imbalance}.items():
        right.loglog(count[1:], np.maximum.accumulate(drift)[1:], label=name)
    right.set(xlabel="periods", ylabel="largest change so far")
    right.legend(loc="center left")
    figure.savefig("driven_pendulum.png")
    return {"section": np.column_stack([sol["q"], sol["q_t"]]), "imbalance": imbalance.max()}


if __name__ == "__main__":
    main()
