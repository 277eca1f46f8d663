"""Classical problems of mechanics. They name no group: their symmetries are detected."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_mechanics import charge, double_pendulum, kepler, n_body, pendulum


@ivs.hookimpl
def ivs_lagrangians() -> dict[str, ivs.Lagrangian]:
    return {
        "pendulum": pendulum.lagrangian(),
        "cartesian-pendulum": pendulum.cartesian_lagrangian(),
        "double-pendulum": double_pendulum.lagrangian(),
        "kepler": kepler.lagrangian(),
        "n-body": n_body.lagrangian(),
        "charge": charge.lagrangian(),
    }


@ivs.hookimpl
def ivs_problems() -> dict[str, Callable[..., ivs.Problem]]:
    return {
        "pendulum": pendulum.problem,
        "double-pendulum": double_pendulum.problem,
        "kepler": kepler.problem,
        "n-body": n_body.problem,
        "charge": charge.problem,
    }
