"""Möbius maps of the dependent variable, and the functions of constant Schwarzian derivative."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_mobius import group, schwarzian


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"mobius": group.ACTION}


@ivs.hookimpl
def ivs_frames() -> dict[str, ivs.CrossSection]:
    return {"mobius": group.SECTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"mobius": group.generators}


@ivs.hookimpl
def ivs_lagrangians() -> dict[str, ivs.Lagrangian]:
    return {"schwarzian": schwarzian.lagrangian()}


@ivs.hookimpl
def ivs_problems() -> dict[str, Callable[..., ivs.Problem]]:
    return {"schwarzian": schwarzian.problem}
