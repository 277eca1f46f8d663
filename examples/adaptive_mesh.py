"""Ten Kepler orbits at e = 0.9, on a uniform mesh and on one with steps of h·r^(3/2)."""

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs


def main():
    problem = ivs.get_problem("kepler", e=0.9)
    meshes = {
        "uniform": ("uniform", [0.02, 0.01, 0.005, 0.0025]),
        "adaptive": ("(x^2 + y^2)^(3/4)", [0.8, 0.4, 0.2, 0.1]),
    }
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    needed = {}
    for name, (mesh, sizes) in meshes.items():
        scheme = ivs.derive(problem.lagrangian, order=8, mesh=mesh)
        runs = [problem.solve(scheme, h=h) for h in sizes]
        steps = [run.stats["steps"] for run in runs]
        errors = [np.abs(run.points - problem.exact(run)).max() for run in runs]
        right.loglog(steps, errors, "o-", label=name)
        needed[name] = np.exp(np.interp(-np.log(1e-8), -np.log(errors), np.log(steps)))
        table = ", ".join(f"{e:.1e} in {n} steps" for e, n in zip(errors, steps, strict=True))
        print(f"{name}: {table}; so 1e-8 in about {needed[name]:.0f}")

    orbit = problem.solve(scheme, h=0.2, until=2 * np.pi)
    left.plot(orbit["x"], orbit["y"], "C1o", [0], [0], "k+", markersize=4)
    left.set(aspect="equal", xlabel="x", ylabel="y", title="one adaptive orbit, h = 0.2")
    left.locator_params(nbins=5)
    right.set(xlabel="steps", ylabel="largest error in position", title="ten orbits, order 8")
    right.legend()
    figure.savefig("adaptive_mesh.png")
    return needed


if __name__ == "__main__":
    main()
