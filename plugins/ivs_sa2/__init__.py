"""The area-preserving affine maps of the plane, and two problems of their geometry."""

from collections.abc import Callable

import ivs_core as ivs
from ivs_sa2 import elastica, group, length


@ivs.hookimpl
def ivs_group_actions() -> dict[str, ivs.LieGroupAction]:
    return {"sa2": group.ACTION}


@ivs.hookimpl
def ivs_generators() -> dict[str, Callable]:
    return {"sa2": group.generators}


@ivs.hookimpl
def ivs_lagrangians() -> dict[str, ivs.Lagrangian]:
    return {
        "equi-affine-length": length.lagrangian(),
        "equi-affine-elastica": elastica.lagrangian(),
    }


@ivs.hookimpl
def ivs_problems() -> dict[str, Callable[..., ivs.Problem]]:
    return {"equi-affine-length": length.problem, "equi-affine-elastica": elastica.problem}
