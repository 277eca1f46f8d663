"""Möbius maps of the hyperbolic half-plane."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_halfplane import group


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"halfplane": group.ACTION}


@ivs.hookimpl
def ivs_frames() -> dict[str, ivs.CrossSection]:
    return {"halfplane": group.SECTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"halfplane": group.generators}
