"""Chains of several lengths between two pegs, against their catenaries."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import ivs_core as ivs

SPAN, RISE = 2, 0.5


def catenary(length):
    """Its height and its tension, as functions of x. The horizontal tension is a."""
    level = np.sqrt(length**2 - RISE**2)
    a = brentq(lambda a: 2 * a * np.sinh(SPAN / (2 * a)) - level, 0.05, 100, xtol=1e-16)
    lowest = SPAN / 2 - a * np.arctanh(RISE / length)

    def tension(x):
        return a * np.cosh((x - lowest) / a)

    return (lambda x: tension(x) - tension(0)), tension


def main(lengths=(2.1, 2.4, 3, 4)):
    chain = ivs.derive(ivs.Lagrangian("u*sqrt(1 + u_x^2)", "x", ["u"]), order=16)
    pegs = {"start": {"x": 0, "u": 0}, "end": {"x": SPAN, "u": RISE}}

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    x, errors = np.linspace(0, SPAN, 200), {"height": 0.0, "tension": 0.0}
    for k, length in enumerate(lengths):
        sol = chain.solve_between(**pegs, integrals={"sqrt(1 + u_x^2)": length}, steps=12)
        computed = {"height": sol["u"], "tension": sol["u"] + sol.multipliers["integral 1"]}
        for ax, name, truth in zip((left, right), errors, catenary(length), strict=True):
            ax.plot(x, truth(x), color="0.8", linewidth=3, label=None if k else "catenary")
            ax.plot(sol["x"], computed[name], "o", markersize=4, label=f"length {length:g}")
            errors[name] = max(errors[name], np.abs(computed[name] - truth(sol["x"])).max())
    left.plot([0, SPAN], [0, RISE], "ko")
    left.set(aspect="equal", xlabel="x", ylabel="u")
    right.set(xlabel="x", ylabel="tension, u + λ", ylim=(0, None))
    figure.legend(*left.get_legend_handles_labels(), loc="outside right center", frameon=False)

    for name, error in errors.items():
        print(f"the {name} is right to {error:.1e}")
    figure.savefig("hanging_chain.png")
    return errors


if __name__ == "__main__":
    main()
