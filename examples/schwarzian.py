"""Functions of constant Schwarzian derivative, and the orders of their Möbius-invariant schemes."""

import warnings

import matplotlib.pyplot as plt

import ivs_core as ivs


def main(orders=(4, 6, 8)):
    problem = ivs.get_problem("schwarzian")
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for value in (2, 1, 0, -2, -8):
        start = ivs.get_problem("schwarzian", schwarzian=value).keywords(h=0.1, until=1.2)
        ivs.plot_curve(problem.scheme().solve(**start), ax=left, label=f"Schwarzian {value}")

    measured = {}
    for order in orders:
        # The steps are long enough to show an error, so ivs would warn of it.
        with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
            scheme = problem.scheme(order=order)
            study = ivs.convergence_study(problem, [0.3, 0.2, 0.15, 0.1], scheme=scheme)
        measured[order], error = study.orders["u"][-1], study.errors["u"][-1]
        print(f"order {order}: measured {measured[order]:.2f}, error {error:.1e} at h = 0.1")
        ivs.plot_convergence(study, ax=right, label=f"order {order}")
    figure.savefig("schwarzian.png")
    return measured


if __name__ == "__main__":
    main()
