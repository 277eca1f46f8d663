"""Lagrangians with higher derivatives that several tests use, and their true curves."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import ivs_core as ivs


def curve_lagrangian(text, names="u", **keywords):
    return ivs.Lagrangian(text, "x", names.split(), **keywords)


def generated(fields, names="x u"):
    return ivs.SymbolicAction.from_generators(names.split(), fields)


def jet(x, **derivatives):
    """`jet(0, u=[1, 2])` has u = 1 and u_x = 2 at x = 0."""
    return {"x": x} | {
        f"{name}_{'x' * k}" if k else name: value
        for name, values in derivatives.items()
        for k, value in enumerate(values)
    }


def by_length(rates, start, size):
    """Length ↦ points, by DOP853 on equations in the curve's own length."""

    def points(lengths):
        span, options = (0, np.max(lengths)), {"rtol": 3e-14, "atol": 1e-15}
        found = solve_ivp(lambda _, y: rates(*y), span, start, "DOP853", lengths, **options)
        return found.y[:size].T

    return points


def _plane(x, u, angle, curvature, change):
    return np.cos(angle), np.sin(angle), curvature, change, -(curvature**3) / 2


def _hyperbolic(x, u, angle, curvature, change):
    turning, bending = curvature - np.cos(angle), curvature - curvature**3 / 2
    return u * np.cos(angle), u * np.sin(angle), turning, change, bending


def _space(*state):
    """The force in a rod is constant: γ‴ + 3/2·|γ″|²γ′."""
    _, tangent, bend = np.reshape(state, (3, 3))
    return *tangent, *bend, *([0.5, 0, 0.7] - 1.5 * (bend @ bend) * tangent)


class Curve(NamedTuple):
    lagrangian: ivs.Lagrangian
    group: Callable
    initial: dict
    truth: Callable


ELASTICAS = {
    "plane": Curve(
        curve_lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))"),
        lambda: ivs.get_group("se2"),
        jet(0, u=[0, 0, 1, 0]),
        by_length(_plane, [0, 0, 0, 1, 0], 2),
    ),
    "space": Curve(
        curve_lagrangian(
            "(u_xx^2 + v_xx^2 + (u_x*v_xx - v_x*u_xx)^2)/(2*(1 + u_x^2 + v_x^2)^(5/2))", "u v"
        ),
        lambda: ivs.get_group("se3"),
        jet(0, u=[0, 0, 1, 0], v=[0, 0, 0, 0.7]),
        by_length(_space, [0, 0, 0, 1, 0, 0, 0, 1, 0], 3),
    ),
    "hyperbolic": Curve(
        curve_lagrangian("(u*u_xx/(1 + u_x^2)^(3/2) + 1/sqrt(1 + u_x^2))^2*sqrt(1 + u_x^2)/u"),
        lambda: generated([["1", "0"], ["x", "u"], ["x^2 - u^2", "2*x*u"]]),
        jet(0, u=[1, 0, 0.8, 0]),
        by_length(_hyperbolic, [0, 1, 0, 1.8, 0], 2),
    ),
}


@functools.cache
def elastica(name="plane", order=8):
    return ivs.derive(ELASTICAS[name].lagrangian, ELASTICAS[name].group(), order=order)
