"""What `derive` was asked for."""

from __future__ import annotations

import attrs

from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.discrete.lagrangian import DiscreteLagrangian
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.groups.action import LieGroupAction


@attrs.frozen(eq=False)
class Recipe:
    lagrangian: Lagrangian | DiscreteLagrangian
    group: LieGroupAction | tuple[Symmetry, ...] | None
    order: int
    mesh: Mesh | None
    frames: str | None
    pinned: tuple[str, ...] = ()  # parameters whose values the symmetry depends on
