"""The test of each solved step, in the subset of Python that `native.lowering` compiles.

It only names suspects, and so it can be cheap and eager. For each it keeps an *anchor*, from which
the steps around it can be taken again: an earlier state, the root of its step, and its number.
"""

from __future__ import annotations

from ivs_core.native.layout import Constant, Floats
from ivs_core.solver.newton import RootFinder

# Any one of these may be harmless and outrank the step that matters, so one of each is kept.
FIRST, ROUGHEST, LARGEST, SHARPEST = range(4)
SUSPECTS = 4

ANCHOR_EVERY = 8
FEWEST_DIFFERENCED = 3
LARGEST_ENERGY_ERROR = 0.02
OUTRANKS = 2.0  # Of suspects that are much alike, the earliest is kept.


class Screen(RootFinder):
    dimension: Constant
    state_size: Constant
    anchor_size: Constant
    differenced: Constant
    mesh_is_adaptive: Constant
    state: Floats
    roughness: Floats
    scale: Floats
    least_scale: float
    excess: float  # of the roughness over the gate
    sharpness: float
    last_signal: Floats
    last_difference: Floats
    screened: int
    next_anchor_in: int
    anchors: Floats  # the older, then the newer
    lowest: Floats  # These four are sampled at the anchors.
    highest: Floats
    largest_scale: Floats
    summed_scale: Floats
    roughest: Floats
    suspects: Floats  # an anchor for each
    ranks: Floats
    energies: Floats  # the step's error in the energy, its Σ|p·v| and its Lagrangian
    energy_scale: float
    energy_lost_at: float
    energy_lost_in: int  # the step's number, or 0
    places: Floats  # where each suspect step starts, then the step's number

    def gauge(self) -> None:
        """Kernel: the readings of the solved step, from `roughness` to `last_difference`."""

    def weigh(self) -> None:
        """Kernel: the solved step's `energies`."""

    def is_suspect(self) -> bool:
        """Screen the solved step. Call it once for each."""
        self.gauge()
        self.screened += 1
        self.next_anchor_in -= 1
        if self.next_anchor_in <= 0:
            self.drop_anchor()
            if self.mesh_is_adaptive:
                self.watch_energy()
        if self.sharpness > 1.0:
            self.nominate(SHARPEST, self.sharpness)
        if self.excess > 0.0:
            self.rank_rough_step()
        return self.excess > 0.0 or self.sharpness > 1.0

    def drop_anchor(self) -> None:
        n = self.anchor_size
        for i in range(n):
            self.anchors[i] = self.anchors[n + i]
        for i in range(self.state_size):
            self.anchors[n + i] = self.state[i]
        for i in range(self.size):
            self.anchors[n + self.state_size + i] = self.unknowns[i]
        self.anchors[2 * n - 1] = self.steps
        if self.screened == 1:
            for i in range(n):
                self.anchors[i] = self.anchors[n + i]
            for i in range(self.dimension):
                self.lowest[i] = self.state[i]
                self.highest[i] = self.state[i]
        for i in range(self.dimension):
            self.lowest[i] = min(self.lowest[i], self.state[i])
            self.highest[i] = max(self.highest[i], self.state[i])
            self.largest_scale[i] = max(self.largest_scale[i], self.scale[i])
            self.summed_scale[i] += self.scale[i]
        self.next_anchor_in = ANCHOR_EVERY

    def watch_energy(self) -> None:
        """An adaptive mesh divides the energy's error by its density, while the steps stay smooth.

        Where that is small enough, the error becomes a force of its own, which no rerun removes.
        """
        self.weigh()
        scale = self.energies[1] + self.energies[2]
        is_lost = self.energies[0] > LARGEST_ENERGY_ERROR * max(scale, self.energy_scale)
        if is_lost and self.screened > 1 and self.energy_lost_in == 0:
            self.energy_lost_at = self.state[0]
            self.energy_lost_in = self.steps + 1
        self.energy_scale = max(scale, 0.5 * self.energy_scale)

    def rank_rough_step(self) -> None:
        if not self.differenced or self.screened >= FEWEST_DIFFERENCED:
            relative = 0.0
            absolute = 0.0
            for i in range(self.dimension):
                roughness = self.roughness[i]
                self.roughest[i] = max(self.roughest[i], roughness)
                relative = max(relative, roughness / (self.scale[i] + self.least_scale))
                absolute = max(absolute, roughness)
            self.nominate(FIRST, 1.0)
            self.nominate(ROUGHEST, relative)
            self.nominate(LARGEST, absolute)

    def nominate(self, kind: int, rank: float) -> None:
        if rank > OUTRANKS * self.ranks[kind]:
            self.ranks[kind] = rank
            self.places[2 * kind] = self.state[0]
            self.places[2 * kind + 1] = self.steps
            for i in range(self.anchor_size):
                self.suspects[kind * self.anchor_size + i] = self.anchors[i]


def screen_lengths(dimension: int, anchor_size: int) -> dict[str, int]:
    """The lengths of the screen's own arrays."""
    by_coordinate = (
        *("roughness", "last_signal", "last_difference", "scale"),
        *("lowest", "highest", "largest_scale", "summed_scale", "roughest"),
    )
    return dict.fromkeys(by_coordinate, dimension) | {
        "anchors": 2 * anchor_size,
        "suspects": SUSPECTS * anchor_size,
        "ranks": SUSPECTS,
        "energies": 3,
        "places": 2 * SUSPECTS,
    }
