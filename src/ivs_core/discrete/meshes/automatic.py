"""Steps whose invariant lengths the stepper chooses as the run goes."""

from __future__ import annotations

import attrs

from ivs_core.discrete.meshes.uniform import Uniform

# The error estimate compares terms of a step's polynomial, and fewer stages have too few.
LOWEST_ORDER = 8


@attrs.frozen
class Automatic(Uniform):
    """Each step is one of the uniform mesh, with an h of its own."""

    name = "auto"
    chooses_steps = True
