"""Möbius maps of the hyperbolic half-plane, and its geodesics."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_halfplane import geodesic, group


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"halfplane": group.ACTION}


@ivs.hookimpl
def ivs_frames() -> dict[str, ivs.CrossSection]:
    return {"halfplane": group.SECTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"halfplane": group.generators}


@ivs.hookimpl
def ivs_lagrangians() -> dict[str, ivs.Lagrangian]:
    return {"geodesic": geodesic.lagrangian()}


@ivs.hookimpl
def ivs_problems() -> dict[str, Callable[..., ivs.Problem]]:
    return {"geodesic": geodesic.problem}
