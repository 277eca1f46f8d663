"""A small run of each kind, and its truth. Run this file with a release to write its fixtures.

Never write a fixture again once it is released.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ivs_core as ivs
from two_ends import cantilever, half_plane

FOLDER = Path(__file__).parent / "storage" / "fixtures"

PENDULUM = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
KEPLER = ivs.Lagrangian("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)", "t", ["x", "y"])
ERMAKOV = ivs.Lagrangian("u_x^2 - 1/u^2", "x", ["u"])
ROD = ivs.Lagrangian("(x_t^2 + y_t^2)/2 - y", "t", ["x", "y"], constraints=["x^2 + y^2 - 1"])
HALF_PLANE = ivs.Lagrangian("(x_t^2 + y_t^2)/(2*y^2)", "t", ["x", "y"])
ELASTICA = ivs.Lagrangian("u_xx^2/(1 + u_x^2)^(5/2)", "x", ["u"])
BEAM = ivs.Lagrangian("u_xx^2", "x", ["u"])
SCHWARZIAN = ivs.Lagrangian("(u_xx/u_x)^2", "x", ["u"])
MOBIUS_MAPS = [["0", "1"], ["0", "u"], ["0", "u^2"]]
SHEARS_AND_SCALING = [["1", "0"], ["0", "1"], ["0", "x"], ["2*x", "3*u"]]

SWING = {"t": 0, "q": 1, "q_t": 0}
ORBIT = {"t": 0, "x": 0.4, "y": 0, "x_t": 0, "y_t": 2}
HYPERBOLA = {"x": 0, "u": 1, "u_x": 0}


class Kind(NamedTuple):
    """`initial` starts the true solution, which the run follows to within `error`."""

    scheme: Callable
    lagrangian: ivs.Lagrangian
    initial: dict
    run: dict
    error: float


def derived(lagrangian, initial, run, error, group=lambda: None, **options):
    scheme = cache(lambda: ivs.derive(lagrangian, group(), **options))
    return Kind(scheme, lagrangian, initial, {"initial": initial, **run}, error)


def named(name):
    return partial(ivs.get_group, name)


@cache
def leapfrog():
    return ivs.DifferenceScheme(
        ["x[2] - x[1] = h", "u[2] - 2*u[1] + u[0] = h^2/u[1]^3"],
        "x",
        ["u"],
        spacing="x[1] - x[0]",
        conserved_from=KINDS["free-mesh"].scheme(),
    )


KINDS = {
    "uniform": derived(PENDULUM, SWING, {"h": 0.01, "until": 0.205}, 1e-3),
    "adaptive": derived(
        KEPLER, ORBIT, {"h": 0.1, "until": 0.5}, 1e-10, order=8, mesh="(x^2 + y^2)^(3/4)"
    ),
    "free-mesh": derived(
        ERMAKOV, HYPERBOLA, {"h": 0.01, "steps": 20}, 1e-5, named("sl2"), mesh="free"
    ),
    "constrained": derived(
        ROD, {"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 0}, {"h": 0.05, "steps": 20}, 1e-6, order=4
    ),
    "framed": derived(
        HALF_PLANE,
        {"t": 0, "x": 0, "y": 1, "x_t": 1, "y_t": 0.5},
        {"h": 0.05, "steps": 20},
        1e-6,
        named("halfplane"),
        order=4,
    ),
    "second-order": derived(
        ELASTICA,
        {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0},
        {"h": 0.01, "steps": 20},
        1e-4,
        named("se2"),
    ),
    # The release's default mesh, which is unstable under this group, so the run is very short.
    "unstable-mesh": derived(
        BEAM,
        {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 1},
        {"h": 0.002, "steps": 4},
        1e-6,
        partial(ivs.SymbolicAction.from_generators, ["x", "u"], SHEARS_AND_SCALING),
    ),
    "collocation": derived(
        ELASTICA,
        {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0},
        {"h": 0.03, "steps": 20},
        1e-7,
        named("se2"),
        order=4,
    ),
    "framed-collocation": derived(
        SCHWARZIAN,
        {"x": 0, "u": 0, "u_x": 1, "u_xx": 0, "u_xxx": 2},
        {"h": 0.03, "until": 0.61},
        1e-6,
        partial(ivs.SymbolicAction.from_generators, ["x", "u"], MOBIUS_MAPS),
        order=4,
    ),
    "thinned": derived(KEPLER, ORBIT, {"h": 0.01, "steps": 100, "every": 7}, 1e-10, order=8),
    "auto": derived(KEPLER, ORBIT, {"until": 1.5}, 1e-11, mesh="auto"),
    "auto-curve": derived(
        ELASTICA,
        {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0},
        {"length": 0.4, "max_step": 0.05},
        1e-11,
        named("se2"),
        mesh="auto",
    ),
    "difference": Kind(
        leapfrog,
        ERMAKOV,
        HYPERBOLA,
        {"points": [[0, 1], [0.01, np.hypot(1, 0.01)]], "steps": 20},
        1e-5,
    ),
}

BETWEEN = {
    "two-ends": partial(cantilever, 10, tol=1e-10),
    "two-ends-framed": lambda: half_plane().solve_between(
        start={"t": 0, "x": 0, "y": 1}, end={"t": 1, "x": 2, "y": 0.7}, steps=5
    ),
}

# One run with each thing that a model may add to a state or to a definition
MODELS = {
    "forces-and-switches": derived(
        ivs.Lagrangian(
            "x_t^2/2 - k(t)*x^2/2 - max(-x, 0) + besselj(0, x)",
            "t",
            ["x"],
            forces={"x": "cos(t)"},
            dissipation="abs(x_t)/10",
            functions={"k": ([0, 1, 2, 3, 4], [1, 1.2, 1.7, 2, 2.1])},
        ),
        {"x": 0.5, "x_t": -1},
        {"h": 0.1, "steps": 20},
        0,
        order=8,
    ),
    "linear": derived(
        ivs.Lagrangian("log(y)/x*x_t - (x + y - log(x) - 2*log(y))", "t", ["x", "y"]),
        {"x": 1, "y": 1},
        {"until": 2},
        0,
        mesh="auto",
    ),
}

if __name__ == "__main__":
    from ivs_core.storage.saved_run.writer import FORMAT

    swing = {"h": 0.05, "until": 1.02, "parameters": {"g": 4.0}, "every": 3}
    swing["events"] = [ivs.Event("q", name="lowest")]
    pendulum = derived(PENDULUM, SWING, swing, 0, order=8)
    for name, kind in (KINDS | MODELS | {"pendulum": pendulum}).items():
        if not (path := FOLDER / f"{name}-format-{FORMAT}.npz").exists():
            kind.scheme().solve(**kind.run).save(path)
    if not (path := FOLDER / f"selection-format-{FORMAT}.npz").exists():
        KINDS["auto"].scheme().solve(initial=ORBIT, at=[0.25, 0.5, 1]).save(path)
    for name, solve in BETWEEN.items():
        if not (path := FOLDER / f"{name}-format-{FORMAT}.npz").exists():
            solve().save(path)
