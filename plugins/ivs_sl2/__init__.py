"""SL(2), acting projectively on x and linearly on u."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_sl2 import group


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"sl2": group.ACTION}


@ivs.hookimpl
def ivs_frames() -> dict[str, ivs.CrossSection]:
    return {"sl2": group.SECTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"sl2": group.generators}
