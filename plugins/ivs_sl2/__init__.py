"""SL(2), acting projectively on x and linearly on u."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_sl2 import group, problem


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"sl2": group.ACTION}


@ivs.hookimpl
def ivs_frames() -> dict[str, ivs.CrossSection]:
    return {"sl2": group.SECTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"sl2": group.generators}


@ivs.hookimpl
def ivs_lagrangians() -> dict[str, ivs.Lagrangian]:
    return {"ermakov": problem.lagrangian()}


@ivs.hookimpl
def ivs_problems() -> dict[str, Callable[..., ivs.Problem]]:
    return {"ermakov": problem.ermakov}


@ivs.hookimpl
def ivs_experiments() -> dict[str, ivs.Experiment]:
    from ivs_sl2.experiments import EXPERIMENTS

    return EXPERIMENTS
