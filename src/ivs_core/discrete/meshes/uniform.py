"""Steps of equal invariant length."""

from __future__ import annotations

import attrs

from ivs_core.discrete.meshes.mesh import Mesh


@attrs.frozen
class Uniform(Mesh):
    name = "uniform"
