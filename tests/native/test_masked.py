"""The lowering for several lanes, against Python's own run of the same source."""

from __future__ import annotations

import numpy as np
import pytest

from ivs_core.native import jit
from ivs_core.native.layout import Constant, Floats, lay_out
from ivs_core.native.masked.lowering import MaskedClass
from ivs_core.native.masked.module import masked_module


class Wanderer:
    """Its lanes part in every way that the subset has."""

    size: Constant
    seed: int
    total: float
    visits: Floats

    def wander(self) -> int:
        n = self.seed
        count = 0
        while n != 1:
            n = n // 2 if n % 2 == 0 else 3 * n + 1
            count += 1
            if count > 40 and self.visit(n % self.size):
                break
            if n % 3 == 0 or not self.visit(count % self.size):
                continue
            self.total += self.first_above(0.1 * count) / (1.0 * n)
        for i in range(count % 5, self.size):
            if self.visits[i] > 2.0:
                last = i
                self.total *= 0.5
            else:
                last = 0 - i
            self.total += last
        return count

    def visit(self, place: int) -> bool:
        self.visits[place] += 1.0
        return self.visits[place] > 3.0

    def first_above(self, level: float) -> int:
        found = -1
        for i in range(self.size):
            found = i
            if self.visits[i] > level:
                if i == 2:
                    return 100
                break
        return found


@pytest.mark.parametrize("lanes", [2, 8])
def test_each_lane_does_what_python_does(lanes):
    fields = lay_out(Wanderer, {"visits": 7})
    slots = fields["visits"].slots.stop
    methods = MaskedClass(Wanderer, fields, {"size": 7}, lanes, slots)
    library = jit.load(masked_module(methods, "wander", {}, {}))
    for seeds in np.random.default_rng(0).integers(1, 200, (10, lanes)):
        memory = np.zeros((slots + 1, lanes))
        memory.view(np.int64)[fields["seed"].offset] = seeds
        library.function("wander")(memory.ctypes.data)
        for lane, seed in zip(memory.T, seeds.tolist(), strict=True):
            plain = Wanderer()
            plain.size, plain.seed, plain.total, plain.visits = 7, seed, 0.0, [0.0] * 7
            plain.wander()
            assert lane[fields["visits"].slots].tolist() == plain.visits
            assert lane[fields["total"].offset] == plain.total
