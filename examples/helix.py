"""The elastica in space, started on a helix: six momenta, and second-order convergence."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs


def main():
    problem = ivs.get_problem("space-elastica", curvature=1, torsion=0.5)
    # The edges are long enough to see, so ivs would warn of their error.
    with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
        sol = problem.solve(h=0.2)
        study = ivs.convergence_study(problem, [0.2, 0.1, 0.05, 0.025])
    drifts = {name: np.abs(values - values[0]).max() for name, values in sol.conserved.items()}
    print(f"{len(drifts)} momenta drift by at most {max(drifts.values()):.1e} at h = 0.2")
    print(study)

    figure = plt.figure(figsize=(9, 3.4), layout="constrained")
    space = figure.add_subplot(1, 2, 1, projection="3d")
    space.plot(*problem.exact(sol).T, color="0.8", linewidth=3)
    space.plot(*sol.points.T, ".", markersize=3)
    space.set(xlabel="x", ylabel="u", zlabel="v", yticks=[-0.5, 0.5], zticks=[-0.5, 0.5])
    space.set_box_aspect((3, 1, 1), zoom=1.05)
    figure.get_layout_engine().set(wspace=0.15)
    ivs.plot_convergence(study, ax=figure.add_subplot(1, 2, 2))
    figure.savefig("helix.png")
    return {"drifts": drifts, "orders": study.orders}


if __name__ == "__main__":
    main()
