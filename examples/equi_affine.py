"""Curves of equi-affine geometry: parabolas, and the elastica on and off its ellipse."""

import matplotlib.pyplot as plt
import numpy as np

import ivs_core as ivs


def main():
    length, elastica = map(ivs.get_problem, ("equi-affine-length", "equi-affine-elastica"))
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3), layout="constrained")
    errors = {"parabolas": 0.0}
    for tilt in (-1, -0.5, 0, 0.5, 1):
        start = ivs.get_problem("equi-affine-length", tilt=tilt).keywords(h=0.3, length=3)
        run = length.scheme().solve(**start)
        errors["parabolas"] = max(errors["parabolas"], np.abs(run.points - length.exact(run)).max())
        ivs.plot_curve(run, ax=left)
    left.set_title("equi-affine length")

    run = elastica.solve(h=2 * np.pi / 25)
    errors["ellipse"] = np.abs(run.points - elastica.exact(run)).max()
    ivs.plot_curve(run, elastica.exact, ax=middle).set_title("elastica, on an ellipse")

    start = ivs.get_problem("equi-affine-elastica", ripple=-0.6).keywords(length=24)
    run = elastica.scheme().solve(**start)
    errors["momenta"] = max(np.ptp(values) for values in run.conserved.values())
    ivs.plot_curve(run, ax=right).set_title("elastica, with a ripple")

    for name, error in errors.items():
        print(f"{name}: {error:.1e}")
    figure.savefig("equi_affine.png")
    return errors


if __name__ == "__main__":
    main()
