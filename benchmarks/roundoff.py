"""How round-off grows in a conserved quantity over ten million steps, on each kind of step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import ivs_core as ivs

_STEPS, _EVERY, _MEMBERS = 10**7, 10**4, 12


class _Run(NamedTuple):
    """The members differ a little in the initial value `varied`."""

    name: str
    scheme: ivs.VariationalScheme
    h: float
    initial: Mapping[str, float]
    varied: str
    quantity: str


def _runs() -> Iterator[_Run]:
    kepler, start = ivs.get_problem("kepler").lagrangian, {"x": 0.4, "y": 0, "x_t": 0, "y_t": 2}
    for order, mesh, h in ((2, None, 0.01), (8, None, 0.05), (16, "(x^2 + y^2)^0.75", 0.9)):
        name, scheme = f"Kepler, order {order}", ivs.derive(kepler, order=order, mesh=mesh)
        yield _Run(name + ", adaptive" * bool(mesh), scheme, h, start, "y_t", "angular momentum")

    sphere = ivs.Lagrangian("2*(x_t^2 + y_t^2)/(1 + x^2 + y^2)^2", "t", ["x", "y"])
    scheme, start = ivs.derive(sphere, order=8), {"x": 0.5, "y": 0, "x_t": 0.1, "y_t": 0.6}
    yield _Run("a sphere in a frame", scheme, 0.1, start, "y_t", "angular momentum")

    text, rod = "(x_t^2 + y_t^2 + z_t^2)/2 - z", "x^2 + y^2 + z^2 - 1"
    scheme = ivs.derive(ivs.Lagrangian(text, "t", ["x", "y", "z"], constraints=[rod]), order=8)
    start = {"x": 0.8, "y": 0, "z": -0.6, "x_t": 0, "y_t": 0.7, "z_t": 0}
    yield _Run("a constrained pendulum", scheme, 0.1, start, "y_t", "angular momentum")

    elastica = ivs.Lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))", "x", ["u"])
    scheme = ivs.derive(elastica, ivs.get_group("se2"), order=16)
    start = {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0.3}
    yield _Run("the elastica", scheme, 0.25, start, "u_xx", scheme.symmetries[0].name)


def roundoff(folder: Path) -> None:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes, steps = figure.subplots(), np.arange(_EVERY, _STEPS + 1, _EVERY)
    print(f"\nRound-off over {_STEPS:.0e} steps, as the root mean square of {_MEMBERS} runs")
    for run in _runs():
        values = run.initial[run.varied] * np.linspace(0.99, 1, _MEMBERS)
        members = [{"initial": {**run.initial, run.varied: value}} for value in values]
        found = run.scheme.solve_many(members, h=run.h, steps=_STEPS, every=_EVERY, progress=False)
        # A curve's discrete momenta are sums of zeros, so those of its derivatives are taken.
        table = "first_integrals" if "u_xx" in run.initial else "conserved"
        kept = np.array([getattr(each, table)[run.quantity] for each in found])
        errors = np.sqrt(((kept[:, 1:] - kept[:, :1]) ** 2).mean(axis=0))
        picked = np.unique(np.geomspace(10, len(steps), 30).astype(int)) - 1
        power = np.polyfit(np.log(steps[picked]), np.log(errors[picked]), 1)[0]
        print(f"  {run.name}: {errors[-1]:.1e} at the end, like steps^{power:.2f}", flush=True)
        axes.loglog(steps, errors, label=run.name)
    axes.loglog(steps, 2e-17 * np.sqrt(steps), "k--", label="∝ √steps")
    axes.set(xlabel="steps", ylabel="r.m.s. error of a momentum")
    axes.legend(fontsize="small", ncols=2)
    figure.savefig(folder / "roundoff.png", dpi=90)
