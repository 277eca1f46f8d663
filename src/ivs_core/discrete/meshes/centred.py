"""A mesh for wide stencils that holds the mean of their edges."""

from __future__ import annotations

import attrs

from ivs_core.discrete.framing import Framing
from ivs_core.discrete.meshes.mesh import Mesh
from ivs_core.discrete.stencil import Stencil


@attrs.frozen
class Centred(Mesh):
    name = "centred"

    def edges_in_length(self, stencil: Stencil) -> int:
        return stencil.edge_count

    def has_growing_mode(self, framing: Framing) -> bool:
        return False  # On two edges, the multiplier's recurrence has the root −1.
