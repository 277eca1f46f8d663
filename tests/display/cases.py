"""The schemes that these tests share, and numerical comparison of formulas."""

from functools import cache

import numpy as np
from sympy import S

import ivs_core as ivs
from ivs_core.graph.numeric import numeric, sample, symbols_in

CURVE = {"independent": "x", "dependent": ["u"]}
PLANE = {"independent": "t", "dependent": ["x", "y"]}
BENDING = "u_xx^2/(2*(1 + u_x^2)^(5/2))"

ELASTICA = ivs.Lagrangian(BENDING, **CURVE)
TENSE = ivs.Lagrangian(BENDING + " + a*sqrt(1 + u_x^2)", **CURVE, parameters={"a": 4})
ERMAKOV = ivs.Lagrangian("u_x^2 - 1/u^2", **CURVE)
SPACE_ELASTICA = ivs.Lagrangian(
    "(u_xx^2 + v_xx^2 + (u_x*v_xx - v_x*u_xx)^2)/(2*(1 + u_x^2 + v_x^2)^(5/2))", "x", ["u", "v"]
)
GEODESICS = ivs.Lagrangian("(x_t^2 + y_t^2)/(2*y^2)", **PLANE)
KEPLER = ivs.Lagrangian("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)", **PLANE)
PENDULUM = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], parameters={"g": 9.81})
ROD = ivs.Lagrangian(
    "(x_t^2 + y_t^2)/2 - g*y", **PLANE, parameters={"g": 9.81}, constraints=["x^2 + y^2 - 1"]
)
FALL = ivs.Lagrangian("u_x^2/2 - g*u", **CURVE, parameters={"g": 2})
BEAM = ivs.Lagrangian("u_xx^2/2 + u_x^4/4", **CURVE)
DRIVEN = ivs.Lagrangian("exp(x)*(u_x^2 - u^2)/2 + u*sin(x)", **CURVE)
# Every name here is one that a description would like to use.
CROWDED = ivs.Lagrangian(
    "(D_k^2 + ℓ_k^2)/2 - L*K*λ/sqrt(D^2 + ℓ^2) + A*h*log(1 + ℓ^2) + p_k*a*b*i",
    independent="k",
    dependent=["D", "ℓ"],
    parameters=dict.fromkeys(["L", "K", "λ", "A", "h", "p_k", "a", "b", "i"], 1),
)
FOUR_POINTS = ivs.StencilLagrangian(
    "(u[3] - 3*u[2] + 3*u[1] - u[0])^2/(x[3] - x[0])^5 + (u[2] - u[1])^4/(x[2] - x[1])^3", **CURVE
)
ADAPTIVE = "(x^2 + y^2)^0.75"


def awkward_rotations():
    """SE(2) with an angle that no formula recovers, so that its frame is numerical."""
    angle = "(phi + phi^3)"
    return ivs.SymbolicAction(
        coordinates=["x", "u"],
        parameters={"a": 0, "b": 0, "phi": 0},
        action=[f"x*cos{angle} - u*sin{angle} + a", f"x*sin{angle} + u*cos{angle} + b"],
        section=["x[0] = 0", "u[0] = 0", "u[1] = 0"],
    )


def bodies(count):
    pairs = [(i, j) for i in range(count) for j in range(i)]
    terms = [f"m{i}*(x{i}_t^2 + y{i}_t^2)/2" for i in range(count)]
    terms += [f"m{i}*m{j}/sqrt((x{i} - x{j})^2 + (y{i} - y{j})^2)" for i, j in pairs]
    dependent = [f"{axis}{i}" for i in range(count) for axis in "xy"]
    return ivs.Lagrangian("+".join(terms), "t", dependent, {f"m{i}": i + 1 for i in range(count)})


_RECIPES = {
    "free elastica": (ELASTICA, "se2", {"mesh": "free"}),
    "elastica": (ELASTICA, "se2", {}),
    "tense elastica": (TENSE, "se2", {}),
    "single frame": (ELASTICA, "se2", {"mesh": "free", "frames": "single"}),
    "numerical frame": (ELASTICA, awkward_rotations, {}),
    "space elastica": (SPACE_ELASTICA, "se3", {}),
    "free ermakov": (ERMAKOV, "sl2", {"mesh": "free"}),
    "ermakov": (ERMAKOV, "sl2", {}),
    "ermakov 4": (ERMAKOV, "sl2", {"order": 4}),
    "half-plane": (GEODESICS, "halfplane", {}),
    "half-plane 4": (GEODESICS, "halfplane", {"order": 4}),
    "pendulum": (PENDULUM, None, {}),
    "pendulum 8": (PENDULUM, None, {"order": 8}),
    "kepler 4": (KEPLER, None, {"order": 4}),
    "adaptive kepler": (KEPLER, None, {"mesh": ADAPTIVE}),
    "adaptive kepler 4": (KEPLER, None, {"mesh": ADAPTIVE, "order": 4}),
    "rod": (ROD, None, {}),
    "rod 4": (ROD, None, {"order": 4}),
    "fall": (FALL, None, {}),
    "beam": (BEAM, None, {}),
    "crowded": (CROWDED, None, {}),
    "four points": (FOUR_POINTS, lambda: [ivs.Symmetry("lift", (S.Zero, S.One))], {}),
    "driven 4": (DRIVEN, None, {"order": 4}),
    "three bodies": (bodies(3), None, {}),
}
NAMES = list(_RECIPES)


@cache
def scheme(name):
    lagrangian, group, options = _RECIPES[name]
    group = ivs.get_group(group) if isinstance(group, str) else group and group()
    return ivs.derive(lagrangian, group, **options)


def agree(first, second):
    """Whether two formulas, or two lists of them, have equal values at random points."""
    first, second = ([*x] if isinstance(x, list | tuple) else [x] for x in (first, second))
    assert len(first) == len(second)
    both = first + second
    symbols = symbols_in(both)
    values = numeric(both, symbols)(sample(both, symbols, 8))
    return np.allclose(*np.split(values, 2, axis=1), rtol=1e-8, atol=1e-10)
