"""Problems with two ends that several tests use."""

import functools

import ivs_core as ivs
from curves import elastica

CLAMP = {"x": 0, "u": 0, "u_x": 0}
ZERO_ENDS = {"start": {"x": 0, "u": 0}, "end": {"x": 1, "u": 0}}
SUPPORTS = {"start": {"x": -1, "u": 0}, "end": {"x": 1, "u": 0}}
ARC = "sqrt(1 + u_x^2)"
# The tip under each load. Mattiasson's table of elliptic integrals agrees to its five digits.
TIPS = {1: (0.943566763717, 0.301720773800), 10: (0.445004402246, 0.810609024880)}


@functools.cache
def graph(text, order=16, **parameters):
    return ivs.derive(ivs.Lagrangian(text, "x", ["u"], parameters), order=order)


def bratu():
    return graph("u_x^2/2 - k*exp(u)", k=1)


def chain():
    return graph(f"u*{ARC}")


def oscillator():
    return graph("(u_x^2 - u^2)/2")


def rod(order=16):
    return elastica("plane", order)


def cantilever(load, cost="-load*u", order=16, **keywords):
    keywords = {"start": CLAMP, "end": {}, "length": 1, "end_cost": cost} | keywords
    return rod(order).solve_between(**keywords, parameters={"load": load})


@functools.cache
def sphere():
    free = ivs.Lagrangian(
        "(x_t^2 + y_t^2 + z_t^2)/2", "t", ["x", "y", "z"], constraints=["x^2 + y^2 + z^2 - 1"]
    )
    return ivs.derive(free, order=8)


@functools.cache
def half_plane():
    geodesics = ivs.Lagrangian("(x_t^2 + y_t^2)/(2*y^2)", "t", ["x", "y"])
    return ivs.derive(geodesics, ivs.get_group("halfplane"), order=4)
