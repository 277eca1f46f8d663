"""The Euclidean group of the plane."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_se2 import group, problem


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"se2": group.ACTION}


@ivs.hookimpl
def ivs_frames() -> dict[str, ivs.CrossSection]:
    return {"se2": group.SECTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"se2": group.generators}


@ivs.hookimpl
def ivs_lagrangians() -> dict[str, ivs.Lagrangian]:
    return {"elastica": problem.lagrangian()}


@ivs.hookimpl
def ivs_problems() -> dict[str, Callable[..., ivs.Problem]]:
    return {"elastica": problem.elastica}


@ivs.hookimpl
def ivs_experiments() -> dict[str, ivs.Experiment]:
    from ivs_se2.experiments import EXPERIMENTS

    return EXPERIMENTS
