"""The Euclidean group of space."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_se3 import group


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"se3": group.ACTION}


@ivs.hookimpl
def ivs_frames() -> dict[str, ivs.CrossSection]:
    return {"se3": group.SECTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"se3": group.generators}
